import type { Session } from "../connection/session.ts";
import { invalidQuery } from "../errors.ts";
import { valuesCondition } from "../filter/field_conditions.ts";
import { givesRows, type QueryState, tableIn, withSelection } from "../filter/query_state.ts";
import { Load } from "../hydrate/graph.ts";
import type { Value } from "../model/column_type.ts";
import { keyOf } from "../model/meta.ts";
import type { QueryContext } from "../plan/filter_operation.ts";
import { boundPlan } from "../plan/plan_cache.ts";
import { renderQuery } from "../plan/render_query.ts";
import { totalOrder } from "../plan/select/order.ts";
import { textOf } from "../sql/fragment.ts";
import { codeTokens, keywordOf } from "../sql/lexer.ts";
import type { Row } from "../support/objects.ts";
import { exactValuesOf, exactValueToJson } from "./exact_values.ts";
import { loadRecords, sessionFor } from "./run_plan.ts";

/** A batch takes as many roots as gave about this many records last time. Small batches die young in memory. */
const RECORDS_AT_ONCE = 1000;
const FEWEST_ROOTS = 10;

/** A query's roots with their preloads, a batch at a time. A cursor gives their keys, and each batch is a load by key. */
export async function* streamGraphs(context: QueryContext, state: QueryState): AsyncGenerator<Row[]> {
  if (givesRows(state)) {
    throw invalidQuery("stream() with preloads needs records, not grouped, distinct or joined rows.");
  }
  const hasWindow = state.selection?.computed.some(({ value: { subject } }) =>
    Array.isArray(subject) &&
    codeTokens(textOf(subject), context.dialect.lexicon).some((token) => keywordOf(token) === "OVER")
  );
  if (hasWindow || state.suffix) {
    throw invalidQuery(
      "stream() with preloads loads in batches, so a window function or a suffix would apply to each batch alone. " +
        "Use find().",
    );
  }
  const exactFields = keyOf(state.model, "stream");
  const members = exactFields.map((field) => ({ name: field.name, field }));
  const keys = withSelection({ ...state, preloads: [], order: totalOrder(state), exactFields }, {
    members,
    computed: [],
  });
  const { plan, params } = boundPlan(context, renderQuery(context, keys), true);
  const read = plan.stages[0]![0]!;
  yield* sessionFor(context, state).hold(state.options, async function* (session) {
    let size = FEWEST_ROOTS;
    for await (const { rows } of session.stream(read.statement(params, undefined)!, state.options)) {
      for (let at = 0; at < rows.length;) {
        const load = new Load(plan.graph);
        read.read(rows.slice(at, at += size), load);
        const { roots, total } = await loadInOrder(
          context,
          { ...state, exactFields },
          session,
          exactValuesOf(plan.graph, load),
        );
        size = Math.max(FEWEST_ROOTS, Math.floor(RECORDS_AT_ONCE * roots.length / (total || 1)));
        yield roots;
      }
    }
  });
}

async function loadInOrder(
  context: QueryContext,
  state: QueryState,
  session: Session,
  keys: Value[][],
): Promise<{ roots: Row[]; total: number }> {
  const where = valuesCondition(context.dialect, state.model.key, tableIn(state), keys, true);
  const query = { ...state, where, scoped: undefined, joins: [], order: [], limit: undefined, offset: 0 };
  const idOf = (key: Value[]) => JSON.stringify(key.map(exactValueToJson));
  const byKey = new Map<string, Row>();
  let total = 0;
  await loadRecords(context, query, session, (graph, load) => {
    for (const { length } of load.records) total += length;
    exactValuesOf(graph, load).forEach((key, i) => byKey.set(idOf(key), load.records[0]![i]!));
  });
  // Without a snapshot, a root may have been deleted since its key was read.
  return { roots: keys.map((key) => byKey.get(idOf(key))).filter((record) => record !== undefined), total };
}
