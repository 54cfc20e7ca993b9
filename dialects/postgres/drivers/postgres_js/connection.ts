import type { Writable } from "node:stream";
import type { Connection, PipelineOutcome, Result } from "../../../../lib/connection/driver.ts";
import { control, isWorthKeeping, type Statement } from "../../../../lib/sql/statement.ts";
import type { TypedColumn } from "../../../../lib/sql/union.ts";
import { type Awaitable, ignore } from "../../../../lib/support/awaitable.ts";
import { builtin } from "../../../../lib/support/builtins.ts";
import { memoize } from "../../../../lib/support/cache.ts";
import { typedColumn } from "../../unions.ts";
import { type BackendKey, sendCancel } from "../cancel.ts";
import { keepText, OID, resultColumn, TEXT_PARSERS } from "../oids.ts";
import { MOST_IN_TEMPLATE, type Template, templateOf } from "./templates.ts";

// The part of npm:postgres that is used, in versions 3 and 4. What only 4 has is optional.

interface Rows extends Array<unknown[]> {
  readonly count: number | null;
  readonly state: BackendKey;
  readonly columns?: readonly { name: string; type: number; parser?: ((text: string) => unknown) | null }[] | null;
}

interface Query<T = Rows> extends Promise<T> {
  values(): Query;
  raw(): Query;
  writable(): Promise<Writable>;
  forEach(sink: (row: unknown[]) => void): Query;
  cancel(): Promise<void> | null;
  parsers?(parsers: typeof TEXT_PARSERS): { transform(enabled: false): Query };
}

export interface Client {
  (strings: Template, ...values: unknown[]): Query;
  readonly options: { host: string[]; port: number[]; path?: string | false };
  unsafe(sql: string, params: unknown[], options: { prepare: boolean; simple: boolean }): Query;
  typed(value: unknown, oid: number): unknown;
  batch?(queries: Query[]): Query<Rows[]>;
  reserve(): Promise<Client & { release(): void }>;
  end(options: { timeout: number }): Promise<void>;
}

/** A session at a pooler, which may run each transaction in another session of the server. */
interface PooledSession {
  cancel(): Promise<unknown>;
}

/** A pooler is known by the process id that it makes up for its greeting. */
export async function pooledSession(session: Client, { options }: Client): Promise<PooledSession | undefined> {
  const rows = await session.unsafe("SELECT pg_backend_pid()", [], { prepare: false, simple: true }).raw();
  const { state } = rows;
  if (Number(String(rows[0]![0])) === state.pid) return undefined;
  const { host, port, path } = options;
  const addresses = path ? [{ path }] : host.map((host, i) => ({ host, port: port[i] ?? port[0]! }));
  return { cancel: () => Promise.allSettled(addresses.map((address) => sendCancel(address, state))) };
}

/** It lasts to the end of the batch or the transaction. A statement that is not prepared would cost a round trip more. */
const OWN_PLANS = control("SELECT set_config('plan_cache_mode', 'force_custom_plan', true)");
const IN_FAILED_TRANSACTION = "25P02";

const isOutdated = (error: unknown): boolean => Object(error).routine === "RevalidateCachedQuery";

const NO_COLUMNS: NonNullable<Rows["columns"]> = [];

/** The driver keeps one list of columns for each prepared statement. */
const describer = memoize((columns: NonNullable<Rows["columns"]>) => {
  let typed: TypedColumn[] | undefined;
  return () => typed ??= columns.map(({ name, type }) => typedColumn(name, type));
});

export class PostgresJsConnection implements Connection {
  alive = true;
  /** Whether statements may stay prepared in the session. */
  prepares = true;
  pooled: PooledSession | undefined;
  readonly close: (broken: boolean) => Promise<void>;
  readonly #client: Client;
  /** Whether the client has parsers and transforms of its own, which must be bypassed. */
  readonly #foreign: boolean;
  /** The queries of each call that waits for its answer, oldest first. */
  readonly #running: (readonly Query<unknown>[])[] = [];
  /** Whether the last call failed, but its own `COMMIT` has rolled back. The server would warn of a `ROLLBACK` now. */
  #rolledBack = false;

  constructor(client: Client, foreign: boolean, close: (broken: boolean) => Promise<void>) {
    this.#client = client;
    this.#foreign = foreign;
    this.close = close;
  }

  get shared(): boolean {
    return this.pooled !== undefined;
  }

  /** Version 3 sends a query again, out of turn, if the server has dropped its statement. */
  get queues(): boolean {
    return !this.shared && !!this.#client.batch;
  }

  execute(statement: Statement): Promise<Result> {
    const isDone = this.#rolledBack && statement.sql === "ROLLBACK";
    this.#rolledBack = false;
    if (isDone) return Promise.resolve({ rows: [], affected: 0 });
    if (statement.input !== undefined) return this.#copy(statement.sql, statement.input);
    if (this.#replans(statement)) {
      return this.pipeline([{ ...statement, sink: undefined }]).then((outcome) =>
        outcome.results?.[0] ?? this.#renewed(statement, (outcome as { error: unknown }).error)
      );
    }
    // A kept `SELECT *` would fail after a schema change, and take its transaction with it.
    const query = this.#query(statement, statement.kind !== "raw" && isWorthKeeping(statement));
    if (statement.sink && this.#client.batch) query.forEach(statement.sink);
    return this.#awaiting(
      [query],
      query,
      (rows) => this.#toResult(rows, statement),
      (error) => this.#renewed(statement, error),
    );
  }

