// The clauses that find a query's own rows: its table, joins, conditions, grouping and limit.

import { invalidQuery } from "../../errors.ts";
import { conjuncts } from "../../filter/logic.ts";
import { givesRows, isLimited, isOwnAggregate, selectedFields, withAlias } from "../../filter/query_state.ts";
import type { RenderedQuery } from "../../filter/rendered_query.ts";
import { isInteger } from "../../model/column_type.ts";
import { amongRows, comparable } from "../../sql/comparison.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import { frag, type Fragment, join, Param } from "../../sql/fragment.ts";
import { aliasOf, carried, keyColumnsOf, select, type SelectClauses } from "./clauses.ts";
import { ungrouped } from "./first_groups.ts";
import { totalOrder } from "./order.ts";
import { ownRows } from "./own_rows.ts";
import { bySelectedNames } from "./selected_names.ts";
import { topRows } from "./top_rows.ts";

/** Whether the query gives at most one record whatever its order and limit, because it fixes the whole key. */
export function isSingle({ state, condition }: RenderedQuery): boolean {
  const { key } = state.model;
  if (key.length === 0 || state.offset > 0 || state.limit === 0 || givesRows(state) || state.model.options.view) {
    return false;
  }
  const fixed = conjuncts(condition).flatMap((test) => test.kind === "predicate" ? test.fixes ?? [] : []).map((
    [field],
  ) => field);
  return key.every((field) => isInteger(field.type) && fixed.includes(field));
}

/** The rows of a query that stands by itself. `ordered` asks for a total order even if the chain gives none. */
export function rootRows(dialect: Dialect, query: RenderedQuery, ordered: boolean, byName: boolean): SelectClauses {
  const names = byName ? bySelectedNames(dialect, query) : undefined;
  const rows = clausesOf(dialect, names?.query ?? query, ordered, byName);
  return names ? { ...rows, order: names.rename(rows.order), grouping: names.rename(rows.grouping ?? []) } : rows;
}

function clausesOf(dialect: Dialect, query: RenderedQuery, ordered: boolean, byName: boolean): SelectClauses {
  const { state } = query;
  if (isSingle(query)) return ownRows(dialect, query, [], []);
  const hidden = state.distinct && state.selection &&
    state.order.find(({ field }) =>
      field && ![...selectedFields(state), ...state.selection!.computed].some(({ name }) => name === field.name)
    );
  if (hidden) {
    throw invalidQuery(
      `Distinct results cannot be ordered by ${
        hidden.field!.name
      }, which is not selected. Select it, or order by a selected field.`,
    );
  }
  // An expression may be an aggregate, beside which no column can be ordered by.
  const mayAggregate = state.selection?.members.length === 0 && state.group.length === 0 &&
    (state.order.length === 0 ||
      state.selection.computed.some(({ value }) => isOwnAggregate(value)));
  const terms = !mayAggregate && (ordered || state.order.length > 0 || isLimited(state)) ? totalOrder(state) : [];
  const groups = grouping(dialect, query, byName && !dialect.lacks?.groupingByName);
  const records = ungrouped(dialect, query);
  if (records) {
    const key = keyColumnsOf(dialect, aliasOf(dialect, query), state.model.key);
    const keys = select(
      carried(key, "_page").list,
      withReach(dialect, records, clausesOf(dialect, records, true, false)),
    );
    const page = amongRows(dialect, key, keys, { limited: true, indexed: true });
    const rows = ownRows(dialect, { ...query, where: [] }, terms, page, byName);
    return { ...rows, grouping: groups, paging: dialect.paging(state.limit, undefined, true) };
  }
  const isTop = !mayAggregate && state.limit !== undefined && state.order[0]?.field &&
    state.order.every((term) => term.field);
  const rows = isTop && !givesRows(state)
    ? topRows(dialect, query, terms, state.limit! + offsetClass(state.offset))
    : ownRows(dialect, query, terms, [], byName);
  const paging = isLimited(state) ? dialect.paging(state.limit, query.offset, rows.order.length > 0) : undefined;
  return { ...rows, grouping: groups, paging };
}

/** Beyond this many rows, planning is a small part of a page's time. */
const LONGEST_REACH = 1000;

/**
 * A plan for any offset expects to skip a tenth of the table, so the server would plan each page anew, which takes a
 * third of an early page's time. Told where the page ends at the latest, it keeps one plan. That plan suits every call
 * only if the offset is the one value.
 */
export function withReach(dialect: Dialect, { state }: RenderedQuery, rows: SelectClauses): SelectClauses {
  if (!dialect.keepsPlans || !dialect.unions?.keepsOrder || state.offset === 0 || state.lock || state.suffix) {
    return rows;
  }
  const reach = (state.limit ?? Infinity) + offsetClass(state.offset);
  const hasValues = [rows.from, rows.where, rows.grouping, rows.order].flat().some((part) => part instanceof Param);
  return reach > LONGEST_REACH || hasValues ? rows : { ...rows, reach };
}

function grouping(dialect: Dialect, query: RenderedQuery, byName: boolean): Fragment {
  const { group, having } = query.state;
  const terms = group.map((term) => {
    // A name could be taken for a column of the table, so it is used only where the expression has values of its own.
    if (!term.field) return byName && term.name && term.sql.length > 1 ? dialect.quote(term.name) : term.sql;
    return comparable(dialect, aliasOf(dialect, query), term.field);
  });
  const tests = join(having.map((test) => frag`(${withAlias(test, aliasOf(dialect, query))})`), " AND ");
  return join(
    [terms.length > 0 ? frag`GROUP BY ${join(terms)}` : "", tests.length > 0 ? frag`HAVING ${tests}` : ""],
    " ",
  );
}

/** An offset rounded up to one of four steps in each doubling, so that a few statements serve all pages. */
export function offsetClass(offset: number): number {
  const step = 2 ** Math.max(4, Math.floor(Math.log2(offset)) - 2);
  return Math.ceil(offset / step) * step;
}
