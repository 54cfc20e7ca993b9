// Checks on the data, made before the first statement, for what a database would do in silence or explain badly.

import { isDeepStrictEqual } from "node:util";
import { isRefusal, migrationFailed } from "../errors.ts";
import { type ColumnType, isNumeric, isTextual, TRAITS } from "../model/column_type.ts";
import type { TableName } from "../model/model.ts";
import { tableLabel } from "../model/naming.ts";
import { parseDigits, toScale } from "../model/values/decimal.ts";
import { typeDecoder } from "../model/values/decode.ts";
import { Misfit } from "../model/values/misfit.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import type { AnyChange } from "../sql/dialect/schema_details.ts";
import type { CatalogQuery, Change, ColumnDef, TableDef } from "../sql/dialect/table_defs.ts";
import { frag, Param } from "../sql/fragment.ts";
import { guard } from "../sql/guard.ts";
import { quoteTable } from "../sql/names.ts";
import { show } from "../support/messages.ts";
import { hasType, isWidening } from "./compare/column_types.ts";
import type { Survey } from "./survey.ts";

/** A sentence on the columns that a new one may be under a new name: those of a like type that are in no model. */
function renameHint(dialect: Dialect, { catalog, wanted }: Survey, table: TableDef, column: ColumnDef): string {
  const goal = wanted.find((other) => catalog.find(other.table) === table);
  const added = goal?.columns.find(({ name }) => name === column.name);
  const spare = table.columns.filter((old) =>
    added && !old.generated && !catalog.column(goal!, old.name) &&
    (hasType(dialect, added, old) || isWidening(dialect, old, added) || isWidening(dialect, added, old))
  );
  if (spare.length === 0) return "";
  return `If it is ${spare.map(({ name }) => name).join(" or ")} under a new name, declare it with ` +
    `.renamedFrom(${spare.length === 1 ? show(spare[0]!.name) : "…"}) to keep the values. `;
}

export async function checkData(
  dialect: Dialect,
  query: CatalogQuery,
  found: Survey,
  changes: readonly AnyChange[],
): Promise<void> {
  for (const change of changes) {
    if (change.kind !== "addColumn" && change.kind !== "modifyColumn") continue;
    const { table: { table }, column } = change;
    const name = dialect.quote(column.name);
    const label = `${tableLabel(table)}.${column.name}`;
    const any = async (condition: string) =>
      (await query(
        frag`SELECT 1 FROM ${quoteTable(dialect, table)} WHERE ${condition} ${dialect.paging(1, undefined, false)}`,
      )).length > 0;
    if (change.kind !== "modifyColumn") {
      if (
        column.nullable || column.default !== undefined || column.generated || column.autoIncrement ||
        !await any("1 = 1")
      ) continue;
      const hint = renameHint(dialect, found, change.table, column);
      throw migrationFailed(
        `Cannot add ${label}: it is required and has no default, and the table has rows. ${hint}` +
          `${
            hint ? "Otherwise give" : "Give"
          } it a .default(), or add it as .nullable(), fill it, and then make it required.`,
      );
    }
    if (change.from.nullable && !column.nullable && !column.generated && await any(`${name} IS NULL`)) {
      throw migrationFailed(`Cannot make ${label} required: some rows hold NULL. Fill them first.`);
    }
    if (column.sqlType === change.from.sqlType) continue;
    const refusal = `Cannot change ${label} to ${column.sqlType}`;
    const views = await dialect.schema.blockingViews?.(query, table, column.name) ?? [];
    if (views.length > 0) {
      const subject = views.length > 1 ? "views" : "view";
      throw migrationFailed(
        `${refusal}: it is used by the ${subject} ${views.join(", ")}. ` +
          `Drop the ${subject} first, and create ${views.length > 1 ? "them" : "it"} again afterwards.`,
      );
    }
    for (const { condition, reason } of lossesOf(dialect, change)) {
      const isLossy = await any(condition).catch((cause) => {
        if (!isRefusal(cause)) throw cause;
        throw migrationFailed(`${refusal}: ${cause.message}\nNothing was changed.`, cause);
      });
      if (isLossy) throw migrationFailed(`${refusal}: ${reason}`);
    }
    const misfit = dialect.schema.storesAnyValue && await firstMisfit(dialect, query, table, column);
    if (misfit) {
      throw migrationFailed(
        `${refusal}: some values would be rounded or do not fit. Correct them first. In one row, ${misfit}.`,
      );
    }
  }
}

