import type { Dialect } from "../sql/dialect/dialect.ts";
import type { Statement } from "../sql/statement.ts";
import type { TypedColumn } from "../sql/union.ts";
import type { Awaitable } from "../support/awaitable.ts";

/** A column of a result. */
export interface ResultColumn {
  /** Its name in the select list. */
  readonly name: string;
  /** How to decode it when no model says so. Without one, the value is passed on as it is. */
  readonly kind?: "integer" | "timestamp" | "json";
}

/**
 * A statement's answer. Integers may be numbers, bigints or strings, as long as no digit is lost. Decimals, dates and
 * JSON are text. Timestamps are text, or a `Date` that takes a zoneless value as UTC. Binary values are bytes.
 */
export interface Result {
  /** The rows, each a list of values in the order of the select list. */
  readonly rows: readonly (readonly unknown[])[];
  /** How many rows a write matched. */
  readonly affected: number;
  /** The key that an insert of one row generated, where there is no `RETURNING`. On SQLite, that of its last row. */
  readonly insertId?: number | bigint | string;
  /** The columns. Only `raw` statements need them. */
  readonly columns?: readonly ResultColumn[];
  /**
   * The columns with their types, without which reads are never sent as a union. It is for the built-in drivers only.
   * @internal
   */
  readonly describe?: () => readonly TypedColumn[];
}

/** What came of statements that were sent together. */
export type PipelineOutcome =
  | { readonly results: readonly Result[] }
  | { readonly results?: undefined; readonly failedAt: number; readonly error: unknown };

/** One session with the database. It gets one call at a time, and must never reconnect by itself. */
export interface Connection {
  /** False once the session is known to be gone. */
  readonly alive: boolean;
  /** Set behind a pooler, which may run each transaction in another session of the server. */
  readonly shared?: boolean;
  /**
   * Whether a `shared` connection keeps its session after all, as one through a plain proxy does. It may be slow.
   * @internal
   */
  keepsSession?(): Promise<boolean>;
  /**
   * Set when it may finish its work, but should get no more.
   * @internal
   */
  readonly retired?: boolean;
  /**
   * Whether it takes calls while others run, and answers them in order. `cancel` then stops the oldest.
   * @internal
   */
  readonly queues?: boolean;
  /** Runs one statement. */
  execute(statement: Statement): Awaitable<Result>;
  /** Sends several statements without waiting for each answer. They either only read, or are in a transaction. */
  pipeline?(statements: readonly Statement[]): Promise<PipelineOutcome>;
  /** Reads a result a batch at a time. `execute` may be called between batches. Without it or cursors, all is read at once. */
  stream?(statement: Statement, batchSize: number): AsyncIterator<Result> | Iterator<Result>;
  /** Asks the server to stop the running statement. */
  cancel?(): Promise<void>;
  /** Ends the session or gives it back. A `broken` one may have state on it, and must not be used again. */
  close(broken: boolean): Awaitable<void>;
}

/**
 * What a URL says in place of the options of `open` with the same names, which win over it.
 * @internal
 */
export interface DriverDefaults {
  /** For `pool.max`. */
  readonly max?: number;
  /** For `pool.timeoutMs`. */
  readonly timeoutMs?: number;
  /** For `pool.idleTimeoutMs`. */
  readonly idleTimeoutMs?: number;
  /** For `pool.maxLifetimeMs`. */
  readonly maxLifetimeMs?: number;
  /** For `statementTimeoutMs`. */
  readonly statementTimeoutMs?: number;
}

/** Opens connections. Pooling, timeouts, logging and transactions are not its concern. */
export interface Driver {
  /** Where it connects, for messages. It must not show a password. */
  readonly address: string;
  /** The most connections that it can have at once. */
  readonly maxConnections?: number;
  /** Whether its connections come from someone else's pool, and so go back after each use. */
  readonly borrows?: boolean;
  /** Whether statements go out together, so that several cost about as much waiting as one. */
  readonly pipelines?: boolean;
  /** Whether `pipeline` is a transaction by itself where there is none. A load is then sent as one call if it can be. */
  readonly batches?: boolean;
  /** Set where such a batch is the only transaction that there is. A write that needs more is refused. */
  readonly lacksTransactions?: boolean;
  /**
   * Whether it can send the input of a statement. It is for the built-in drivers only.
   * @internal
   */
  readonly copies?: boolean;
  /** Whether the database runs in this process, where a statement costs no round trip. */
  readonly embedded?: boolean;
  /** The underlying client, for `db.handle`. */
  readonly handle?: unknown;
  /**
   * The limits that its URL sets.
   * @internal
   */
  readonly defaults?: DriverDefaults;
  /**
   * A statement that creates the schema that its URL names, if that is missing.
   * @internal
   */
  readonly createSchema?: string;
  /**
   * Takes the place of `connect` under `replicas`, where a list of hosts should lead to a standby.
   * @internal
   */
  connectToReplica?(): Awaitable<Connection>;
  /** Opens or borrows a connection. */
  connect(): Awaitable<Connection>;
  /** Frees whatever it holds besides connections. */
  close?(): Awaitable<void>;
}

/** What `open` takes in place of a URL: `{ dialect, driver }`, whose types the `./dialect` entry point documents. */
export interface Adapter {
  /**
   * The syntax.
   * @ignore
   */
  readonly dialect: Dialect;
  /**
   * The way to reach the database.
   * @ignore
   */
  readonly driver: Driver;
}
