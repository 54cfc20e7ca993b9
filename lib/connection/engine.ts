import { ConnectionError } from "../errors.ts";
import type { Registry } from "../model/registry.ts";
import type { Logger } from "../observe/logger.ts";
import { spanLogger, type TracingOptions } from "../observe/tracing.ts";
import { withRegistry } from "../sql/alias.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import { control, mayWrite, type Statement } from "../sql/statement.ts";
import { andFinally, andThen, type Awaitable, ignore, orElse } from "../support/awaitable.ts";
import type { Adapter, Driver, Result } from "./driver.ts";
import { KnownIndexes } from "./known_indexes.ts";
import { Lanes } from "./pool/lanes.ts";
import { Lease, type LeaseSettings } from "./pool/lease.ts";
import { Pool, type PoolOptions } from "./pool/pool.ts";
import { readInBatches } from "./read_in_batches.ts";
import { Replicas } from "./replicas.ts";
import type { RunOptions, Session, Stages } from "./session.ts";
import { loadInSnapshot, rollBack } from "./transaction/read_snapshot.ts";
import { Transaction } from "./transaction/transaction.ts";
import { outcomeUnknown } from "./translate_errors.ts";
import { UnionMerger } from "./union_merger.ts";

interface EngineOptions {
  readonly logger: Logger | undefined;
  readonly pool: PoolOptions;
  readonly statementTimeoutMs: number | undefined;
  readonly replicas: readonly Driver[];
  readonly tracing: TracingOptions | undefined;
  readonly shareLoads: boolean;
  readonly registry: Registry;
}

/** The session outside any transaction: it takes a connection from the pool for each call. */
export class Engine implements Session {
  readonly inTransaction = false;
  readonly hasSnapshot = true;
  indexes: KnownIndexes = new KnownIndexes([]);
  /** Where reads go that need not see the newest writes. */
  readonly reads: Session;
  /** Whether lookups that run at the same time may go as one. */
  sharesLoads = false;
  /** Each starts work that has been called for and is held back, or waits until its callers need no more connections. */
  readonly beforeClose = new Set<() => Awaitable<void>>();
  readonly #pool: Pool;
  readonly #lanes = new Lanes(() => this.lease({}));
  readonly #replicas: readonly Engine[];
  readonly #settings: LeaseSettings;
  readonly #merger: UnionMerger | undefined;

  private constructor(pool: Pool, settings: LeaseSettings, replicas: readonly Engine[] = []) {
    this.reads = replicas.length > 0 ? new Replicas(this, replicas) : this;
    this.#replicas = replicas;
    this.#pool = pool;
    this.#settings = settings;
    this.#merger = settings.dialect.unions && new UnionMerger(settings.dialect, pool.driver);
  }

  /** Connects once, so that a wrong address fails here and the dialect can learn which server it talks to. */
  static async start({ dialect, driver }: Adapter, options: EngineOptions): Promise<Engine> {
    const pool = new Pool(driver, options.pool);
    const quiet = new Engine(pool, { dialect, logger: undefined, statementTimeoutMs: undefined });
    try {
      await quiet.probe();
      const refined = await dialect.refine?.(async (sql) => (await quiet.run(control(sql), {})).rows);
      const own = withRegistry(refined ?? dialect, options.registry);
      const settingsFor = ({ address, defaults }: Driver): LeaseSettings => ({
        ...options,
        statementTimeoutMs: options.statementTimeoutMs ?? defaults?.statementTimeoutMs,
        dialect: own,
        trace: options.tracing && spanLogger(options.tracing, own, address),
      });
      const replicas = options.replicas.map((replica) =>
        new Engine(new Pool(replica, options.pool, true), settingsFor(replica))
      );
      const engine = new Engine(pool, settingsFor(driver), replicas);
      engine.sharesLoads = options.shareLoads;
      await engine.schemaChanged(engine);
      return engine;
    } catch (error) {
      await pool.close();
      throw error;
    }
  }

  get dialect(): Dialect {
    return this.#settings.dialect;
  }

  get driver(): Driver {
    return this.#pool.driver;
  }

