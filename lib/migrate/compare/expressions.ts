// A server respells the SQL that it keeps: PostgreSQL turns `a IN (1, 2)` into `a = ANY (ARRAY[1, 2])`. So where a
// model's expression is not spelled as the catalog's is, the server is asked to plan both, and the plans are compared.

import { isRefusal } from "../../errors.ts";
import { spellingKey } from "../../sql/definitions.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import type { SchemaObject } from "../../sql/dialect/schema_details.ts";
import type { CatalogQuery, TableDef } from "../../sql/dialect/table_defs.ts";
import { expressionsIn } from "../../sql/table_parts.ts";

function expressionsOf({ columns, indexes, constraints = [] }: TableDef): string[] {
  return [
    ...columns.flatMap(({ expression, check }) => [expression, check]),
    ...indexes.flatMap(expressionsIn),
    ...constraints.map(({ sql, isCheck }) => isCheck ? sql : undefined),
  ].filter((sql) => sql !== undefined);
}

export class Expressions {
  readonly #dialect: Dialect;
  readonly #respelled = new Map<TableDef | SchemaObject, Map<string, string | undefined>>();

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  /** Prepares for comparing the expressions of a table, or of a domain, with those that are wanted of it. */
  async learn<T extends TableDef | SchemaObject>(query: CatalogQuery, actual: T, wanted: T): Promise<void> {
    const { lexicon, schema: { details } } = this.#dialect;
    const [ours, theirs] = [wanted, actual].map((owner: TableDef | SchemaObject) =>
      "table" in owner ? expressionsOf(owner) : owner.checks?.map(({ sql }) => sql) ?? []
    ) as [string[], string[]];
    const keys = new Set(theirs.map((sql) => spellingKey(sql, lexicon)));
    const unmatched = ours.filter((sql) => !keys.has(spellingKey(sql, lexicon)));
    if (!details?.respell || unmatched.length === 0 || theirs.length === 0) return;
    const respelled = new Map<string, string | undefined>();
    for (const sql of new Set([...unmatched, ...theirs])) {
      // An expression on a column that is yet to be added cannot be planned, and is no old one either.
      const plan = await details.respell(query, "table" in actual ? actual.table : actual.base!, sql)
        .catch((error) => isRefusal(error) ? undefined : Promise.reject(error));
      respelled.set(sql, plan);
    }
    this.#respelled.set(actual, respelled);
  }

  same(owner: TableDef | SchemaObject, a: string | undefined, b: string | undefined): boolean {
    if (a === undefined || b === undefined) return a === b;
    const [x, y] = [a, b].map((sql) => spellingKey(sql, this.#dialect.lexicon)) as [string, string];
    const [p, q] = [a, b].map((sql) => this.#respelled.get(owner)?.get(sql));
    if (x === y || (p !== undefined && q !== undefined)) return x === y || p === q;
    // Without a plan, the brackets and casts that a server adds are passed over.
    const bare = (key: string) => key.replace(/: : \w+( varying)?|[() ]/g, "");
    return !!this.#dialect.schema.details?.respell && bare(x) === bare(y);
  }
}
