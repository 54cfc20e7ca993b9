import { messageOf, OrmError } from "../../errors.ts";
import { Cache, memoize } from "../../support/cache.ts";
import { describe } from "../../support/messages.ts";
import { isPlainObject } from "../../support/objects.ts";
import type { ColumnSpec } from "../column.ts";
import { type ColumnType, spellingOf, TRAITS } from "../column_type.ts";
import type { FieldMeta } from "../meta.ts";
import { tableLabel } from "../naming.ts";
import { doubleToScale, parseDigits, toScale, withOwnScale } from "./decimal.ts";
import { parseJson } from "./json.ts";
import { Misfit } from "./misfit.ts";
import { dayAtMidnight, formatTime, parseDate, parseTime } from "./time.ts";

/** Turns what a driver returned into a field's value. Drivers spell values differently, so each takes several forms. */
export type Decoder = (stored: unknown) => unknown;

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Deno's node:sqlite gives this one 64-bit integer as a number. */
const LOWEST = -(2 ** 63);

function wrongType(stored: unknown): never {
  throw new Misfit(`the database holds ${describe(stored)}`);
}

function toBigint(stored: unknown): bigint {
  if (typeof stored === "bigint") return stored;
  if (Number.isSafeInteger(stored) || stored === LOWEST) return BigInt(stored as number);
  if (typeof stored === "number" && Number.isInteger(stored)) {
    throw new Misfit("the value is a float beyond 2^53, so its last digits are lost");
  }
  if (typeof stored !== "string" && typeof stored !== "number") wrongType(stored);
  const digits = parseDigits(String(stored));
  if (!digits || digits.fraction) throw new Misfit("the value is not an integer");
  return BigInt(digits.sign + (digits.whole || "0"));
}

function toInt(stored: unknown): number {
  if (Number.isSafeInteger(stored)) return stored as number;
  const value = Number(toBigint(stored));
  if (Number.isSafeInteger(value)) return value;
  throw new Misfit("the value is beyond 2^53. Declare it with col.bigint()");
}

function toFloat(stored: unknown): number {
  if (typeof stored === "number") return stored;
  if (typeof stored === "bigint") return Number(stored);
  return typeof stored === "string" && parseDigits(stored) ? Number(stored) : wrongType(stored);
}

function toText(stored: unknown): string {
  if (typeof stored === "string") return stored;
  if (typeof stored === "number" || typeof stored === "bigint") return String(stored);
  if (!(stored instanceof Uint8Array)) wrongType(stored);
  try {
    return utf8.decode(stored);
  } catch {
    throw new Misfit("the database holds bytes that are not UTF-8. Declare it with col.bytes()");
  }
}

function toBool(stored: unknown): boolean {
  const value = stored instanceof Uint8Array && stored.length === 1 ? stored[0] : stored;
  if (value === 1 || value === true || value === 1n || value === "1") return true;
  if (value === 0 || value === false || value === 0n || value === "0") return false;
  throw new Misfit('the value is neither 0 nor 1. Declare it with col.int(), or as in col.bool({ text: ["t", "f"] })');
}

function toBytes(stored: unknown): Uint8Array {
  if (!(stored instanceof Uint8Array)) wrongType(stored);
  // A Buffer is a view of the driver's memory, and unequal to the Uint8Array that other drivers return.
  return stored.constructor === Uint8Array ? stored : new Uint8Array(stored);
}

function toTimestamp(stored: unknown): Date {
  const time = typeof stored === "string" ? parseDate(stored) : stored;
  if (time instanceof Date && !Number.isNaN(time.getTime())) return time;
  if (Number.isFinite(stored) || typeof stored === "bigint") {
    throw new Misfit('the database holds a number. Say what it counts, as in col.timestamp({ epoch: "milliseconds" })');
  }
  throw new Misfit("the value is not a time of the form YYYY-MM-DD HH:MM:SS. Add .orText() to read it as text");
}

function toDate(stored: unknown): string {
  if (typeof stored === "string" && stored.length === 10 && !Number.isNaN(parseTime(stored))) return stored;
  const day = dayAtMidnight(toTimestamp(stored).getTime());
  if (day) return day;
  throw new Misfit("the value has a time of day. Declare it with col.timestamp()");
}