  lease({ signal }: RunOptions, overrides?: Partial<LeaseSettings>): Awaitable<Lease> {
    const settings = overrides ? { ...this.#settings, ...overrides } : this.#settings;
    return andThen(this.#pool.acquire(signal), (connection) => new Lease(connection, this.#pool, settings));
  }

  async probe(): Promise<void> {
    (await this.lease({})).release();
  }

  run(statement: Statement, options: RunOptions): Awaitable<Result> {
    if (!options.commits && !mayWrite(statement, this.dialect)) {
      return this.#using(options, (lease) => lease.run(statement, options));
    }
    return this.#committing(options, (lease) => lease.run(statement, options));
  }

  /**
   * Runs a read for a transaction, but outside it. Every connection of a full pool may be waiting for that transaction,
   * so the read then gets one of its own. Where none can be had, it runs in the transaction after all.
   */
  async runBeside(transaction: Session, statement: Statement, options: RunOptions): Promise<Result> {
    if (this.driver.borrows || this.driver.maxConnections === 1) return await transaction.run(statement, options);
    const extra = this.#pool.hasRoom ? undefined : new Pool(this.driver, { timeoutMs: this.#pool.timeoutMs });
    try {
      return await (extra ? new Engine(extra, this.#settings) : this).run(statement, options);
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
      return await transaction.run(statement, options);
    } finally {
      await extra?.close();
    }
  }

  load(stages: Stages, options: RunOptions): Awaitable<void> {
    if (options.queuesAs && stages.count === 1 && this.driver.pipelines) {
      return this.#queue(options.queuesAs, stages, options);
    }
    const load = (lease: Lease) => this.#load(lease, stages, options);
    return options.commits ? this.#committing(options, load) : this.#using(options, load);
  }

  async *stream(statement: Statement, options: RunOptions): AsyncGenerator<Result> {
    const { dialect } = this;
    // An embedded database has one connection, which the loop's body may need as well. Batches need no session.
    if (this.driver.embedded || this.driver.batches) {
      return yield* readInBatches(statement, options, dialect, (work) => this.#using(options, work));
    }
    const lease = await this.lease(options);
    let held = true;
    try {
      if (dialect.cursor) await lease.runAll(dialect.snapshot.map(control), options);
      yield* readInBatches(statement, options, dialect, (work) => work(lease), () => {
        held = false;
        lease.broken = true;
        lease.release();
      });
    } finally {
      if (dialect.cursor) await rollBack(lease, options);
      if (held) lease.release();
    }
  }

  async *hold<T>(options: RunOptions, work: (session: Session) => AsyncGenerator<T>): AsyncGenerator<T> {
    if (this.driver.embedded || this.driver.batches) return yield* work(this);
    const lease = await this.lease(options);
    // The level is only a label here, and every dialect counts this one as a snapshot.
    const snapshot = await Transaction.begin(lease, { isolation: "serializable" }, options, this.dialect.snapshot);
    try {
      yield* work(snapshot);
    } finally {
      await snapshot.rollback();
    }
  }

  /** Reads the indexes anew, on the session that may have changed them. */
  async schemaChanged(session: Session): Promise<void> {
    for (const server of [this, ...this.#replicas]) server.#merger?.forget();
    const { leadingColumns } = this.dialect;
    if (leadingColumns) {
      this.indexes = new KnownIndexes((await session.run(control(leadingColumns), { logger: ignore })).rows);
    }
  }

  async close(): Promise<void> {
    this.sharesLoads = false;
    // A lookup that has to run alone after all starts in its caller's continuation, before this goes on.
    for (const settle of this.beforeClose) await settle();
    this.#lanes.close();
    await Promise.all([this.#pool, ...this.#replicas].map((server) => server.close()));
    await this.driver.close?.();
  }

  #load(lease: Lease, stages: Stages, options: RunOptions): Awaitable<void> {
    const first = stages.statements(0);
    if (stages.count === 1 && first.length === 1) {
      return andThen(lease.run(first[0]!, options), (result) => stages.receive(0, [result]));
    }
    if (stages.count === 1 && this.#merger) return this.#merger.load(lease, stages, first, options);
    return loadInSnapshot(lease, stages, first, options);
  }

  #queue(kind: object, stages: Stages, options: RunOptions): Awaitable<void> {
    const read = (lease: Lease, mayRepeat: boolean): Awaitable<readonly Result[] | void> => {
      if (!mayRepeat) return this.#load(lease, stages, options);
      // A load that may run twice at once gets no rows early, and only those of the run that counts.
      const reads = stages.statements(0).map((statement) => ({ ...statement, sink: undefined }));
      let results: readonly Result[];
      const held: Stages = { count: 1, statements: () => reads, receive: (_, all) => results = all };
      return andThen(this.#load(lease, held, options), () => results);
    };
    return andThen(this.#lanes.run(kind, read), (results) => results && stages.receive(0, results));
  }

  #committing<T>(options: RunOptions, work: (lease: Lease) => Awaitable<T>): Awaitable<T> {
    return this.#using(options, (lease) =>
      orElse(() => work(lease), (error) => {
        throw outcomeUnknown(error, lease);
      }));
  }

  #using<T>(options: RunOptions, work: (lease: Lease) => Awaitable<T>): Awaitable<T> {
    return andThen(this.lease(options), (lease) => andFinally(() => work(lease), () => lease.release()));
  }
}
