// What the compiler says about a wrong argument. Its own message would print every overload, with the types of all
// models. Of four or more overloads it shows only the last. So a method ends with one that accepts nothing, and whose
// parameter is the argument with a sentence in the place of the mistake. Overloads that take `Skipped` make up the four.

import type { Model } from "./model.ts";
import type { ByName } from "./types.ts";

/**
 * The parameter of an overload that no call matches.
 * @internal
 */
export interface Skipped {
  /** No value has this. */
  readonly "~skipped": never;
}

/**
 * The parameter of a last overload. `Checked` is `Given` with sentences for its mistakes, and `Otherwise` stands where
 * it has none. Without an argument, as under `Parameters`, it is `Usual`.
 * @internal
 */
export type Explained<Given, Checked, Otherwise, Usual> = unknown extends Given ? Usual
  : [Given] extends [Skipped] ? Given
  : NoInfer<[Given] extends [Checked] ? Otherwise : Checked>;

/** A word for a type. */
export type Noun<T, Value = NonNullable<T>> = `${[Value] extends [string]
  ? string extends Value ? "a string" : "one of its values"
  : [Value] extends [number] ? "a number"
  : [Value] extends [boolean] ? "a boolean"
  : [Value] extends [bigint] ? "a bigint"
  : [Value] extends [Date] ? "a Date"
  : [Value] extends [readonly unknown[]] ? "another kind of list"
  : "another type"}${null extends T ? " or null" : ""}`;

/** The value, or a sentence if it is not among what a field of type `T` takes. */
export type CheckedValue<Given, Takes, T, Label extends string> = [Given] extends [Takes | undefined] ? Given
  : `${Label} takes ${Noun<T>}`;

/**
 * A name, or a sentence if it is not among the known ones.
 * @internal
 */
export type CheckedName<Given, Known, M extends Model, What extends string = "field"> = Given extends Known ? Given
  : Given extends string ? `${M["name"]} has no ${What} ${Given}`
  : Given;

/** The fields that an option of a relation names, of those that `Holder` lacks. */
export type UnknownKeys<Options, Option extends string, Holder extends Model> = Options extends
  Record<Option, infer Given>
  ? (Given extends readonly (infer Name)[] ? Name : Given) extends infer Name extends string
    ? string extends Name ? never
    : Name extends keyof Holder["fields"] | `${string}.${string}` ? never
    : `${Option} names ${Name}, which ${Holder["name"]} lacks`
  : never
  : never;

/** What is wrong with one relation of `M`, if anything. */
export type RelationFault<Models extends Model, M extends Model, Field> = Field extends
  { kind: infer Kind; target: infer Name extends string; options: infer Options } ? string extends Name ? never
  : Name extends Models["name"]
    ? ByName<Models>[Name] extends infer Target extends Model ? Kind extends "manyToMany" ? never
      :
        | UnknownKeys<Options, "foreignKey", Kind extends "belongsTo" ? M : Target>
        | UnknownKeys<
          Options,
          "references",
          Kind extends "belongsTo" ? Target : M
        >
    : never
  : `${Name} is not among the models`
  : never;

/**
 * What is wrong with the relations of the models, if anything. Models of an unknown name are taken on trust.
 * @internal
 */
export type RelationFaults<Each extends Model, Models extends Model = Each> = Each extends unknown
  ? string extends Each["name"] ? never
  : string extends Models["name"] ? never
  : {
    [K in keyof Each["fields"] & string]: `${Each["name"]}.${K}: ${RelationFault<Models, Each, Each["fields"][K]>}`;
  }[keyof Each["fields"] & string]
  : never;

/**
 * Fits a list of models whose relations are sound. The faults stand where the list's own `at` takes them, since only
 * there does the compiler judge a generic list by its constraint.
 * @internal
 */
export interface SoundRelations<Models extends Model> {
  /** The list's own method. */
  readonly at: (index: RelationFaults<Models>) => unknown;
}
