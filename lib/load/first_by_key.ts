// `first(key)` is the commonest query, and on a chain without values it has one shape for every small integer. So its
// plan is kept with the chain's state, and a call only binds the key.

import type { KnownIndexes } from "../connection/known_indexes.ts";
import type { RunOptions } from "../connection/session.ts";
import type { Predicate, QueryState } from "../filter/query_state.ts";
import type { RenderedQuery } from "../filter/rendered_query.ts";
import type { QueryContext } from "../plan/filter_operation.ts";
import type { BoundPlan } from "../plan/plan.ts";
import { boundPlan } from "../plan/plan_cache.ts";
import { renderQuery } from "../plan/render_query.ts";
import { Param } from "../sql/fragment.ts";
import type { Awaitable } from "../support/awaitable.ts";
import { memoize } from "../support/cache.ts";
import type { Row } from "../support/objects.ts";
import { runPlan } from "./run_plan.ts";
import { type Lookup, lookupOf } from "./shared/lookup.ts";
import { sharing } from "./shared/sharing.ts";

/** The query for one key, which stands for all. */
interface Sample extends BoundPlan {
  readonly query: RenderedQuery;
  /** Where the key is among the values. */
  readonly at: number;
  readonly lookup: Lookup | undefined;
}

/** A chain's samples without a snapshot and with one, for as long as the indexes are the same. */
const samplesOf = memoize((_: QueryState): { indexes?: KnownIndexes; both: Sample[] } => ({ both: [] }));

/** Loads by a key, or gives undefined if it is of another kind. `lookingUp` gives the chain's state for a key. */
export function firstByKey(
  context: QueryContext,
  state: QueryState,
  key: unknown,
  lookingUp: (key: number) => QueryState,
): Awaitable<Row[]> | undefined {
  const [field, second] = state.model.key;
  if (
    typeof key !== "number" || (key | 0) !== key || field?.type.kind !== "int" || second ||
    !context.pipelines.query.pristine
  ) return undefined;
  const session = context.reader(state.options);
  const samples = samplesOf(state);
  const { indexes } = context.engine;
  if (samples.indexes !== indexes) Object.assign(samples, { indexes, both: [] });
  const { plan, params, query, at, lookup } = samples.both[+session.hasSnapshot] ??= sampleOf(
    context,
    lookingUp(1),
    session.hasSnapshot,
  );
  if (at < 0) return undefined;
  const alone = (options: RunOptions) =>
    runPlan(context, state, session, {
      plan,
      params: params.with(at, new Param(context.dialect.bind(key, field.type))),
    }, options);
  return sharing(context, session, plan, query, alone, () => lookup && { ...lookup, value: key });
}

function sampleOf(context: QueryContext, state: QueryState, hasSnapshot: boolean): Sample {
  const query = renderQuery(context, state);
  const { plan, params } = boundPlan(context, query, hasSnapshot);
  const own = (state.where as Predicate).sql.filter((part) => part instanceof Param);
  const at = own.length === 1 ? params.indexOf(own[0]!) : -1;
  const lookup = lookupOf(context, query, params);
  return { plan, params, query, at, lookup: lookup?.test === state.where ? lookup : undefined };
}
