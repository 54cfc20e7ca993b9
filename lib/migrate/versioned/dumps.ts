// A dump drops each table and creates it again. Run on the database that it was taken from, it would empty that.

import { migrationFailed } from "../../errors.ts";
import type { TableName } from "../../model/model.ts";
import { tableLabel } from "../../model/naming.ts";
import { cutBefore, mentions } from "../../sql/definitions.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import { codeTokens, nameOf, type Token } from "../../sql/lexer.ts";
import type { Catalog } from "../catalog.ts";
import type { MigrationFile } from "./file.ts";

const HEADER = /^-- (MariaDB|MySQL) dump|^-- PostgreSQL database dump/m;

/** The tables that a statement names after `start`. */
function tablesAfter(start: RegExp, sql: string, { lexicon }: Dialect): TableName[] {
  const rest = start.exec(sql);
  if (!rest) return [];
  const tokens = codeTokens(sql.slice(rest[0].length).split("(")[0]!, lexicon);
  const spelled = (token: Token) =>
    token.kind === "word" && lexicon.dollarQuotes ? token.text.toLowerCase() : nameOf(token);
  return cutBefore(tokens, (i) => tokens[i]!.text === ",").flatMap((item) => {
    const [first, dot, second] = item.filter(({ text }) => text !== ",");
    return !first
      ? []
      : dot?.text === "." && second
      ? { schema: spelled(first), name: spelled(second) }
      : { name: spelled(first) };
  });
}

/**
 * Refuses a file that would replace a table which exists, without having read it. On a database with a history, only
 * a file that says it is a dump is doubted.
 */
export function refuseDump(dialect: Dialect, catalog: Catalog, file: MigrationFile, hasHistory: boolean): void {
  if (hasHistory && !HEADER.test(file.text)) return;
  const { statements } = file.up;
  const existing = (start: RegExp, sql: string) =>
    tablesAfter(start, sql, dialect).flatMap((name) => catalog.find(name) ?? []).filter(({ view }) => !view);
  statements.forEach(({ sql, line }, at) => {
    const table = existing(/^(DROP\s+TABLE(\s+IF\s+EXISTS)?|CREATE\s+OR\s+REPLACE\s+TABLE)\s/i, sql).find((table) =>
      statements.slice(at).some(({ sql }) =>
        existing(/^CREATE\s+(OR\s+REPLACE\s+)?TABLE(\s+IF\s+NOT\s+EXISTS)?\s/i, sql).includes(table)
      ) &&
      !statements.slice(0, at).some(({ sql }) =>
        /^(INSERT|CREATE\s+(TEMP\w*\s+)?TABLE)\s[^]*\bSELECT\b/i.test(sql) &&
        mentions(sql, table.table.name, dialect.lexicon)
      )
    );
    const isWhole = /^(\/\*!\d*\s*)?DROP\s+(DATABASE|SCHEMA)\s/i.test(sql) &&
      catalog.tables.some(({ schema }) => mentions(sql.replace("/*!", ""), schema!, dialect.lexicon));
    if (!table && !isWhole) return;
    throw migrationFailed(
      `${file.name} would drop ${
        table ? tableLabel(table.table) : "the database"
      } on line ${line}, with its rows, and create it again. ` +
        `If the database already has what this file makes, record it with baseline ${file.name}.`,
    );
  });
}
