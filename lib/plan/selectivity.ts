// A limited query with a `has` is quick from one side and ruinous from the other, depending on how many related rows
// match. Where the database does not weigh that itself, an index is asked whether they are few, and the answer is kept.

import type { KnownIndexes } from "../connection/known_indexes.ts";
import type { RunOptions, Session } from "../connection/session.ts";
import { combine, conjuncts, usesRelations } from "../filter/logic.ts";
import {
  type Predicate,
  type QueryState,
  type RelatedCondition,
  type Start,
  tableIn,
  withAlias,
} from "../filter/query_state.ts";
import { linkCondition } from "../sql/comparison.ts";
import { frag, join } from "../sql/fragment.ts";
import { quoteTable } from "../sql/names.ts";
import { compile } from "../sql/statement.ts";
import { andThen, type Awaitable, ignore, inTurn } from "../support/awaitable.ts";
import { Cache, memoize } from "../support/cache.ts";
import { seeksIndex } from "./cost.ts";
import type { QueryContext } from "./filter_operation.ts";

/** Looking for each owner's rows costs about as much as starting from this many related ones. */
const FEW = 2000;
const LIFETIME_MS = 10_000;

const answersOf = memoize((_: KnownIndexes) => new Cache<string, { start: Start; until: number }>(1000));

/** The query, with each relation test that all its rows must pass marked with the side to start from. */
export function withStarts(context: QueryContext, state: QueryState, session: Session): Awaitable<QueryState> {
  const { dialect, engine: { indexes } } = context;
  const { limit, where, scoped } = state;
  if (!dialect.foundFirst || limit === undefined || !(usesRelations(where) || usesRelations(scoped))) return state;
  const tests = [...conjuncts(combine("AND", where, scoped))];
  if (
    tests.some((test) => test.kind === "predicate" && test.isEquality && indexes.isUnique(tableIn(state), test.seeks!))
  ) {
    return state;
  }
  const marked = inTurn(tests.length, (i) => {
    const test = tests[i]!;
    return test.kind === "related" && (!!test.relation.through || !dialect.foundFirst!.onlyThrough) &&
      andThen(startOf(context, test, session, state.options), (start) => tests[i] = { ...test, start });
  });
  return andThen(
    marked,
    () => ({ ...state, scoped: undefined, where: tests.reduce((all, test) => combine("AND", all, test)!) }),
  );
}

function startOf(
  { dialect, engine: { indexes } }: QueryContext,
  { state, relation: { through } }: RelatedCondition,
  session: Session,
  { signal }: RunOptions,
): Awaitable<Start | undefined> {
  const table = tableIn(state);
  const all = conjuncts(combine("AND", state.where, state.scoped));
  if (all.length === 0) return "owners";
  const indexed = all.filter((test): test is Predicate =>
    test.kind === "predicate" && !test.written && seeksIndex(test, table, indexes)
  );
  if (indexed.length === 0) return undefined;
  const matches = withAlias(join(indexed.map(({ sql }) => sql), " AND "), dialect.quote(table.name));
  const pairs = through
    ? ` JOIN ${quoteTable(dialect, through.model.table)} _pairs ON ${
      linkCondition(dialect, through.link, "_pairs", dialect.quote(table.name))
    }`
    : "";
  const statement = compile(
    frag`SELECT 1 FROM ${quoteTable(dialect, table)}${pairs} WHERE ${matches} LIMIT 1 OFFSET ${String(FEW)}`,
    dialect,
    "read",
  );
  const [answers, question] = [answersOf(indexes), `${statement.sql}\0${statement.params.join("\0")}`];
  const known = answers.get(question);
  if (known && performance.now() < known.until) return known.start;
  return andThen(session.run(statement, { signal, logger: ignore }), ({ rows }) => {
    const start = rows.length > 0 ? "owners" : "related";
    return question.length > 10_000
      ? start
      : answers.set(question, { start, until: performance.now() + LIFETIME_MS }).start;
  });
}
