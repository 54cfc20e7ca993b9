// A page of records with totals of their joined rows. The plain statement joins and groups every record before the
// page, and with an order other than the key's, all after it too. So the page's keys are found first:
//
//   FROM orders LEFT JOIN lines ON … WHERE orders.id IN (SELECT id FROM orders ORDER BY id LIMIT 50 OFFSET 400)
//   GROUP BY orders.id ORDER BY orders.id

import type { OrderTerm } from "../../filter/query_state.ts";
import type { RenderedQuery } from "../../filter/rendered_query.ts";
import { isRespelledToCompare } from "../../sql/comparison.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import { type Fragment, textOf } from "../../sql/fragment.ts";
import { codeTokens, depthChange, keywordOf } from "../../sql/lexer.ts";
import { callsIn } from "../repeatable.ts";

/** The query for the records of the page, if each record makes one group whatever the joins find. */
export function ungrouped(dialect: Dialect, query: RenderedQuery): RenderedQuery | undefined {
  const { state, table, indexes, written } = query;
  const { model, joins, group, order, limit, offset } = state;
  if (limit === undefined || joins.length === 0 || (offset === 0 && order.length === 0)) return undefined;
  if (state.having.length > 0 || state.distinct || state.lock || state.suffix || state.index) return undefined;
  const [key, second] = model.key;
  const isOwn = ({ field }: OrderTerm) => field && !field.named;
  if (
    !key || second || !indexes.isUnique(table, key) || isRespelledToCompare(dialect, key) ||
    !group.some(({ field }) => field === key) || ![...group, ...order].every(isOwn)
  ) return undefined;
  // The user's SQL in a condition may name a joined table. A window, or a function that gives rows, sees other groups.
  if (written.length > 0 || [...query.named.values()].some((sql) => callsIn(sql, dialect).unknown)) return undefined;
  if (!joins.every((sql) => onlyAddsColumns(dialect, sql))) return undefined;
  return { ...query, state: { ...state, joins: [], group: [], selection: undefined } };
}

/** Whether the SQL is nothing but left joins, which drop no record. */
function onlyAddsColumns(dialect: Dialect, joins: Fragment): boolean {
  let depth = 0;
  const outermost = codeTokens(textOf(joins), dialect.lexicon).filter((token) => (depth += depthChange(token)) === 0);
  const text = outermost.map((token) => token.text === "," ? "," : keywordOf(token) || "_").join(" ");
  const [before, ...parts] = text.split(/\bLEFT (?:OUTER )?JOIN\b/);
  return before === "" && !parts.some((part) => /,|JOIN\b|\b(?:APPLY|WHERE|UNION)\b/.test(part));
}
