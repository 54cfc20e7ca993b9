// Migrations do not make views, but a model that reads one still has to find it, with its columns.

import { isRefusal } from "../../errors.ts";
import type { ModelMeta } from "../../model/meta.ts";
import { tableLabel } from "../../model/naming.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import type { CatalogQuery } from "../../sql/dialect/table_defs.ts";
import { quoteTable } from "../../sql/names.ts";
import type { Catalog } from "../catalog.ts";
import type { Finding } from "./finding.ts";

/** The views, and the columns of views, that models have and the database lacks. */
export async function viewFindings(
  dialect: Dialect,
  query: CatalogQuery,
  catalog: Catalog,
  models: readonly ModelMeta[],
): Promise<Finding[]> {
  const messages = new Set<string>();
  for (const { table, options, fields } of models) {
    const view = catalog.find(table);
    if (!(options.view || view?.view) || typeof options.table === "function") continue;
    // The catalog leaves out the system's and extensions' views, and hidden columns, so the database has the last word.
    const canSelect = (what: string) =>
      query([`SELECT ${what} FROM ${quoteTable(dialect, table)} v WHERE 1 = 0`]).then(() => true, (error) => {
        if (isRefusal(error)) return false;
        throw error;
      });
    const label = tableLabel(table);
    if (!view?.columns.length && !await canSelect("1")) {
      messages.add(`The view ${label} ${view ? "cannot be read" : "does not exist"}. Create it in a migration file.`);
      continue;
    }
    for (const { column } of fields.values()) {
      if ((view && catalog.column(view, column)) || await canSelect(`v.${dialect.quote(column)}`)) continue;
      messages.add(`${label}.${column} does not exist. Change the model, or the view in a migration file.`);
    }
  }
  return [...messages].map((message) => ({ level: "manual", message, changes: [] }));
}
