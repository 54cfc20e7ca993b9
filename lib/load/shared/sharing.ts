// While a session is busy, a lookup waits for the next wave of `traffic.ts`, and those of one plan then go as one.
// That starts after all were called, so each sees every write that had finished before its call. If the shared load
// fails or is slow, each caller runs its own.

import type { Engine } from "../../connection/engine.ts";
import type { RunOptions, Session } from "../../connection/session.ts";
import { abortedBy } from "../../connection/translate_errors.ts";
import { ConnectionError } from "../../errors.ts";
import type { RenderedQuery } from "../../filter/rendered_query.ts";
import { runLoaded, wireLoad } from "../../hydrate/finish_load.ts";
import type { Graph } from "../../hydrate/graph.ts";
import { sorterOf } from "../../hydrate/wiring.ts";
import { isTextual, type Value } from "../../model/column_type.ts";
import type { QueryContext } from "../../plan/filter_operation.ts";
import type { Plan } from "../../plan/plan.ts";
import { boundPlan } from "../../plan/plan_cache.ts";
import type { Statement } from "../../sql/statement.ts";
import { type Awaitable, ignore } from "../../support/awaitable.ts";
import { memoize } from "../../support/cache.ts";
import { chunks, type Row } from "../../support/objects.ts";
import { exactValueToJson } from "../exact_values.ts";
import { readPlan } from "../read_plan.ts";
import { gathered, isShareable, type Lookup } from "./lookup.ts";
import { idOf, rootsByValue, type Share, shareOf } from "./shares.ts";
import { Traffic } from "./traffic.ts";

const MOST_VALUES = 500;
/** A shared load is slow after this long, or after so many times as long as is usual for it. */
const SLOW = { ms: 50, times: 8 };
/** If another is slow soon after, the plan's lookups run alone for this long. One may be a pause of the server. */
const APART_MS = 1000;

/** What a caller gets: its records and what to trace, or nothing if it has to run alone. */
type Outcome = { graph: Graph; share: Share; sent: readonly Statement[]; spans: readonly (() => void)[] } | undefined;

interface Waiter {
  readonly lookup: Lookup;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
}

/** The loads of one plan on one session. */
class Queue {
  isShareable: boolean | undefined;
  apartUntil = 0;
  #usualMs = 0;
  #lastSlow = -Infinity;
  #waiters: Waiter[] = [];
  readonly #context: QueryContext;
  readonly #session: Session;
  readonly #traffic: Traffic;

  constructor(context: QueryContext, session: Session, traffic: Traffic) {
    this.#context = context;
    this.#session = session;
    this.#traffic = traffic;
  }

  wait(waiter: Waiter): void {
    if (this.#waiters.push(waiter) > 1) return;
    this.#context.engine.beforeClose.add(this.#traffic.sendWave);
    this.#traffic.wait(this.#flush);
  }

  readonly #flush = (): void => {
    this.#context.engine.beforeClose.delete(this.#traffic.sendWave);
    const waiters = this.#waiters;
    this.#waiters = [];
    const keyOf = ({ lookup: { others } }: Waiter) =>
      JSON.stringify(others.map((value) => [typeof value, exactValueToJson(value as Value)]));
    const isUniform = waiters.every(({ lookup }) => lookup.others.length === 0);
    for (const alike of isUniform ? [waiters] : Map.groupBy(waiters, keyOf).values()) {
      for (const batch of chunks(alike, MOST_VALUES)) {
        if (batch.length > 1) this.#traffic.shared(() => this.#run(batch));
        else batch[0]!.resolve(undefined);
      }
    }
  };

