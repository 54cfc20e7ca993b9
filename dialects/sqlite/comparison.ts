// SQLite compares what is stored, and programs store one value in many spellings. These comparisons go by the value.

import { type ColumnType, spellingOf, type Value } from "../../lib/model/column_type.ts";
import { parseTime } from "../../lib/model/values/time.ts";
import type { ComparisonOperator } from "../../lib/sql/dialect/dialect.ts";
import { frag, type Fragment, join, Param } from "../../lib/sql/fragment.ts";
import { padded, row, within } from "../../lib/sql/lists.ts";
import { toHex } from "../../lib/support/objects.ts";
import { isWideDecimal, sortableDecimal } from "./decimal.ts";
import { CALLS, sortableEpoch, sortableTime, type Sorters } from "./functions.ts";
import { bind, textLiteral } from "./values.ts";

/** Longer lists travel as one JSON value. */
const LONGEST_BOUND_LIST = 32;
/** No zone is further from UTC. */
export const WIDEST_OFFSET_HOURS = 15;

/** Our own spelling and the two commonest others take a tenth of the time without a call of `tributary_time`. */
function timeOf(column: string, sorters: Sorters): string {
  const when = (pattern: string, time: string) => `WHEN ${column} GLOB '????-??-??${pattern}' THEN ${time}`;
  const ways = [
    when(" ??:??:??.??[0-9]", column),
    when(" ??:??:??", `${column} || '.000'`),
    when("T??:??:??.???Z", `replace(rtrim(${column}, 'Z'), 'T', ' ')`),
  ];
  return `CASE ${ways.join(" ")} ELSE ${sorters.time(column)} END`;
}

export function comparable(column: string, type: ColumnType, sorters = CALLS): string {
  if (type.kind === "timestamp") return timeOf(column, sorters);
  if (type.kind === "date") return `iif(length(${column}) = 10, ${column}, substr(${sorters.time(column)}, 1, 10))`;
  const spelling = spellingOf(type);
  if (spelling?.of === "timestamp") {
    return `iif(typeof(${column}) = 'text', ${sorters.epoch(column, spelling.places)}, ${column})`;
  }
  if (spelling) {
    const yes = [...spelling.meanings].flatMap(([text, meaning]) => meaning ? textLiteral(text) : []);
    return `(lower(${column}) IN (${yes.join(", ")}))`;
  }
  return type.kind === "decimal" && isWideDecimal(type) ? sorters.decimal(column, type.scale) : column;
}

/** A value in the form that `comparable` gives its column. */
function comparand(value: Value, type: ColumnType | undefined): unknown {
  if (value === null) return null;
  if (type?.kind === "timestamp") return sortableTime(bind(value));
  if (type?.kind === "date") return String(sortableTime(bind(value))).slice(0, 10);
  const spelling = spellingOf(type);
  if (spelling) {
    return spelling.of === "bool"
      ? Number(!!spelling.meanings.get(String(value).toLowerCase()))
      : sortableEpoch(value, spelling.places);
  }
  return isWideDecimal(type) ? sortableDecimal(value) : bind(value);
}

export function compare(
  column: string,
  operator: ComparisonOperator,
  value: NonNullable<Value>,
  type: ColumnType,
  sorters = CALLS,
): Fragment | undefined {
  if (type.kind === "uuid" && (operator === "=" || operator === "<>")) {
    return frag`${column} ${inList([value], operator === "<>", type)}`;
  }
  const byValue = comparable(column, type, sorters);
  if (byValue === column) return undefined;
  const sought = comparand(value, type);
  const exact = frag`${byValue} ${operator} ${new Param(sought)}`;
  if (operator === "<>") return exact;
  // Bounds that every spelling of a match is within let an index do the search.
  const bounds = (low: unknown, high: unknown, under: string) =>
    join([
      operator[0] === "<" ? "" : frag`${column} >= ${new Param(low)}`,
      operator[0] === ">" ? "" : frag`${column} ${under} ${new Param(high)}`,
    ], " AND ");
  if (spellingOf(type)?.of === "timestamp") {
    // Text sorts after every number.
    return frag`((${bounds(sought, sought, "<=")} OR ${column} >= '') AND ${exact})`;
  }
  const time = type.kind === "timestamp" || type.kind === "date" ? parseTime(String(sought)) : NaN;
  if (Number.isNaN(time)) return exact;
  // Every spelling starts with the day and the hour, give or take its zone's offset. A `T` sorts after a space.
  const shifted = (sign: number) =>
    new Date(time + sign * WIDEST_OFFSET_HOURS * 3_600_000).toISOString().replace(/^\+.*/, "A");
  const [before, after] = [shifted(-1).slice(0, 13).replace("T", " "), `${shifted(1).slice(0, 10)}U`];
  // The plus sign drops the column's affinity, by which SQLite would try to read both sides as numbers in every row.
  const clearly = operator === "="
    ? ""
    : frag`+${column} ${operator[0]!} ${new Param(operator[0] === "<" ? shifted(-1).slice(0, 10) : after)}`;
  return frag`(${bounds(before, after, "<")} AND (${join([clearly, exact], " OR ")}))`;
}

export function toJson(value: unknown): string {
  return typeof value === "bigint" ? String(value) : JSON.stringify(value instanceof Uint8Array ? toHex(value) : value);
}

export function inList(values: readonly Value[], negated: boolean, type?: ColumnType): Fragment {
  const stored = values.map((value) => comparand(value, type));
  // Many programs store UUIDs in upper case.
  if (type?.kind === "uuid") { for (const value of values) stored.push(String(value).toUpperCase()); }
  const blobs = stored.filter((value) => value instanceof Uint8Array).length;
  if (stored.length <= LONGEST_BOUND_LIST || (blobs > 0 && blobs < stored.length)) {
    return within(padded(stored.map((value) => new Param(value))), negated);
  }
  // The plus sign drops the affinity of json_each's column, so that the operand's applies as it does to a parameter.
  const item = blobs > 0 ? "unhex(value)" : "+value";
  return within(frag`SELECT ${item} FROM json_each(${new Param(`[${stored.map(toJson)}]`)})`, negated);
}

export function inRows(
  columns: readonly string[],
  rows: readonly (readonly Value[])[],
  types: readonly ColumnType[],
): Fragment {
  const upper = (values: readonly Value[]) =>
    values.map((value, i) => types[i]!.kind === "uuid" ? String(value).toUpperCase() : value);
  const all = types.some(({ kind }) => kind === "uuid") ? [...rows, ...rows.map(upper)] : rows;
  const json = all.map((values) => `[${values.map((value, i) => toJson(comparand(value, types[i])))}]`);
  const items = columns.map((_, i) => rows[0]![i] instanceof Uint8Array ? `unhex(value ->> ${i})` : `value ->> ${i}`);
  return frag`${row(columns)} IN (SELECT ${join(items)} FROM json_each(${new Param(`[${json}]`)}))`;
}
