import type { Context } from "../../connection/builder_context.ts";
import { ConnectionError, messageOf, migrationFailed } from "../../errors.ts";
import { committedFirst } from "../changes_to_sql.ts";
import { LockedConnection } from "../locked_connection.ts";
import type { RunMigrationsOptions } from "../types.ts";
import { checksum, type MigrationFile, type Section } from "./file.ts";
import type { Entry, History } from "./history.ts";

export type Direction = "up" | "down";

/** What leaves a transaction open even where DDL would not. */
const DATA_ONLY = /^(INSERT|UPDATE|DELETE|REPLACE|SELECT|WITH|SET) /;

/** What is known of a migration that stopped halfway. */
export function describePartial({ state, statementsDone }: Entry, file: MigrationFile | undefined): string {
  const direction = state.startsWith("up") ? "up" : "down";
  const statements = file?.[direction]?.statements;
  if (state.endsWith("failed") && statementsDone === statements?.length) {
    return `all ${statementsDone} ${direction} statements are applied, but the run failed after them`;
  }
  const line = statements?.[statementsDone]?.line;
  const next = `statement ${statementsDone + 1}${line ? ` (line ${line})` : ""}`;
  const outcome = state.endsWith("failed")
    ? `${next} failed`
    : `${next} is running or was cut off, and may have taken effect`;
  return `${statementsDone} of ${statements?.length ?? "its"} ${direction} statements are applied; ${outcome}`;
}

/** Runs one direction of one migration under the lock. Returns false if another process got there first. */
export async function runMigration(
  context: Context,
  unpinned: History,
  file: MigrationFile,
  direction: Direction,
  options: RunMigrationsOptions,
  isListedElsewhere: boolean,
): Promise<boolean> {
  const section = file[direction]!;
  const { statements } = section;
  const atomic = section.transactional &&
    (context.dialect.transactions.includesDdl || statements.every(({ opening }) => DATA_ONLY.test(opening)));
  const { scripts } = context.dialect;
  const mayRebuild = statements.some(({ sql, opening }) => opening === "DROP TABLE " || scripts?.suspension?.test(sql));
  const first = atomic ? committedFirst(context.dialect, statements.map(({ sql }) => sql)) : [];
  if (first.length > 0) {
    await LockedConnection.use(context, { atomic, mayRebuild }, async (locked) => {
      for (const sql of first) await locked.apply(sql);
    }).catch((cause) =>
      Promise.reject(migrationFailed(`${file.name} failed to add its enum values. ${messageOf(cause)}`, cause))
    );
  }
  return await LockedConnection.use(context, { atomic, mayRebuild, name: file.name }, async (locked) => {
    const { query } = locked;
    const { name } = file;
    const history = unpinned.pinnedTo(await locked.saveSession());
    const entries = await history.read(query);
    const entry = entries.find((entry) => entry.name === name && entry.state !== "undone");
    if (direction === "up" ? entry?.state === "applied" : !entry) return false;
    const from = entry && entry.state !== "applied" ? resumeAt(entry, file, direction, options) : 0;
    const acceptsOrphans = options.interrupted === "skip" && entry?.statementsDone === statements.length;
    if (from > 0 && !acceptsOrphans) locked.excuseNoViolations();
    const record = (state: Entry["state"], done: number) =>
      history.update(query, name, { state, statementsDone: done, checksum: checksum(statements.slice(0, done)) });
    if (!entry) {
      const position = (entries.at(-1)?.position ?? 0) + 1;
      await history.add(query, {
        name,
        position,
        checksum: checksum([]),
        appliedAt: new Date(),
        state: "up",
        statementsDone: 0,
      });
    }
    for (const [done, { sql, line, opening }] of statements.entries()) {
      // Settings last only as long as their session, so they are repeated when a migration goes on.
      if (done < from && !opening.startsWith("SET ") && !scripts?.setting?.test(sql)) continue;
      if (!atomic && done >= from) await record(direction, done);
      options.onProgress?.({ name, statement: done + 1, statements: statements.length });
      try {
        await locked.apply(first[done] ?? scripts?.keepWritable?.(sql, history.table) ?? sql);
      } catch (cause) {
        const failure = `${name} failed at statement ${done + 1} of ${statements.length} (line ${line}). ${
          messageOf(cause)
        }\n`;
        if (atomic) {
          const needsNone = scripts?.outsideTransaction?.test(sql) ||
            /inside a transaction|within a transaction|unsafe use of new value/.test(failure);
          const hint = needsNone
            ? ` This statement cannot run in a transaction: start the section with "-- migrate:${direction} transaction:false".`
            : "";
          throw migrationFailed(
            `${failure}Nothing of the migration was applied in this run${
              first.length > 0 ? ", except its new enum values" : ""
            }.${hint}`,
            cause,
          );
        }
        if (cause instanceof ConnectionError) {
          throw migrationFailed(
            `${failure}The ${done} statement(s) before it are applied. ` +
              "It may have taken effect itself, so check the database.",
            cause,
          );
        }
        if (done > 0) await record(`${direction} failed`, Math.max(done, from));
        else if (direction === "up") await history.remove(query, name);
        else {await history.update(query, name, {
            state: entry!.state,
            statementsDone: entry!.statementsDone,
            checksum: entry!.checksum,
          });}
        const state = done === 0 ? "Nothing of it was applied." : `The ${done} statement(s) before it are applied. ` +
          `Correct the failed statement and run ${direction} again to go on from there.`;
        throw migrationFailed(failure + state, cause);
      }
    }
    // A transaction is checked as it ends. Without one, the record would outlast the failure.
    const orphaned = atomic ? undefined : await locked.findOrphans();
    if (orphaned !== undefined) {
      await record(`${direction} failed`, statements.length);
      throw migrationFailed(
        `${name} leaves rows of ${orphaned} that point at nothing. Its statements are applied. ` +
          `Correct the rows and run ${direction} again, or set interrupted to "skip" to keep them.`,
      );
    }
    await (direction === "up"
      ? record("applied", statements.length)
      : isListedElsewhere
      ? record("undone", 0)
      : history.remove(query, name));
    return true;
  });
}

function resumeAt(
  entry: Entry,
  file: MigrationFile,
  direction: Direction,
  { interrupted }: RunMigrationsOptions,
): number {
  const stuck = (fix: string) =>
    migrationFailed(`${entry.name} stopped halfway: ${describePartial(entry, file)}. ${fix}`);
  if (!entry.state.startsWith(direction)) throw stuck(`Finish it with ${direction === "up" ? "down" : "up"} first.`);
  const { statements }: Section = file[direction]!;
  if (checksum(statements.slice(0, entry.statementsDone)) !== entry.checksum) {
    throw stuck("The applied statements have changed since. Put them back.");
  }
  if (entry.state.endsWith("failed") || interrupted === "retry") return entry.statementsDone;
  if (interrupted === "skip") return entry.statementsDone + 1;
  throw stuck('Check the database, then run again with interrupted set to "retry" or "skip".');
}
