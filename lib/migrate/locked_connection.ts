// The one connection that a migration runs on, while it holds the migration lock.

import type { Context } from "../connection/builder_context.ts";
import type { Result } from "../connection/driver.ts";
import type { Lease } from "../connection/pool/lease.ts";
import { rollBack } from "../connection/transaction/read_snapshot.ts";
import { outcomeUnknown } from "../connection/translate_errors.ts";
import { ConnectionError, invalidQuery, messageOf, migrationFailed, OrmError } from "../errors.ts";
import type { MigrationLock } from "../sql/dialect/schema.ts";
import type { SavedSession } from "../sql/dialect/scripts.ts";
import type { CatalogQuery } from "../sql/dialect/table_defs.ts";
import type { Fragment } from "../sql/fragment.ts";
import { isGuard } from "../sql/guard.ts";
import { compile, control, mayWrite, type Statement } from "../sql/statement.ts";
import { ignore, promised } from "../support/awaitable.ts";

/** How long to wait for another process's migration. */
const LOCK_WAIT_MS = 600_000;
const POLL_MS = 50;

/** One connection that holds the migration lock. */
export class LockedConnection {
  readonly #lease: Lease;
  /** Whether any DDL or user's SQL has run. */
  touched = false;
  /** The foreign key violations that there were before, where enforcement is off and a check is due. */
  #violations: Map<unknown, number> | undefined;
  #suspended = false;
  #session: SavedSession | undefined;
  /** Where a batch is the only transaction: the changes that are held back for it. Reads do not see them. */
  #batch: Statement[] | undefined;

  private constructor(lease: Lease) {
    this.#lease = lease;
  }

