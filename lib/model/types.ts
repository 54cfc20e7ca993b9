import type { Model } from "./model.ts";

/**
 * Copies an object type, so that hover text shows its fields and not how it was computed.
 * @internal
 */
export type Flat<T> = { [K in keyof T]: T[K] } & unknown;

/** The stored fields of a field set, with their values. */
export type StoredValues<F> = {
  -readonly [K in keyof F as F[K] extends { "~value": unknown } ? K : never]: F[K] extends { "~value": infer T } ? T
    : never;
};

/**
 * The ignored fields of a field set, all optional.
 * @internal
 */
export type IgnoredValues<F> = {
  -readonly [K in keyof F as F[K] extends { "~ignored": unknown } ? K : never]?: F[K] extends { "~ignored": infer T }
    ? T
    : never;
};

/**
 * A record of a field set, without relations.
 * @internal
 */
export type Values<F> = Flat<StoredValues<F> & IgnoredValues<F>>;

/** A model's record with no relation loaded: `RecordOf<typeof Textbook>`. */
export type RecordOf<M extends Model> = Values<M["fields"]>;

/**
 * The names of a model's stored fields.
 * @internal
 */
export type FieldName<M extends Model> = keyof StoredValues<M["fields"]> & string;

/**
 * The columns of a field set with their values. Those of an embedded object go by their path: `"address.city"`.
 * @internal
 */
export type ColumnValues<F> = {
  [Entry in ColumnEntries<F, ""> as Entry[0]]: Entry[1];
};

/** A `[path, value]` pair for each column. */
export type ColumnEntries<F, Prefix extends string> = {
  [K in keyof F & string]: F[K] extends { fields: infer Inner } ? ColumnEntries<Inner, `${Prefix}${K}.`>
    : F[K] extends { "~value": infer T } ? [`${Prefix}${K}`, T]
    : never;
}[keyof F & string] extends infer Entries extends [string, unknown] ? Entries : never;

/** The relations of a model, by name. */
export type Relations<M extends Model> = {
  [K in keyof M["fields"] as M["fields"][K] extends { target: string } ? K : never]: M["fields"][K];
};

/**
 * The names of a model's relations.
 * @internal
 */
export type RelationName<M extends Model> = keyof Relations<M> & string;

/** A union of models as a table by name, which the compiler builds once and then only indexes. */
export type ByName<Models extends Model> = { [M in Models as M["name"]]: M };

/** The model at the other end of relation `K`. The compiler would work `keyof ByName` out anew for each relation. */
export type TargetOf<Models extends Model, M extends Model, K> = M["fields"][K & string] extends
  { target: infer Name extends Models["name"] } ? ByName<Models>[Name] extends infer T extends Model ? T : never
  : never;

/** What relation `K` holds once it is loaded with records of type `Child`. */
export type Loaded<M extends Model, K, Child> = M["fields"][K & string] extends { kind: "hasMany" | "manyToMany" }
  ? Child[]
  : Child | null;
