// Runs a query's plan, alone or together with those of other callers.

import type { Result } from "../connection/driver.ts";
import type { RunOptions, Session } from "../connection/session.ts";
import { invalidQuery } from "../errors.ts";
import type { QueryState } from "../filter/query_state.ts";
import { finishLoad } from "../hydrate/finish_load.ts";
import { type Graph, Load } from "../hydrate/graph.ts";
import { namedRows } from "../hydrate/named_rows.ts";
import type { QueryContext } from "../plan/filter_operation.ts";
import type { BoundPlan } from "../plan/plan.ts";
import { boundPlan } from "../plan/plan_cache.ts";
import { renderQuery } from "../plan/render_query.ts";
import { namedSelect } from "../plan/select/counts_and_subqueries.ts";
import { withStarts } from "../plan/selectivity.ts";
import { compile, type Statement } from "../sql/statement.ts";
import { andThen, type Awaitable } from "../support/awaitable.ts";
import type { Row } from "../support/objects.ts";
import { readPlan } from "./read_plan.ts";
import { lookupOf } from "./shared/lookup.ts";
import { sharing } from "./shared/sharing.ts";

/** The session for a read. A lock outside a transaction would be gone before the caller saw the rows. */
export function sessionFor(context: QueryContext, state: QueryState): Session {
  // A suffix may lock or write.
  const session = state.suffix ? context.session() : context.reader(state.options);
  if (state.lock && !session.inTransaction) {
    throw invalidQuery(
      "A row lock lasts only as long as its transaction, and this query is in none. Run it inside db.transaction().",
    );
  }
  return session;
}

/** Sees a load once its rows are read, before it is wired and hooks run. */
type Inspector = (graph: Graph, load: Load) => void;

/** Loads a query's records with their preloads. */
export function loadRecords(
  context: QueryContext,
  given: QueryState,
  session: Session = sessionFor(context, given),
  inspect?: Inspector,
): Awaitable<Row[]> {
  return andThen(withStarts(context, given, session), (state) => {
    const query = renderQuery(context, state);
    const bound = boundPlan(context, query, session.hasSnapshot);
    const alone = (options: RunOptions) => runPlan(context, state, session, bound, options, inspect);
    return inspect
      ? alone(state.options)
      : sharing(context, session, bound.plan, query, alone, () => lookupOf(context, query, bound.params));
  });
}

export function runPlan(
  context: QueryContext,
  state: QueryState,
  session: Session,
  bound: BoundPlan,
  options: RunOptions,
  inspect?: Inspector,
): Awaitable<Row[]> {
  const { graph } = bound.plan;
  return andThen(readPlan(context, session, bound, options), ({ load, sent }) => {
    inspect?.(graph, load);
    return finishLoad(context, graph, load, state.settings, sent);
  });
}

/** The one statement of a query without preloads, and how to turn any part of its result into records. */
export function flatRead(
  context: QueryContext,
  state: QueryState,
  withHooks: boolean,
): { statement: Statement; decode(result: Result): Awaitable<Row[]> } {
  const query = renderQuery(context, state);
  if (state.model.anyColumn) {
    return { statement: compile(namedSelect(context.dialect, query), context.dialect, "raw"), decode: namedRows };
  }
  const { plan, params } = boundPlan(context, query, true);
  const read = plan.stages[0]![0]!;
  const statement = read.statement(params, undefined)!;
  return {
    statement,
    decode({ rows }) {
      const load = new Load(plan.graph);
      read.read(rows, load);
      return withHooks ? finishLoad(context, plan.graph, load, state.settings, [statement]) : load.records[0]!;
    },
  };
}

/** Reads a query without preloads, and runs the `loaded` steps only if asked. */
export function readFlat(context: QueryContext, state: QueryState, withHooks = false): Awaitable<Row[]> {
  const { statement, decode } = flatRead(context, state, withHooks);
  return andThen(sessionFor(context, state).run(statement, state.options), decode);
}
