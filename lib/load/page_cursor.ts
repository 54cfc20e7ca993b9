// A cursor is base64url of a JSON list: the format's number, a hash of the order, and a record's value for each term.
// Users store cursors, so every later release must read these formats.
//
// With `order("pages desc")`, a page that ends on the record `{ id: 7, pages: 300 }` gives `[1, "<hash>", 300, 7]`.

import { Buffer } from "node:buffer";
import { OrmError } from "../errors.ts";
import type { FieldTerm } from "../filter/query_state.ts";
import { TRAITS, type Value } from "../model/column_type.ts";
import type { FieldMeta } from "../model/meta.ts";
import { storedValue } from "../model/stored_key.ts";
import { fieldDecoder } from "../model/values/decode.ts";
import { encodeUntyped } from "../model/values/encode.ts";
import { builtin } from "../support/builtins.ts";
import { fromHex } from "../support/objects.ts";
import { exactValueToJson } from "./exact_values.ts";

/**
 * In format 2, values are spelled as they are stored, and an enum sorts as its column does. In format 1, a time may be
 * respelled in UTC, and MySQL's enums sort by their text. It is still written where the two mean the same.
 */
export type CursorFormat = 1 | 2;

const LONGEST_CURSOR = 65_536;

function hashOf(order: readonly FieldTerm[]): string {
  const terms = order.map(({ field, descending, nullsLast }) => [field.model.name, field.name, descending, nullsLast]);
  return builtin("node:crypto").createHash("sha256").update(JSON.stringify(terms)).digest("base64url").slice(0, 8);
}

export function toCursor(format: CursorFormat, order: readonly FieldTerm[], values: readonly Value[]): string {
  const cursor = Buffer.from(JSON.stringify([format, hashOf(order), ...values.map(exactValueToJson)])).toString(
    "base64url",
  );
  if (cursor.length <= LONGEST_CURSOR) return cursor;
  throw new OrmError("UNSUPPORTED", "A record's ordered fields are too long for a cursor. Order by shorter ones.");
}

/**
 * The values of a cursor, one for each term. It comes from outside, so each is checked against its field. One of
 * format 1 may be for the order `asWritten`, with its repeated fields.
 */
export function fromCursor(
  order: readonly FieldTerm[],
  asWritten: readonly FieldTerm[],
  cursor: unknown,
): { format: CursorFormat; values: Value[] } {
  const [format, hash, ...values] = parse(cursor);
  if ((format !== 1 && format !== 2) || typeof hash !== "string") throw malformed();
  const terms = [order, asWritten].find((terms) => hash === hashOf(terms));
  if (!terms) {
    throw new OrmError("INVALID_CURSOR", "The cursor belongs to another model or order. Start from the first page.");
  }
  if (values.length !== terms.length) throw malformed();
  try {
    return {
      format,
      values: order.map(({ field }) => checked(field, values[terms.findIndex((term) => term.field === field)])),
    };
  } catch (cause) {
    throw malformed(cause);
  }
}

function parse(cursor: unknown): unknown[] {
  if (typeof cursor !== "string" || cursor.length > LONGEST_CURSOR || !/^[\w-]+$/.test(cursor)) throw malformed();
  try {
    const parsed = JSON.parse(Buffer.from(cursor, "base64url").toString());
    return Array.isArray(parsed) ? parsed : [];
  } catch {
    return [];
  }
}

function checked(field: FieldMeta, json: unknown): Value {
  const { bytes, number } = Object(json);
  const value = typeof bytes === "string"
    ? fromHex(bytes)
    : ["NaN", "Infinity", "-Infinity"].includes(number)
    ? Number(number)
    : json;
  if (value === null && field.nullable) return null;
  if (typeof value !== "string" && typeof value !== "number" && !(value instanceof Uint8Array)) throw malformed();
  if (typeof value === "string") encodeUntyped(value, field.name);
  // A custom type need not decode the form that loses nothing.
  if (field.type.kind !== "custom") fieldDecoder(field)(value);
  if (TRAITS[field.type.kind].form?.readable.test(String(value)) === false) throw malformed();
  return storedValue(field, value);
}

function malformed(cause?: unknown): OrmError {
  return new OrmError("INVALID_CURSOR", "The cursor is malformed. Pass on a page's next or previous unchanged.", {
    cause,
  });
}
