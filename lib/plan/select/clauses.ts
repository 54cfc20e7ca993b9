import { hinted, isLimited } from "../../filter/query_state.ts";
import type { RenderedQuery } from "../../filter/rendered_query.ts";
import type { FieldMeta } from "../../model/meta.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import { frag, type Fragment, join, type Piece } from "../../sql/fragment.ts";
import { columnOf, quoteTable } from "../../sql/names.ts";

/** The part of a `SELECT` that says which rows, in which order. The query's table goes by its own name. */
export interface SelectClauses {
  readonly from: Fragment;
  readonly where: Fragment;
  /** `GROUP BY` and `HAVING`. */
  readonly grouping?: Fragment;
  readonly order: Fragment;
  readonly paging?: Fragment;
  /** A number of rows that the page ends within. It is written as a limit of its own, inside the paging. */
  readonly reach?: number;
}

/** Puts a statement together. */
export function select(list: Piece, { from, where, grouping, order, paging, reach }: SelectClauses): Fragment {
  const parts = [frag`SELECT ${list} FROM ${from}`, where.length > 0 ? frag`WHERE ${where}` : "", grouping];
  const rows = join([...parts, order.length > 0 ? frag`ORDER BY ${order}` : ""], " ");
  return join([reach ? frag`SELECT * FROM (${rows} LIMIT ${String(reach)}) _page` : rows, paging], " ");
}

export function aliasOf(dialect: Dialect, { table }: RenderedQuery): string {
  return dialect.quote(table.name);
}

/** A query's table in `FROM`, with any hints for its index and its locks. */
export function tableOf(dialect: Dialect, { table, state }: RenderedQuery): string {
  const { lock } = state;
  const name = hinted(dialect, state, quoteTable(dialect, table));
  return lock && dialect.lockHint ? `${name} ${dialect.lockHint(lock)}` : name;
}

/** The query as a subquery may have it: without an order that picks no rows, where the database refuses one. */
export function asSubquery(dialect: Dialect, query: RenderedQuery): RenderedQuery {
  const keepsOrder = !dialect.lacks?.unpagedSubqueryOrder || isLimited(query.state);
  return keepsOrder ? query : { ...query, state: { ...query.state, order: [] } };
}

/** The dialect for a query's select list. Distinct rows keep their columns bare, if the order could not name them otherwise. */
export function forSelectList(dialect: Dialect, { state }: RenderedQuery): Dialect {
  return state.distinct && dialect.lacks?.distinctOrderByHidden ? { ...dialect, readable: undefined } : dialect;
}

export function keyColumnsOf(dialect: Dialect, alias: string, fields: readonly FieldMeta[]): string[] {
  return fields.map((field) => columnOf(dialect, alias, field));
}

/** Columns carried through a derived table: its select list, their names there, and the condition to join it back on. */
export function carried(columns: readonly string[], alias: string): { list: string; names: string; on: string } {
  return {
    list: columns.map((column, i) => `${column} AS _key${i}`).join(", "),
    names: columns.map((_, i) => `_key${i}`).join(", "),
    on: columns.map((column, i) => `${column} = ${alias}._key${i}`).join(" AND "),
  };
}