  /**
   * When only a column's size has changed, the driver finds nothing wrong with a lone statement that the server
   * refuses as outdated, and keeps it for ever. A failure in a batch makes it prepare the statement anew.
   */
  async #renewed(statement: Statement, error: unknown): Promise<Result> {
    let outcome: PipelineOutcome = { failedAt: 0, error };
    for (let attempt = 0; attempt < 2 && !outcome.results && isOutdated(outcome.error); attempt++) {
      outcome = await this.pipeline([{ ...statement, sink: undefined }]);
    }
    if (outcome.results) return outcome.results[0]!;
    // In a transaction, the first failure is the cause of the others.
    throw Object(outcome.error).code === IN_FAILED_TRANSACTION ? error : outcome.error;
  }

  async #copy(sql: string, input: string): Promise<Result> {
    const query = this.#client.unsafe(sql, [], { prepare: false, simple: true });
    const sent = query.writable().then((stream) => builtin("node:stream/promises").finished(stream.end(input)));
    await this.#awaiting([query], sent, ignore);
    // Version 3 does not tell the count.
    return { rows: [], affected: (query as { count?: number }).count ?? input.split("\n").length - 1 };
  }

  #replans({ replans }: Statement): boolean {
    return !!replans && this.prepares && !this.shared && !!this.#client.batch;
  }

  pipeline(statements: readonly Statement[]): Promise<PipelineOutcome> {
    const at = statements.findIndex((statement) => this.#replans(statement));
    if (at < 0) return this.#send(statements);
    return this.#send(statements.toSpliced(at, 0, OWN_PLANS)).then((outcome) =>
      outcome.results
        ? { results: outcome.results.toSpliced(at, 1) }
        : { ...outcome, failedAt: outcome.failedAt - Number(outcome.failedAt > at) }
    );
  }

  #send(statements: readonly Statement[]): Promise<PipelineOutcome> {
    this.#rolledBack = false;
    const queries = statements.map((statement) => this.#query(statement, statement.sql.length < 50_000));
    const done = (all: Rows[]) => ({
      results: all.map((rows, i) => ({ ...this.#toResult(rows, statements[i]!), rows: movedOut(rows) })),
    });
    // A batch gives no rows early. Version 3, which has none, does not give them in every form either.
    const sinks = this.#client.batch && statements.some(({ sink }) => sink);
    if (sinks) queries.forEach((query, i) => query.forEach(statements[i]!.sink ?? ignore));
    const batch = sinks ? undefined : this.#client.batch?.(queries);
    if (batch) {
      return this.#awaiting<Rows[], PipelineOutcome>(
        [batch],
        batch,
        done,
        (error) => ({ failedAt: Object(error).index ?? 0, error }),
      );
    }
    return this.#awaiting(queries, Promise.allSettled(queries), (outcomes): PipelineOutcome => {
      const failedAt = outcomes.findIndex(({ status }) => status === "rejected");
      this.#rolledBack = failedAt >= 0 && statements.at(-1)!.sql === "COMMIT" &&
        outcomes.at(-1)!.status === "fulfilled";
      if (failedAt >= 0) return { failedAt, error: (outcomes[failedAt] as PromiseRejectedResult).reason };
      return done(outcomes.map((outcome) => (outcome as PromiseFulfilledResult<Rows>).value));
    });
  }

  /** `answer.then`, with the queries as running until then. A finished query holds its rows, so it must not be kept. */
  #awaiting<T, U>(
    queries: readonly Query<unknown>[],
    answer: Promise<T>,
    done: (value: T) => U,
    failed: (error: unknown) => Awaitable<U> = (error) => Promise.reject(error),
  ): Promise<U> {
    const running = this.#running;
    running.push(queries);
    const end = () => running.splice(running.indexOf(queries), 1);
    return answer.then((value) => (end(), done(value)), (error) => (end(), failed(error)));
  }

  async cancel(): Promise<void> {
    await (this.pooled?.cancel() ?? Promise.all(this.#running[0]?.map((query) => query.cancel()) ?? []));
  }

  /** The type `unknown` makes the server infer each value's type, and keeps the client from converting it first. */
  #query({ sql, params }: Statement, prepare: boolean): Query {
    const client = this.#client;
    const values = params.map((value) => client.typed(value, value instanceof Uint8Array ? OID.bytea : OID.unknown));
    const keeps = prepare && this.prepares;
    const template = keeps && values.length <= MOST_IN_TEMPLATE ? templateOf(sql) : undefined;
    const query = template?.length === values.length + 1
      ? client(template, ...values)
      : client.unsafe(sql, values, { prepare: keeps, simple: false });
    if (!this.#foreign) return query.values();
    return query.parsers ? query.parsers(TEXT_PARSERS).transform(false).values() : query.raw();
  }

  #toResult(rows: Rows, { kind }: Statement): Result {
    if (this.#foreign && !this.#client.batch) parseBuffers(rows);
    const columns = kind === "raw" ? rows.columns?.map(({ name, type }) => resultColumn(name, type)) : undefined;
    return { rows, affected: rows.count ?? 0, columns, describe: describer(rows.columns ?? NO_COLUMNS) };
  }
}

/** Version 3 has no parsers for one query, so its rows are taken as bytes. */
function parseBuffers(rows: Rows): void {
  rows.columns?.forEach(({ type, parser }, i) => {
    const parse = TEXT_PARSERS[type] ?? parser ?? keepText;
    for (const row of rows) if (row[i] !== null) row[i] = parse(String(row[i]));
  });
}

/** The driver's finished batches keep their results from dying young. `splice` would be slow on its subclass of Array. */
function movedOut(rows: Rows): unknown[][] {
  const moved = new Array<unknown[]>(rows.length);
  for (let i = 0; i < moved.length; i++) moved[i] = rows[i]!;
  rows.length = 0;
  return moved;
}
