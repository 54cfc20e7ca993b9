import type { Adapter, Driver } from "./connection/driver.ts";
import { Engine } from "./connection/engine.ts";
import type { PoolOptions } from "./connection/pool/pool.ts";
import { parseSqliteUrl } from "./connection/sqlite_url.ts";
import { createDatabase } from "./database/handle.ts";
import type { Database } from "./database/types.ts";
import { invalidOption } from "./errors.ts";
import type { RelationFaults, Skipped, SoundRelations } from "./model/mistake_types.ts";
import type { Model } from "./model/model.ts";
import type { Naming } from "./model/naming.ts";
import { Registry } from "./model/registry.ts";
import { Diagnostics, type Warning } from "./observe/diagnostics.ts";
import { consoleLogger, type Logger } from "./observe/logger.ts";
import { checkTracing, type TracingOptions } from "./observe/tracing.ts";
import { checkOptions, describe } from "./support/messages.ts";

/** Options of `open`. */
export interface OpenOptions<Models extends Model> {
  /** Every model that will be used, those that relations name included. */
  readonly models?: readonly Models[];
  /** Hears of each statement. `true` prints them. */
  readonly logger?: Logger | boolean;
  /** How table and column names are derived. */
  readonly naming?: Naming;
  /** The clock for `createdAt`, `updatedAt` and `deletedAt`. */
  readonly now?: () => Date;
  /** The size of the connection pool, and how long to wait for it. */
  readonly pool?: PoolOptions;
  /** Stops any statement that runs longer. No limit by default. */
  readonly statementTimeoutMs?: number;
  /** Servers that take the reads outside transactions, each given like the first argument. */
  readonly replicas?: readonly (string | URL | Adapter)[];
  /** Warns of N+1 reads and of multiplied rows, for development. `true` prints the warnings. */
  readonly diagnostics?: ((warning: Warning) => void) | boolean;
  /** Makes an OpenTelemetry span of each statement. */
  readonly tracing?: TracingOptions;
  /** Whether lookups that run at the same time may share statements and connections. They may by default. */
  readonly shareLoads?: boolean;
}

const OPTIONS = [
  "models",
  "logger",
  "naming",
  "now",
  "pool",
  "statementTimeoutMs",
  "replicas",
  "diagnostics",
  "tracing",
  "shareLoads",
];

/**
 * Checks the models, connects, and returns the handle for all further work.
 *
 * @param source A URL (`sqlite:app.db`, `sqlite::memory:`, `postgres://…`, `mysql://…`, `mssql://…`), or what
 * `sqlite`, `postgres`, `mysql` or `mssql` returns.
 */
export function open<Models extends Model = never>(
  source: string | URL | Adapter,
  options?: OpenOptions<Models> & { readonly models?: NoInfer<SoundRelations<Models>> },
): Promise<Database<Models>>;
/** @ignore */
export function open(skipped: Skipped, options?: unknown): never;
/** @ignore */
export function open(skipped: Skipped[], options?: unknown): never;
/** @ignore */
export function open<Models extends Model = never>(
  source: NoInfer<[RelationFaults<Models>] extends [never] ? string | URL | Adapter : RelationFaults<Models>>,
  options?: OpenOptions<Models>,
): Promise<Database<Models>>;
export async function open<Models extends Model>(source: unknown, given: unknown = {}): Promise<Database<Models>> {
  const options = given as OpenOptions<Models>;
  checkOptions(options, OPTIONS, "open()", "INVALID_OPTION");
  const { models = [], logger = false, naming = {}, now = () => new Date(), pool = {}, statementTimeoutMs } = options;
  checkOptions(naming, ["singular", "table", "column"], "naming", "INVALID_OPTION");
  checkOptions(pool, ["max", "timeoutMs", "maxIdle", "idleTimeoutMs", "maxLifetimeMs"], "pool", "INVALID_OPTION");
  const counts = {
    ...Object.fromEntries(Object.entries(pool).map(([name, value]) => [`pool.${name}`, value])),
    statementTimeoutMs,
  };
  for (const [name, value = 1] of Object.entries(counts)) {
    // Timers overflow at 2^31, and then fire at once.
    if (!Number.isInteger(value) || value < (name === "pool.maxIdle" ? 0 : 1) || value >= 2 ** 31) {
      throw invalidOption(`${name} must be a positive integer.`);
    }
  }
  if (!Array.isArray(models)) throw invalidOption(`models must be a list, not ${describe(models)}.`);
  const { diagnostics = false, shareLoads = true } = options;
  if (typeof shareLoads !== "boolean") throw invalidOption("shareLoads must be true or false.");
  for (const [name, value] of Object.entries({ logger, diagnostics })) {
    if (typeof value !== "function" && typeof value !== "boolean") {
      throw invalidOption(`${name} must be a function or a boolean.`);
    }
  }
  if (typeof now !== "function") throw invalidOption("now must be a function that returns a Date.");

  const registry = new Registry(models, naming);
  const primary = await toAdapter(source as string);
  const engine = await Engine.start(primary, {
    replicas: await toReplicas(options.replicas ?? [], primary),
    logger: logger === true ? consoleLogger : logger || undefined,
    tracing: checkTracing(options.tracing),
    pool,
    statementTimeoutMs,
    shareLoads,
    registry,
  });
  return createDatabase({ engine, registry, now, diagnostics: diagnostics ? new Diagnostics(diagnostics) : undefined });
}

async function toReplicas(sources: readonly (string | URL | Adapter)[], primary: Adapter): Promise<Driver[]> {
  if (!Array.isArray(sources)) throw invalidOption(`replicas must be a list, not ${describe(sources)}.`);
  return (await Promise.all(sources.map(toAdapter))).map(({ dialect, driver }) => {
    if (dialect.name === primary.dialect.name) return driver;
    throw invalidOption(
      `A replica cannot be ${dialect.name} when the primary is ${primary.dialect.name}. Check the URLs in replicas.`,
    );
  });
}

/** A dialect is loaded on demand, so that a bundler can leave out the others. */
async function toAdapter(source: string | URL | Adapter): Promise<Adapter> {
  if (typeof source !== "string" && !(source instanceof URL)) {
    if (source?.dialect && source.driver) return source;
    throw invalidOption(
      `open() takes a URL, or what sqlite(), postgres(), mysql() or mssql() returns, not ${describe(source)}.`,
    );
  }
  const url = String(source).trim();
  const scheme = /^([a-z][a-z0-9+]*):/i.exec(url)?.[1]?.toLowerCase();
  if (scheme === "postgres" || scheme === "postgresql") {
    return (await import("../dialects/postgres/mod.ts")).postgres({ url });
  }
  if (scheme === "mysql" || scheme === "mariadb") return (await import("../dialects/mysql/mod.ts")).mysql({ url });
  if (scheme === "mssql") return (await import("../dialects/mssql/mod.ts")).mssql({ url });
  const file = parseSqliteUrl(url);
  if (file) return (await import("../dialects/sqlite/mod.ts")).sqlite(file);
  throw invalidOption(
    'The database URL must start with "postgres://", "mysql://" or "mssql://". ' +
      'For SQLite, write "sqlite:" or "file:" and a path, or "sqlite::memory:".',
  );
}
