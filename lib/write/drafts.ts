import { invalidQuery, OrmError } from "../errors.ts";
import { copierOf } from "../model/accessors.ts";
import { isDocument } from "../model/column_type.ts";
import { Expression } from "../model/expression.ts";
import { type FieldMeta, fieldsOf, type Member, type ModelMeta, type RelationMeta, valueAt } from "../model/meta.ts";
import { inheritStoredKey } from "../model/stored_key.ts";
import { encodeField } from "../model/values/encode.ts";
import { inheritDigits, lacksDigits } from "../model/values/json.ts";
import { copyDate } from "../model/values/time.ts";
import { hiddenSlot } from "../support/hidden_slot.ts";
import { describe, show, suggest } from "../support/messages.ts";
import { isPlainObject, type Row } from "../support/objects.ts";
import { fingerprint, hasValues } from "./compare_and_copy.ts";

/** How deep records may nest in one write. */
const MAX_DEPTH = 100;

/** For the draft of a record that another belongs to, the object that the caller gave. */
export const givenOwners = hiddenSlot<object>();

/**
 * Makes the copies that a write works on, so that the caller's objects never change. An object that the input holds
 * several times gets one copy.
 */
export class Drafts {
  /** Whether any record has related records. */
  hasRelations = false;
  /** Whether any object came more than once. */
  hasRepeats = false;
  readonly #copies = new Map<ModelMeta, Map<unknown, Row>>();
  readonly #unshared: [ModelMeta, Row[]][] = [];
  readonly #path: unknown[] = [];

  /** Copies a list. Most lists are flat and have no object twice, and then none has to be remembered. */
  copyAll(model: ModelMeta, inputs: readonly unknown[]): Row[] {
    const isFlat = [...model.relations.keys()].every((name) =>
      inputs.every((input) => (input as Row | undefined)?.[name] === undefined)
    );
    if (!isFlat || new Set(inputs).size < inputs.length) return Array.from(inputs, (input) => this.copy(model, input));
    return this.copyEach(model, inputs);
  }

  /** Copies a list, and an object that it has twice, twice. */
  copyEach(model: ModelMeta, inputs: readonly unknown[]): Row[] {
    const copies = new Array<Row>(inputs.length);
    const copy = copierOf(model);
    for (let i = 0; i < inputs.length; i++) copies[i] = this.#copyAnew(model, inputs[i], copy);
    this.#unshared.push([model, copies]);
    return copies;
  }

  /** A copy with every field of the model in order, undefined where the input has none. */
  copy(model: ModelMeta, input: unknown): Row {
    if (this.#path.includes(input)) {
      throw invalidQuery(
        `The ${model.name} to write contains itself. Leave out the reference back: its key is filled in.`,
      );
    }
    let copies = this.#copies.get(model);
    if (!copies) this.#copies.set(model, copies = new Map());
    let copy = copies.get(input);
    if (copy) this.hasRepeats = true;
    else copies.set(input, copy = this.#copyAnew(model, input));
    return copy;
  }

  /**
   * Checks the type of every value. Sizes are left for later, since a hook may yet shorten a value. So is a value that
   * may have been loaded with a record that has its key, since it is not written unless it has changed.
   */
  checkTypes(): void {
    for (const [model, copies] of [...this.#copies, ...this.#unshared]) {
      for (const field of model.fields.values()) {
        for (const copy of copies.values()) {
          const value = valueAt(copy, field);
          if (value === undefined || value instanceof Expression) continue;
          if (hasValues(copy, model.key)) fingerprint(field, value);
          else encodeField(field, value, "compare");
        }
      }
    }
  }

  #copyAnew(model: ModelMeta, given: unknown, copier = copierOf(model)): Row {
    if (typeof given !== "object" || given === null || Array.isArray(given) || given instanceof Expression) {
      throw invalidQuery(`A record of ${model.name} must be an object, not ${describe(given)}.`);
    }
    const input = given as Row;
    if (model.anyColumn) return { ...input };
    const copy = inheritStoredKey(copier(input, copyMember), input);
    for (const name in input) {
      if (model.members.has(name)) continue;
      const relation = model.relations.get(name);
      if (!relation && !model.ignored.has(name)) {
        throw unknownField(model.name, name, [...model.members.keys(), ...model.relations.keys()]);
      }
      if (input[name] !== undefined) copy[name] = relation ? this.#copyRelated(relation, input) : input[name];
    }
    return copy;
  }

  #copyRelated({ name, kind, many, owner, target }: RelationMeta, input: Row): unknown {
    const value = input[name];
    if (many && !Array.isArray(value)) {
      throw invalidQuery(`${owner.name}.${name} must be a list, not ${describe(value)}.`);
    }
    if (value === null) return null;
    if (this.#path.push(input) > MAX_DEPTH) {
      throw invalidQuery(`The records to write nest more than ${MAX_DEPTH} deep.`);
    }
    const copy = many ? Array.from(value as unknown[], (item) => this.copy(target, item)) : this.copy(target, value);
    this.#path.pop();
    if (kind === "belongsTo") givenOwners.set(copy, value as object);
    this.hasRelations ||= !many || (copy as Row[]).length > 0;
    return copy;
  }
}

function unknownField(owner: string, name: string, known: readonly string[]): OrmError {
  return invalidQuery(`Cannot write ${show(name)} on ${owner}: no such field.${suggest(name, known)}`);
}

/** A record's stored values, in objects that it does not share with the original. */
export function copyValues(model: ModelMeta, record: Row): Row {
  return inheritStoredKey(copierOf(model)(record, copyMember), record);
}

function copyMember(member: Member, value: unknown): unknown {
  const { name, field, members } = member;
  if (field) return typeof value === "object" && value !== null ? copyValue(field, value) : value;
  if (value === undefined) return undefined;
  const { model } = fieldsOf(member)[0]!;
  if (!isPlainObject(value)) {
    throw new OrmError(
      "INVALID_VALUE",
      `Invalid value for ${model.name}.${name}: expected an object, but got ${describe(value)}.`,
    );
  }
  const known = members.map((member) => member.name);
  const unknown = Object.keys(value).find((key) => !known.includes(key));
  if (unknown !== undefined) throw unknownField(`${model.name}.${name}`, unknown, known);
  return Object.fromEntries(members.map((member) => [member.name, copyMember(member, value[member.name])]));
}

function copyValue(field: FieldMeta, value: object): unknown {
  if (value instanceof Expression) return value;
  if (field.type.kind === "array" && Array.isArray(value)) return value.map(copyItem);
  if (lacksDigits(value)) return inheritDigits(structuredClone(value), [value]);
  if (isDocument(field.type)) return JSON.parse(encodeField(field, value, "store") as string);
  if (field.type.kind === "custom" && !field.type.spelling) return value;
  return copyItem(value);
}

function copyItem(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyItem);
  return value instanceof Date ? copyDate(value) : value instanceof Uint8Array ? new Uint8Array(value) : value;
}
