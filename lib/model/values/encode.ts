import { isDeepStrictEqual } from "node:util";
import { messageOf, OrmError } from "../../errors.ts";
import { describe } from "../../support/messages.ts";
import { isPlainObject } from "../../support/objects.ts";
import { type ColumnType, TRAITS, type Value } from "../column_type.ts";
import type { FieldMeta } from "../meta.ts";
import { formatDigits, parseDigits, toScale, withOwnScale } from "./decimal.ts";
import { fieldDecoder } from "./decode.ts";
import { digitRestorer, lacksDigits } from "./json.ts";
import { Misfit } from "./misfit.ts";
import { isoTime, parseTime } from "./time.ts";

const UUID = TRAITS.uuid.form!.stored;
const FIRST_TIME = parseTime("0001-01-01");
const LAST_TIME = parseTime("9999-12-31 23:59:59.999");

/** A stored value must fit its column. One that is only compared with may be longer or finer. */
type Purpose = "store" | "compare";

function expected(what: string, value: unknown): never {
  throw new Misfit(`expected ${what}, but got ${describe(value)}`);
}

function text(value: unknown): string {
  if (typeof value !== "string") expected("a string", value);
  if (value.includes("\0")) throw new Misfit("text cannot hold a NUL character. Use bytes");
  if (!value.isWellFormed()) throw new Misfit("the text has half of a surrogate pair, which UTF-8 cannot hold");
  return value;
}

function finite(value: unknown): number {
  if (typeof value !== "number") expected("a number", value);
  if (!Number.isFinite(value)) throw new Misfit("the number is not finite");
  return value;
}

function time(value: unknown): Date {
  if (!(value instanceof Date)) expected("a Date", value);
  if (value.getTime() >= FIRST_TIME && value.getTime() <= LAST_TIME) return value;
  throw new Misfit("the Date is invalid, or outside the years 1 to 9999");
}

/** JSON text. What `JSON.stringify` would silently turn into something else is refused. */
function json(value: unknown, purpose: Purpose): string {
  if (value === undefined) expected("a JSON value", value);
  const restore = purpose === "store" ? digitRestorer(value) : undefined;
  return JSON.stringify(value, function (this: unknown, key, item: unknown) {
    if (typeof item === "number") return restore?.(this, key, item) ?? finite(item);
    const lost = item === undefined ? Array.isArray(this) : item instanceof Map || item instanceof Set ||
      ArrayBuffer.isView(item) || ["bigint", "function", "symbol"].includes(typeof item);
    if (lost) throw new Misfit(`JSON cannot hold ${item instanceof Object ? item.constructor.name : describe(item)}`);
    return item;
  });
}

/** Checks a value that comes with no declared type, such as an argument of raw SQL. It throws `Misfit`. */
function untypedValue(value: unknown): Value {
  if (value === null || typeof value === "boolean" || typeof value === "bigint") return value;
  if (typeof value === "string") return text(value);
  if (typeof value === "number") return finite(value);
  if (value instanceof Date) return time(value);
  return value instanceof Uint8Array
    ? value
    : expected("a string, number, bigint, boolean, Date, bytes or null", value);
}