/** The rows that a change of a column's type would alter without an error. */
function lossesOf(dialect: Dialect, change: AnyChange): { condition: string; reason: string }[] {
  if (change.kind !== "modifyColumn" || change.column.sqlType === change.from.sqlType) return [];
  const { schema } = dialect;
  const name = dialect.quote(change.column.name);
  const [from, to] = [change.from, change.column].map(({ sqlType }) =>
    schema.readType(sqlType) ?? schema.details?.readRareType(sqlType)
  );
  const like = (...patterns: string[]) => `(${patterns.map((pattern) => `${name} LIKE '${pattern}'`).join(" OR ")})`;
  const losses = {
    "some values would be rounded or cut. Round them first.": schema.roundedBy?.(
      name,
      change.from.sqlType,
      change.column.sqlType,
    ),
    "some values start with a zero, a plus sign or a space that would be lost. Correct them first.": from && to &&
      isTextual(from) && isNumeric(to) &&
      `(${like("0%", "-0%", "+%", " %")} AND NOT ${like("0.%", "-0.%")} AND ${name} <> '0')`,
    "some values are neither 0 nor 1. Correct them first.": from && isNumeric(from) && to?.kind === "bool" &&
      `${name} NOT IN (0, 1)`,
  };
  return Object.entries(losses).flatMap(([reason, condition]) => condition ? { condition, reason } : []);
}

/** The statements that make those checks again when a generated migration runs. */
export function dataGuards(dialect: Dialect, changes: readonly Change[]): string[] {
  return changes.flatMap((change) =>
    (dialect.schema.details ? lossesOf(dialect, change) : []).map(({ condition, reason }) => {
      const { table: { table }, column } = change as Change & { column: ColumnDef };
      const message = `Cannot change ${tableLabel(table)}.${column.name} to ${column.sqlType}: ${reason}`;
      return guard(
        dialect.schema.literal(message, { kind: "string" }),
        `FROM ${quoteTable(dialect, table)} WHERE ${condition} LIMIT 1`,
      );
    })
  );
}

const PAGE_ROWS = 20_000;

/** Why a stored value does not belong in the changed column, if one does not. */
async function firstMisfit(
  dialect: Dialect,
  query: CatalogQuery,
  table: TableName,
  column: ColumnDef,
): Promise<string | undefined> {
  const type = column.holds ?? dialect.schema.readType(column.sqlType);
  if (!type || type.kind === "custom") return undefined;
  const name = dialect.quote(column.name);
  const decode = typeDecoder(type);
  for (let offset = 0;; offset += PAGE_ROWS) {
    const rows = await query(
      frag`SELECT ${name} FROM ${quoteTable(dialect, table)} WHERE ${name} IS NOT NULL ${
        dialect.paging(PAGE_ROWS, new Param(offset), false)
      }`,
    );
    try {
      for (const [stored] of rows) checkLimits(type, stored, decode(stored));
    } catch (error) {
      if (error instanceof Misfit) return error.message;
      throw error;
    }
    if (rows.length < PAGE_ROWS) return undefined;
  }
}

/** Throws `Misfit` for a value that can be read as the type, but is too large for it or would lose digits in it. */
function checkLimits(type: ColumnType, stored: unknown, value: unknown): void {
  if (type.kind === "decimal") toScale(value as string, type.scale, type.precision);
  if (type.kind === "string" && type.size !== undefined && [...value as string].length > type.size) {
    throw new Misfit(`the value is longer than ${type.size} characters`);
  }
  const { form, noun } = TRAITS[type.kind];
  if (form && !form.stored.test(value as string)) throw new Misfit(`the value is not ${noun}`);
  if (type.kind === "bigint" && BigInt.asIntN(64, value as bigint) !== value) {
    throw new Misfit("the value is beyond 64 bits");
  }
  // Text with a point or an exponent becomes an integer by way of a float.
  const isViaFloat = type.kind === "float" || (type.kind === "bigint" && /[.e]/i.test(String(stored)));
  if (isViaFloat && !isDeepStrictEqual(parseDigits(String(stored)), parseDigits(String(Number(stored))))) {
    throw new Misfit("the value has more digits than a float holds");
  }
}