  async #run(batch: readonly Waiter[]): Promise<void> {
    const started = performance.now();
    const { beforeClose } = this.#context.engine;
    const released = Promise.withResolvers<void>();
    const whenReleased = () => released.promise;
    beforeClose.add(whenReleased);
    released.promise.then(() => beforeClose.delete(whenReleased));
    const release = () => {
      for (const waiter of batch) waiter.resolve(undefined);
      released.resolve();
    };
    const giveUp = () => {
      const now = performance.now();
      if (started > this.#lastSlow && now - this.#lastSlow < 2 * APART_MS) this.apartUntil = now + APART_MS;
      this.#lastSlow = now;
      release();
    };
    // Answers are read between the two halves, so a process that was busy does not take the load for slow.
    const half = Math.max(SLOW.ms, SLOW.times * this.#usualMs) / 2;
    let timer = setTimeout(() => timer = setTimeout(giveUp, half), half);
    try {
      await this.#deal(batch);
    } catch (error) {
      if (error instanceof ConnectionError) { for (const waiter of batch) waiter.reject(error); }
    }
    clearTimeout(timer);
    release();
    this.#usualMs += (performance.now() - started - this.#usualMs) / 8;
  }

  async #deal(batch: readonly Waiter[]): Promise<void> {
    const values = [...new Set(batch.map(({ lookup }) => lookup.value))];
    const { lookup } = batch[0]!;
    const isText = isTextual(lookup.field.type);
    if (isText && new Set(values.map((text) => String(text).toLowerCase().replace(/\W/g, ""))).size < values.length) {
      return;
    }
    const bound = boundPlan(this.#context, gathered(this.#context, lookup, values), true);
    const spans: (() => void)[] = [];
    const { load, sent } = await readPlan(this.#context, this.#session, bound, {
      traceLater: (span) => spans.push(span),
      queuesAs: bound.plan,
    });
    const { graph } = bound.plan;
    wireLoad(graph, load);
    const byValue = rootsByValue(graph, load, values);
    if (!byValue) return;
    const sort = graph.nodes[0]!.sortBy === undefined ? undefined : sorterOf(graph.nodes[0]!);
    // A record that two callers have is copied for both before either can change it.
    const counts = values.length < batch.length ? Map.groupBy(batch, ({ lookup }) => lookup.value) : undefined;
    for (const { lookup: { value, via }, resolve } of batch) {
      const roots = byValue.get(idOf(value))!;
      sort?.(roots);
      if (roots.length > 0 || !isText) {
        resolve({
          graph,
          share: shareOf(graph, roots, !!via || (!!counts && counts.get(value)!.length > 1)),
          sent,
          spans,
        });
      }
    }
  }
}

const trafficOf = memoize(({ driver }: Engine) =>
  memoize((_: Session) => ({ traffic: new Traffic(!!driver.pipelines), queues: new WeakMap<Plan, Queue>() }))
);

/** Runs a load `alone`, unless it is a lookup that others of its plan can share a load with. */
export function sharing(
  context: QueryContext,
  session: Session,
  plan: Plan,
  query: RenderedQuery,
  alone: (options: RunOptions) => Awaitable<Row[]>,
  asLookup: () => Lookup | undefined,
): Awaitable<Row[]> {
  const { options, settings } = query.state;
  const { signal, logger } = options;
  if (session.inTransaction || !context.engine.sharesLoads || logger) return alone(options);
  const { traffic, queues } = trafficOf(context.engine)(session);
  const queue = queues.get(plan) ?? queues.set(plan, new Queue(context, session, traffic)).get(plan)!;
  if (queue.isShareable === false) return alone(options);
  if (!traffic.isBusy || signal?.aborted || performance.now() < queue.apartUntil) {
    return traffic.alone(alone, options);
  }
  queue.isShareable ??= isShareable(context.dialect, query);
  const lookup = queue.isShareable ? asLookup() : undefined;
  // Only a statement with a connection to itself can be cancelled for one caller.
  const unshared = () =>
    traffic.alone(alone, queue.isShareable && traffic.isCrowded && !signal ? { ...options, queuesAs: plan } : options);
  if (!lookup) return unshared();

  const { promise, resolve, reject } = Promise.withResolvers<Outcome>();
  queue.wait({ lookup, resolve, reject });
  if (signal) {
    const abort = () => reject(abortedBy(signal));
    signal.addEventListener("abort", abort);
    promise.catch(ignore).then(() => signal.removeEventListener("abort", abort));
  }
  // This runs in the caller's own context, and with it the hooks and the spans.
  return promise.then((outcome) => {
    if (!outcome) return unshared();
    const { graph, share, sent, spans } = outcome;
    for (const span of spans) span();
    return runLoaded(context, graph, share, settings, sent);
  });
}