function toJson(stored: unknown): unknown {
  const text = toText(stored);
  try {
    return parseJson(text);
  } catch {
    throw new Misfit("the value is not valid JSON");
  }
}

/** Gives a value that has no declared type the same form on every driver. */
export function plainValue(stored: unknown): unknown {
  if (typeof stored === "bigint") return Number.isSafeInteger(Number(stored)) ? Number(stored) : stored;
  return stored instanceof Uint8Array ? toBytes(stored) : stored;
}

const SIMPLE = {
  int: toInt,
  bigint: toBigint,
  float: toFloat,
  bool: toBool,
  string: toText,
  text: toText,
  uuid: toText,
  bytes: toBytes,
  json: toJson,
  timestamp: toTimestamp,
  date: toDate,
};

/** The decoder of a type's values other than NULL. It throws `Misfit`. */
export function typeDecoder(type: ColumnType): Decoder {
  switch (type.kind) {
    case "decimal": {
      const { scale } = type;
      if (type.anyScale) return (stored) => withOwnScale(toText(stored), scale);
      const exact = new RegExp(`^(?:-?[1-9]\\d*|0)${scale > 0 ? `\\.\\d{${scale}}` : ""}$`);
      return (stored) => {
        if (typeof stored === "number") return doubleToScale(stored, scale);
        const text = toText(stored);
        return exact.test(text) ? text : toScale(text, scale);
      };
    }
    case "enum": {
      const values = new Set(type.values);
      return (stored) => {
        const text = toText(stored);
        if (values.has(text)) return text;
        throw new Misfit(`the value is none of ${type.values.join(", ")}`);
      };
    }
    case "array": {
      const decode = typeDecoder(type.element);
      return (stored) => {
        const items = Array.isArray(stored) ? stored : toJson(stored);
        if (!Array.isArray(items)) throw new Misfit("the value is not a list");
        return items.map((item) => item === null ? null : decode(item));
      };
    }
    case "hstore":
      return (stored) => {
        const entries = toJson(stored);
        return isPlainObject(entries) ? entries : wrongType(entries);
      };
    case "custom":
      return (stored) => type.decode(plainValue(stored));
    default:
      return SIMPLE[type.kind];
  }
}

function orAsText(decode: Decoder): Decoder {
  return (stored) => {
    try {
      return decode(stored);
    } catch {
      // npm:postgres gives an infinite time as a number.
      return stored === Infinity || stored === -Infinity
        ? String(stored).toLowerCase()
        : stored instanceof Date
        ? formatTime(stored)
        : toText(stored);
    }
  };
}

/** Adds NULL to a type's decoder, and says what could not be read when it throws. */
function checked({ type, nullable, orText }: ColumnSpec, subject: string, place: string): Decoder {
  const decode = orText ? orAsText(typeDecoder(type)) : typeDecoder(type);
  return (stored) => {
    try {
      if (stored !== null) return decode(stored);
      if (nullable) return null;
      throw new Misfit("the value is NULL. Declare it with .nullable()");
    } catch (error) {
      const message = `Cannot read ${subject} as ${TRAITS[spellingOf(type)?.of ?? type.kind].noun}: ${
        messageOf(error)
      }.${place}`;
      throw new OrmError("UNREADABLE_VALUE", message, error instanceof Misfit ? undefined : { cause: error });
    }
  };
}

/** The decoder of a field. Its errors name the field, the table and the column. */
export const fieldDecoder: (field: FieldMeta) => Decoder = memoize(({ model, name, column, spec }) =>
  checked(spec, `${model.name}.${name}`, ` (Column ${column} of ${tableLabel(model.table)}.)`)
);

const expressionDecoders = new Cache<unknown, Decoder>(200);

/** The decoder of a selected expression. Equal types share one, because plans are found again by their decoders. */
export function expressionDecoder(spec: ColumnSpec | undefined): Decoder {
  if (!spec) return plainValue;
  const key = spec.type.kind === "custom" ? spec : JSON.stringify([spec.type, spec.nullable, spec.orText]);
  return expressionDecoders.get(key) ?? expressionDecoders.set(key, checked(spec, "a selected expression", ""));
}
