// A column's SQL type does not always say how to read it: a SQLite DATETIME may hold numbers, and a MySQL date may be
// zero. So each table is searched once for such values, and a column that has some gets a form that reads them.

import { isRefusal } from "../../errors.ts";
import { type ColumnType, isInteger, isNumeric } from "../../model/column_type.ts";
import { expressionDecoder } from "../../model/values/decode.ts";
import { BOOL_TEXTS, epochType, type EpochUnit, textBoolType } from "../../model/values/spelled_types.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import type { CatalogQuery, ColumnDef, TableDef } from "../../sql/dialect/table_defs.ts";
import { frag } from "../../sql/fragment.ts";
import { quoteTable } from "../../sql/names.ts";
import { chunks } from "../../support/objects.ts";
import type { Catalog } from "../catalog.ts";
import { quoted } from "./format_source.ts";
import { wordsOf } from "./identifiers.ts";

/** How to read a column. */
export interface Form {
  /** Absent if only the fallback can read it. */
  readonly type: ColumnType | undefined;
  /** Its source, where that is not the usual one for the type. */
  readonly builder?: string;
  readonly orText?: boolean;
  /** Why it was chosen. */
  readonly note?: string;
}

const MOST_SAMPLES = 1000;
const UNITS: [EpochUnit, number][] = [["seconds", 1], ["milliseconds", 1e3], ["microseconds", 1e6]];
/** From 1973 to 2286. A smaller or larger number in that unit is more likely something else. */
const [FIRST_SECOND, LAST_SECOND] = [1e8, 1e10];
/** Drizzle declares a time as INTEGER, so there only its name tells. */
const NAME_OF_TIME = /(^|_)(at|time|date|timestamp)$/;

/** SQLite's clock in seconds, as a default has it without its spaces and brackets. */
const CLOCK = /^(?:cast)?(?:strftime'%s'(?:,'now')?|unixepoch(?:'now')?)(?:asint(?:eger)?)?(\*1000)?$/i;

/** The unit of a column whose default is the time as a number. */
function clockUnit(column: ColumnDef): EpochUnit | undefined {
  const match = CLOCK.exec(column.default?.replace(/[\s()]/g, "") ?? "");
  return match ? match[1] ? "milliseconds" : "seconds" : undefined;
}

function epochForm(unit: EpochUnit): Form {
  return {
    type: epochType(unit),
    builder: `col.timestamp({ epoch: ${quoted(unit)} })`,
    note: `Rows hold ${unit} since 1970.`,
  };
}

function unitOf(samples: readonly unknown[], all: boolean): EpochUnit | undefined {
  const numbers = samples.map(Number).filter((number) => number !== 0 && (all || !Number.isNaN(number)));
  const fits = (perSecond: number) =>
    numbers.filter((number) => number >= FIRST_SECOND * perSecond && number < LAST_SECOND * perSecond).length;
  const [unit, perSecond] = UNITS.toSorted(([, a], [, b]) => fits(b) - fits(a))[0]!;
  return fits(perSecond) > 0 && (!all || fits(perSecond) === numbers.length) ? unit : undefined;
}

/** The forms that could read a column which has odd values, the most exact first. */
function* candidates(type: ColumnType, samples: readonly unknown[]): Generator<Form> {
  yield { type };
  const unit = (type.kind === "timestamp" || type.kind === "date") && unitOf(samples, false);
  if (unit) yield epochForm(unit);
  if (type.kind === "bool") {
    const text = samples.find((sample) => typeof sample === "string") ?? "";
    const pair = BOOL_TEXTS.find((pair) => pair.some((word) => word === text.toLowerCase()))?.map((word) =>
      text === text.toLowerCase()
        ? word
        : text === text.toUpperCase()
        ? word.toUpperCase()
        : word[0]!.toUpperCase() + word.slice(1)
    );
    if (pair) {
      yield {
        type: textBoolType(pair as [string, string]),
        builder: `col.bool({ text: [${pair.map(quoted).join(", ")}] })`,
        note: "Rows hold booleans as text.",
      };
    }
    yield { type: { kind: "int" }, note: "Rows hold other numbers than 0 and 1." };
  }
  if (type.kind === "int") yield { type: { kind: "bigint" }, note: "Rows hold integers beyond 2^53." };
  if (isNumeric(type)) yield { type: { kind: "float" }, note: "Rows hold more decimal places than the type has." };
  if (type.kind === "timestamp" || type.kind === "date") {
    yield { type: { kind: "timestamp" }, note: "Rows hold times of day." };
  }
  for (let lists = type, depth = 2; lists.kind === "array" && depth <= 6; depth++) {
    yield { type: lists = { kind: "array", element: lists }, note: `Rows hold lists of ${depth} dimensions.` };
  }
  if (type.kind !== "bytes") {
    yield { type, orText: true, note: "Rows hold values that the type cannot, which are read as text." };
  }
}

function reads({ type, orText }: Form, samples: readonly unknown[]): boolean {
  try {
    samples.forEach(expressionDecoder({ type: type!, orText }));
    return true;
  } catch {
    return false;
  }
}

/** SQLite takes 500 parts in a union. */
const TABLES_AT_ONCE = 400;

interface Suspect {
  readonly column: ColumnDef;
  /** The quoted names. */
  readonly from: string;
  readonly name: string;
  readonly type: ColumnType;
  readonly mayBeTime: boolean;
  /** The condition for its odd values. */
  readonly odd: string;
}

