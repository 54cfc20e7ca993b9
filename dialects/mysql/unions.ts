import type { UnionSyntax } from "../../lib/sql/dialect.ts";

/** What the protocol says of a result's column. */
export interface ColumnDefinition {
  readonly columnType: number;
  readonly characterSet: number;
  readonly flags: number;
  readonly decimals: number;
}

const UNSIGNED = 32;
const BINARY = 63;
/** The decimals of a float that has no fixed number of them. */
const ANY_DECIMALS = 31;

/** The type of a column, if others of that type can share a column of a union with it. */
export function unionType({ columnType, characterSet, flags, decimals }: ColumnDefinition): string | undefined {
  // Beside a signed integer or a bare NULL, an unsigned one would become a decimal.
  if ([1, 2, 3, 8, 9].includes(columnType)) return flags & UNSIGNED ? "unsigned" : "integer";
  if (columnType >= 249 && columnType <= 254) return characterSet === BINARY ? "bytes" : "text";
  if (columnType === 5 && decimals >= ANY_DECIMALS) return "double";
  if (columnType === 10) return "date";
  return columnType === 246 ? `decimal ${decimals}` : undefined;
}

export const mariadbUnions: UnionSyntax = {
  keepsOrder: false,
  select(column, type) {
    if (!column) return type === "unsigned" ? "CAST(NULL AS UNSIGNED)" : "NULL";
    // Collations may not mix, and a UUID or INET6 column, which passes for text, would make its own kind of the others.
    return type === "text" ? `CONVERT(${column} USING utf8mb4)` : column;
  },
};