  /**
   * Runs work under the migration lock, in one transaction if `atomic`. `mayRebuild` says that it may drop a table in
   * order to replace it, which must not set off the actions of foreign keys.
   */
  static async use<T>(
    context: Context,
    { atomic, mayRebuild, name = "The change" }: { atomic: boolean; mayRebuild: boolean; name?: string },
    work: (locked: LockedConnection) => Promise<T>,
  ): Promise<T> {
    if (context.session().inTransaction) {
      throw invalidQuery(
        "The schema cannot be changed inside a transaction: migrations run in their own. " +
          "Call the migrator outside db.transaction().",
      );
    }
    const { engine } = context;
    const lease = await engine.lease({}, { statementTimeoutMs: undefined });
    const locked = new LockedConnection(lease);
    try {
      // The lock would stay behind in a session that the pooler gives to others.
      if (!atomic && lease.connection.shared && !await lease.connection.keepsSession?.()) {
        throw migrationFailed(
          "A migration outside a transaction needs a direct connection, not one through a pooler. " +
            "Run it with the server's own URL.",
        );
      }
      if (engine.driver.lacksTransactions) return await (atomic ? locked.#inBatch(name, work) : work(locked));
      return await locked.#withoutEnforcement(mayRebuild, () => locked.#locked(atomic, work));
    } finally {
      // Prepared statements may be out of date now, and a script may have left settings on its session.
      if (locked.touched) lease.pool.renew(lease);
      lease.release();
      if (locked.touched) await engine.schemaChanged(engine).catch(ignore);
    }
  }

  readonly query: CatalogQuery = async (sql) => (await this.run(sql)).rows;

  /** Runs a query that may fail, without spoiling the transaction. */
  readonly attempt: CatalogQuery = async (sql) => {
    const { transactions } = this.#lease.settings.dialect;
    if (!transactions.includesDdl) return await this.query(sql);
    await this.run(transactions.savepoint("tributary_attempt"));
    return await this.query(sql).finally(() => this.run(transactions.rollbackTo("tributary_attempt")));
  };

  /** Runs one of our own statements. */
  async run(sql: Fragment | string): Promise<Result> {
    const { dialect } = this.#lease.settings;
    const statement = typeof sql === "string" ? control(sql) : compile(sql, dialect, "raw");
    if (!this.#batch || !mayWrite(statement, dialect)) return await this.#lease.run(statement, {});
    this.#batch.push(statement);
    return { rows: [], affected: 0 };
  }

  /** Runs one statement of a migration. */
  async apply(sql: string): Promise<void> {
    this.touched = true;
    if (this.#lease.pool.driver.lacksTransactions) {
      const statements = this.#lease.settings.dialect.schema.inBatch?.step(sql) ?? [sql];
      return this.#batch
        ? void this.#batch.push(...statements.map(control))
        : await this.#send(statements.map(control));
    }
    if (this.#suspended) {
      // One malformed foreign key makes counting fail, which must not bar changes that drop nothing.
      this.#violations ??= await this.#countViolations().catch((error) =>
        /^DROP\s+TABLE/i.test(sql) ? Promise.reject(error) : undefined
      );
    }
    const [refusal] = (await this.run(sql)).rows;
    if (refusal && isGuard(sql)) throw migrationFailed(String(refusal[0]));
  }

  /** Has the session's settings put back when the work ends. Returns the default schema, if a script can change it. */
  async saveSession(): Promise<string | undefined> {
    const { scripts } = this.#lease.settings.dialect;
    this.#session = await scripts?.saveSession?.(async (sql) => (await this.run(sql)).rows);
    return this.#session?.schema;
  }

  /** Makes every violation count as new, for work that goes on from a run whose starting point is not known. */
  excuseNoViolations(): void {
    if (this.#suspended) this.#violations = new Map();
  }

  /** A table that has more rows that point at nothing than it had before the statements since the last call. */
  async findOrphans(): Promise<string | undefined> {
    const before = this.#violations;
    this.#violations = undefined;
    for (const [table, count] of before ? await this.#countViolations() : []) {
      if (count > (before!.get(table) ?? 0)) return String(table);
    }
    return undefined;
  }

  /** There is no lock. The second of two that race fails whole, on what the first has made. */
  async #inBatch<T>(name: string, work: (locked: LockedConnection) => Promise<T>): Promise<T> {
    this.#batch = [];
    const result = await work(this);
    await this.#send(this.#batch).catch((cause) => {
      throw cause instanceof ConnectionError
        ? cause
        : migrationFailed(`${name} failed. ${messageOf(cause)}\nNothing was changed.`, cause);
    });
    return result;
  }

  async #send(statements: readonly Statement[]): Promise<void> {
    if (statements.length === 0) return;
    const { before = [], after = [] } = this.#lease.settings.dialect.schema.inBatch ?? {};
    await promised(() => this.#lease.runAll([...before.map(control), ...statements, ...after.map(control)], {}))
      .catch((error) => Promise.reject(outcomeUnknown(error, this.#lease)));
  }

  async #countViolations(): Promise<Map<unknown, number>> {
    const { rows } = await this.run(this.#lease.settings.dialect.schema.rebuilding!.enforcement.violations);
    return new Map(rows.map(([table, count]) => [table, Number(count)]));
  }

  async #withoutEnforcement<T>(wanted: boolean, work: () => Promise<T>): Promise<T> {
    const enforcement = this.#lease.settings.dialect.schema.rebuilding?.enforcement;
    if (!wanted || !enforcement || !Number((await this.run(enforcement.query)).rows[0]![0])) return await work();
    await this.run(enforcement.off);
    this.#suspended = true;
    try {
      return await work();
    } finally {
      await this.run(enforcement.on);
    }
  }

  async #locked<T>(atomic: boolean, work: (locked: LockedConnection) => Promise<T>): Promise<T> {
    const lease = this.#lease;
    const { schema } = lease.settings.dialect;
    const lock = schema.lock(atomic, schema.lockScope && (await this.run(schema.lockScope)).rows[0]![0]);
    for (const deadline = performance.now() + LOCK_WAIT_MS; !await this.#tryLock(atomic, lock);) {
      if (performance.now() > deadline) {
        throw migrationFailed(
          "Another process has held the migration lock for ten minutes. " +
            "Wait for that migration to finish, or stop it, and run again.",
        );
      }
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
    try {
      const { createSchema } = lease.pool.driver;
      if (createSchema) await this.run(createSchema);
      const result = await work(this);
      const table = await this.findOrphans();
      if (table !== undefined) {
        throw migrationFailed(
          `The change would leave rows of ${table} that point at nothing. Correct or delete those rows first.`,
        );
      }
      // Behind a pooler, the session is only ours until the commit.
      await this.#session?.restore();
      if (atomic) await this.run("COMMIT");
      return result;
    } catch (error) {
      if (atomic) await rollBack(lease, {});
      await this.#session?.restore().catch(() => lease.broken = true);
      throw error;
    } finally {
      if (lock?.free) await promised(() => this.run(lock.free!)).catch(() => lease.broken = true);
    }
  }

  /** It polls, because a session that waits for the lock would itself hold up an index that is built concurrently. */
  async #tryLock(atomic: boolean, lock: MigrationLock | undefined): Promise<boolean> {
    const { transactions } = this.#lease.settings.dialect;
    try {
      // Under a snapshot, what the lock's last holder did might not be seen.
      if (atomic) {
        for (const sql of transactions.begin(transactions.includesDdl ? { isolation: "read committed" } : {})) {
          await this.run(sql);
        }
      }
      if (!lock || Number((await this.run(lock.take)).rows[0]![0]) === 1) return true;
    } catch (error) {
      if (error instanceof OrmError && error.code === "LOCK_TIMEOUT") return false;
      this.#lease.broken = true;
      throw error;
    }
    if (atomic) await rollBack(this.#lease, {});
    return false;
  }
}