function encodeAs(type: ColumnType, value: unknown, purpose: Purpose): Value {
  switch (type.kind) {
    case "int":
      if (Number.isSafeInteger(finite(value))) return value as number;
      throw new Misfit(Number.isInteger(value) ? "it is beyond 2^53. Use col.bigint()" : "it is not an integer");
    case "bigint":
      if (typeof value !== "bigint") expected("a bigint", value);
      if ((type.unsigned ? BigInt.asUintN : BigInt.asIntN)(64, value) === value) return value;
      throw new Misfit(`it does not fit in 64 bits ${type.unsigned ? "without" : "with"} a sign`);
    case "float":
      return finite(value);
    case "decimal": {
      if (typeof value !== "string") expected('a string such as "12.50"', value);
      if (type.anyScale) return withOwnScale(value);
      const digits = purpose === "compare" ? parseDigits(value) : undefined;
      return digits ? formatDigits(digits, type.scale) : toScale(value, type.scale, type.precision);
    }
    case "string": {
      const checked = text(value);
      const size = purpose === "store" && type.size || Infinity;
      if (checked.length <= size || (checked.length <= 2 * size && [...checked].length <= size)) return checked;
      throw new Misfit(`it is longer than ${size} characters`);
    }
    case "text":
      return text(value);
    case "uuid":
      if (UUID.test(text(value))) return (value as string).toLowerCase();
      throw new Misfit("it is not a UUID");
    case "enum":
      if (type.values.includes(text(value))) return value as string;
      throw new Misfit(`it is none of ${type.values.join(", ")}`);
    case "bool":
      return typeof value === "boolean" ? value : expected("a boolean", value);
    case "bytes":
      if (!(value instanceof Uint8Array)) expected("a Uint8Array", value);
      if (purpose === "compare" || value.length <= (type.size ?? Infinity)) return value;
      throw new Misfit(`it is longer than ${type.size} bytes`);
    case "timestamp":
      return time(value);
    case "date":
      if (typeof value !== "string") expected('a string such as "2024-03-10"', value);
      if (value.length === 10 && !Number.isNaN(parseTime(value))) return value;
      throw new Misfit("it is not a day of the form YYYY-MM-DD");
    case "json":
      return json(value, purpose);
    case "array":
      if (!Array.isArray(value)) expected("a list", value);
      return JSON.stringify(Array.from(value, (item) => {
        const encoded = item === null ? null : encodeAs(type.element, item, purpose);
        if (encoded !== null && type.element.kind === "array") return JSON.parse(encoded as string);
        return typeof encoded === "bigint" ? String(encoded) : encoded instanceof Date ? isoTime(encoded) : encoded;
      }));
    case "hstore":
      if (!isPlainObject(value)) expected("an object of strings", value);
      Object.entries(value).flat().filter((item) => item !== null).forEach(text);
      return JSON.stringify(value);
    case "custom": {
      const encoded = untypedValue(
        type.encode(type.spelling ? encodeAs({ kind: type.spelling.of }, value, purpose) : value),
      );
      return type.spelling?.of === "timestamp" && purpose === "store" ? Math.floor(encoded as number) : encoded;
    }
  }
}

/** Checks a value against its field, and gives the form that dialects bind. Errors name the field, never the value. */
export function encodeField(field: FieldMeta, value: unknown, purpose: Purpose): Value {
  try {
    if (value === undefined) throw new Misfit("it is undefined. Use null for NULL");
    if (value !== null) return encodeAs(field.type, value, purpose);
    if (field.nullable || purpose === "compare") return null;
    throw new Misfit("it is null, but the field is not .nullable()");
  } catch (error) {
    if (field.spec.orText && typeof value === "string") {
      return encodeUntyped(value, `${field.model.name}.${field.name}`);
    }
    throw new OrmError(
      "INVALID_VALUE",
      `Invalid value for ${field.model.name}.${field.name}: ${messageOf(error).split("\n")[0]}.`,
      error instanceof Misfit ? undefined : { cause: error },
    );
  }
}

/** Checks a value that has no field. `label` says where it was given. */
export function encodeUntyped(value: unknown, label: string): Value {
  try {
    return untypedValue(value);
  } catch (error) {
    throw new OrmError("INVALID_VALUE", `Invalid value for ${label}: ${messageOf(error)}.`);
  }
}

/** Like `encodeField` for a comparison, but also takes what another program has stored and we would not, such as NaN. */
export function encodeLoaded(field: FieldMeta, value: unknown): Value {
  try {
    return encodeField(field, value, "compare");
  } catch (error) {
    if (!isLoadable(field, value)) throw error;
    return value instanceof Object && !(value instanceof Date) ? JSON.stringify(value) : value as Value;
  }
}

function isLoadable(field: FieldMeta, value: unknown): boolean {
  try {
    return lacksDigits(value) || isDeepStrictEqual(fieldDecoder(field)(value), value);
  } catch {
    return false;
  }
}
