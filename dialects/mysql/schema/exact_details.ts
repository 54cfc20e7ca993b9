// What `information_schema` leaves in doubt, and only a question about the table itself can settle. Few tables need one.

import { isRefusal } from "../../../lib/errors.ts";
import type { TableName } from "../../../lib/model/model.ts";
import { bracketed, cutBefore, spanOf } from "../../../lib/sql/definitions.ts";
import type { CatalogQuery, ColumnDef, TableDef } from "../../../lib/sql/dialect/table_defs.ts";
import { codeTokens, keywordOf, nameOf } from "../../../lib/sql/lexer.ts";
import type { Rows } from "../../shared/catalog.ts";
import { holdsBytes } from "./catalog_text.ts";
import { LEXICON, textIn, textLiteral } from "../values.ts";
import { ddl } from "./ddl.ts";

/** No rows, for a user who may see that the table is there but not read it. */
function ask(query: CatalogQuery, sql: string): Promise<Rows> {
  return query([sql]).catch((error) => isRefusal(error) ? [] : Promise.reject(error));
}

/** The check in each column's definition on MariaDB, by the column's name. */
export async function readColumnChecks(query: CatalogQuery, table: TableName): Promise<Map<string, string>> {
  const source = textIn((await ask(query, `SHOW CREATE TABLE ${ddl.table(table)}`))[0]?.[1] ?? "");
  return new Map(
    bracketed(codeTokens(source, LEXICON)).items.flatMap((item) => {
      const [, check] = cutBefore(item, (i) => keywordOf(item[i]) === "CHECK");
      if (!check || keywordOf(item[0]) === "CONSTRAINT") return [];
      const { open, close } = bracketed(check);
      return [[nameOf(item[0]!), spanOf(source, check.slice(open + 1, close))] as const];
    }),
  );
}

/**
 * The catalog ends bytes where they stop being UTF-8, and has a `?` for a character of four bytes. `DEFAULT()` is
 * exact, but NULL for a required column while the table is empty.
 */
export async function withExactDefaults(query: CatalogQuery, table: TableDef): Promise<TableDef> {
  const doubted = table.columns.filter(({ sqlType, default: sql = "" }) =>
    holdsBytes(sqlType) ? sql.startsWith("X'") : sql.startsWith("'") && sql.includes("?")
  );
  if (doubted.length === 0 || table.view) return table;
  const list = doubted.map(({ name, sqlType }) => `${holdsBytes(sqlType) ? "HEX" : ""}(DEFAULT(t.${ddl.quote(name)}))`);
  const from = `(SELECT 1) _one LEFT JOIN ${ddl.table(table.table)} t ON TRUE`;
  const [row] = await ask(query, `SELECT ${list.join(", ")} FROM ${from} LIMIT 1`);
  const exact = (column: ColumnDef): ColumnDef => {
    const value = row?.[doubted.indexOf(column)] ?? null;
    if (value === null) return column;
    return { ...column, default: holdsBytes(column.sqlType) ? `X'${textIn(value)}'` : textLiteral(textIn(value)) };
  };
  return { ...table, columns: table.columns.map(exact) };
}