/** For the suspects of each table: 2 if it has odd values, 1 if it has others, and 0 if none. */
async function search(query: CatalogQuery, tables: readonly (readonly Suspect[])[]): Promise<[Suspect, number][]> {
  const width = Math.max(...tables.map(({ length }) => length));
  const parts = tables.map((suspects, index) => {
    const tests = suspects.map(({ name, odd }) =>
      `MAX(CASE WHEN ${name} IS NULL THEN 0 WHEN ${odd} THEN 2 ELSE 1 END)`
    );
    return `SELECT ${[index, ...tests, ...Array(width - tests.length).fill(0)].join(", ")} FROM ${suspects[0]!.from}`;
  });
  try {
    const rows = await query([parts.join(" UNION ALL ")]);
    return rows.flatMap(([index, ...found]) =>
      tables[Number(index)]!.map((suspect, i): [Suspect, number] => [suspect, Number(found[i])])
    );
  } catch (error) {
    if (!isRefusal(error) && Object(error).code !== "TIMEOUT") throw error;
    // A table that cannot be searched is taken at its word.
    const found = [];
    for (const table of tables.length > 1 ? tables : []) found.push(...await search(query, [table]));
    return found;
  }
}

async function formOf(
  dialect: Dialect,
  query: CatalogQuery,
  { from, name, type, mayBeTime, odd }: Suspect,
): Promise<Form> {
  const samples: unknown[] = [];
  for (const test of [odd, `NOT (${odd})`]) {
    const rows = await query(
      frag`SELECT ${dialect.readable?.(name, type) ?? name} FROM ${from} WHERE ${name} IS NOT NULL AND ${test} ${
        dialect.paging(MOST_SAMPLES, undefined, false)
      }`,
    );
    samples.push(...rows.map(([value]) => value));
  }
  const unit = mayBeTime && unitOf(samples, true);
  const form = unit ? epochForm(unit) : candidates(type, samples).find((form) => reads(form, samples));
  return form ?? { type: undefined, note: "Rows hold values of several types." };
}

/** For each column of some tables, how to read it. */
export async function formsOf(
  dialect: Dialect,
  query: CatalogQuery,
  catalog: Catalog,
  all: readonly TableDef[],
): Promise<Map<ColumnDef, Form>> {
  const forms = new Map<ColumnDef, Form>();
  const tables = all.map((table) =>
    table.columns.flatMap((column): Suspect[] => {
      const [name, type] = [dialect.quote(column.name), typeOfColumn(dialect, catalog, table, column)];
      forms.set(column, { type });
      if (!type) return [];
      const mayBeTime = !!dialect.schema.storesAnyValue && isInteger(type) &&
        (NAME_OF_TIME.test(wordsOf(column.name)) || !!clockUnit(column));
      const odd = mayBeTime ? "1 = 1" : dialect.schema.oddValues?.(name, type, column.sqlType);
      return odd ? [{ column, from: quoteTable(dialect, table.table), name, type, mayBeTime, odd }] : [];
    })
  );
  /** For each time column, whether it has any value. */
  const times = new Map<ColumnDef, boolean>();
  for (const some of chunks(tables.filter(({ length }) => length > 0), TABLES_AT_ONCE)) {
    for (const [suspect, found] of await search(query, some)) {
      if (suspect.type.kind === "timestamp") times.set(suspect.column, found > 0);
      const unit = found === 0 && suspect.mayBeTime && clockUnit(suspect.column);
      if (unit) forms.set(suspect.column, { ...epochForm(unit), note: `Its default is in ${unit} since 1970.` });
      if (found === 2) forms.set(suspect.column, await formOf(dialect, query, suspect));
    }
  }
  // One program has written all the times, and will write those of the empty columns alike.
  const used = [...times].flatMap(([column, hasValues]) => hasValues ? forms.get(column)! : []);
  if (used[0]?.builder && used.every(({ builder }) => builder === used[0]!.builder)) {
    for (const [column, hasValues] of times) {
      if (!hasValues) forms.set(column, { ...used[0], note: "As in the other time columns." });
    }
  }
  return forms;
}

/** The type that a column is read as, or nothing if only the fallback can read it. */
function typeOfColumn(
  { schema }: Dialect,
  catalog: Catalog,
  table: TableDef,
  column: ColumnDef,
): ColumnType | undefined {
  if (column.values?.length) return { kind: "enum", values: column.values };
  const sqlType = column.baseType ?? column.sqlType;
  const type = schema.readType(sqlType) ?? schema.details?.readRareType(sqlType);
  if (type && table.primaryKey.includes(column.name) && ["json", "array", "hstore"].includes(type.kind)) {
    return undefined;
  }
  // A key that counts from 1, and whatever points at one, will not pass 2^53. Any other bigint may.
  return type?.kind === "bigint" && !column.baseType && isCounter(catalog, table, column.name, new Set())
    ? { kind: "int" }
    : type;
}

function isCounter(catalog: Catalog, table: TableDef | undefined, name: string, seen: Set<unknown>): boolean {
  const column = table && catalog.column(table, name);
  if (!column || seen.has(column)) return false;
  seen.add(column);
  return column.autoIncrement ||
    table.foreignKeys.some((key) =>
      key.columns.includes(name) &&
      isCounter(catalog, catalog.find(key.table), key.references[key.columns.indexOf(name)] ?? "", seen)
    );
}
