// Finds the first rows of an order through an index, where the plain ORDER BY … LIMIT would sort the whole table. Only
// the rows that are looked at change. The statement's own order and limit still pick from them.

import { conjuncts } from "../../filter/logic.ts";
import type { FieldTerm } from "../../filter/query_state.ts";
import type { RenderedQuery } from "../../filter/rendered_query.ts";
import { TRAITS } from "../../model/column_type.ts";
import type { FieldMeta } from "../../model/meta.ts";
import type { OrderTerm } from "../../filter/query_state.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import { frag, type Fragment, join } from "../../sql/fragment.ts";
import { columnOf, quoteTable } from "../../sql/names.ts";
import { hasOrderedIndex } from "../cost.ts";
import { doubtOf } from "../repeatable.ts";
import { aliasOf, carried, keyColumnsOf, select, type SelectClauses } from "./clauses.ts";
import { orderBy } from "./order.ts";
import { ownRows } from "./own_rows.ts";

/** Whether a query's conditions give the same rows when they are written into a statement twice. */
export function mayRepeat(dialect: Dialect, query: RenderedQuery): boolean {
  const { state } = query;
  return !!dialect.topRows && state.model.key.length > 0 && state.joins.length === 0 &&
    state.order.every(({ field }) => field && !field.named) && state.index === undefined && !doubtOf(query, dialect);
}

/**
 * The first `count` rows that match `filter` and the query, among as few others as an index allows. `parent` is the
 * field that the filter gives one value.
 */
export function topRows(
  dialect: Dialect,
  query: RenderedQuery,
  terms: readonly OrderTerm[],
  count: number,
  filter: Fragment = [],
  parent?: FieldMeta,
): SelectClauses {
  const first = terms[0] as FieldTerm | undefined;
  const excludesNull = conjuncts(query.condition).some((test) =>
    test.kind === "predicate" && (test.seeks ?? test.requires) === first?.field
  );
  const native = (term: FieldTerm): FieldTerm => ({ ...term, nullsLast: term.descending !== !!dialect.nullsSortHigh });
  const plain = ownRows(
    dialect,
    query,
    first?.field && excludesNull ? [native(first), ...terms.slice(1)] : terms,
    filter,
  );
  if (!hasOrderedIndex(query, parent) || !mayRepeat(dialect, query) || first!.by || first!.field.spec.orText) {
    return plain;
  }
  const { field, descending, nullsLast } = first!;
  const [alias, table] = [aliasOf(dialect, query), quoteTable(dialect, query.table)];
  const column = columnOf(dialect, alias, field);
  const key = keyColumnsOf(dialect, alias, query.state.model.key);
  const narrowed = (where: Fragment) =>
    // Where most rows tie, there is nothing to gain.
    TRAITS[field.type.kind].hasFewValues ? undefined : dialect.topRows!.narrow?.({
      ...{ table, column, type: field.type, descending, where, count },
      isMixed: terms.some((term) => term.descending !== descending),
    });
  if (!field.nullable || excludesNull) return { ...plain, from: narrowed(plain.where) ?? plain.from };

  const only = (test: string) => join([plain.where, `${column} ${test}`], " AND ");
  const from = narrowed(only("IS NOT NULL"));
  if (!from && nullsLast === native(first!).nullsLast) return plain;
  // The index has the NULLs at its other end, so they are looked for apart.
  const { list, on } = carried(key, "_either");
  const part = (from: Fragment, test: string, order: readonly OrderTerm[]) =>
    frag`SELECT * FROM (${
      select(list, { from, where: only(test), order: orderBy(dialect, order, alias), paging: [`LIMIT ${count}`] })
    }) _part`;
  const [values, nulls] = [
    part(from ?? [table], "IS NOT NULL", [native(first!), ...terms.slice(1)]),
    part([table], "IS NULL", terms.slice(1)),
  ];
  return { ...plain, from: frag`(${values} UNION ALL ${nulls}) _either JOIN ${table} ON ${on}`, where: [] };
}
