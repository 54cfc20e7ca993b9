import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Context } from "../../connection/builder_context.ts";
import { invalidOption, messageOf, migrationFailed } from "../../errors.ts";
import { builtin } from "../../support/builtins.ts";
import { checkOptions, show, suggest } from "../../support/messages.ts";
import { Catalog } from "../catalog.ts";
import { LockedConnection } from "../locked_connection.ts";
import { plainQuery } from "../survey.ts";
import type {
  GeneratedMigration,
  MigrationFiles,
  MigrationRun,
  MigrationStatus,
  RunMigrationsOptions,
} from "../types.ts";
import { refuseDump } from "./dumps.ts";
import { checksum, declaredIn, type MigrationFile } from "./file.ts";
import { allFindings, migrationText } from "./generate.ts";
import { type Entry, History, HISTORY_TABLE, isOnlyRecorded } from "./history.ts";
import { type OtherRun, otherRuns, otherSchemas } from "./other_histories.ts";
import { compareNames, flywayVersion, readFolder } from "./read_folder.ts";
import { describePartial, type Direction, runMigration } from "./run.ts";
import { plainChecksum } from "./sections.ts";

const { mkdir, writeFile } = builtin("node:fs/promises");

interface Known extends MigrationStatus {
  readonly file: MigrationFile | undefined;
  readonly entry: Entry | undefined;
  readonly other: OtherRun | undefined;
  /** Whether it was rolled back here, after another tool had run it. */
  readonly isUndone?: boolean;
}

const FAULTS = {
  pending: "is not applied",
  changed: "has changed since it was applied",
  missing: "is applied, but its file is gone",
  partial: "stopped halfway",
};

function declaredInAll(known: readonly Known[]): Set<string> {
  return new Set(known.flatMap(({ file }) => file ? declaredIn(file) : []));
}

/** What a new file's name starts with, so that it comes after all others. */
function nextPrefix(names: readonly string[], now: Date): string {
  const versions = names.flatMap((name) => flywayVersion(name) ?? []);
  const next = (least: bigint, all: readonly string[]) =>
    all.map((name) => BigInt(/^\d*/.exec(name)![0]) + 1n).reduce((a, b) => a > b ? a : b, least);
  return versions.length > 0
    ? `V${next(1n, versions)}_`
    : String(next(BigInt(now.toISOString().replace(/\D/g, "").slice(0, 14)), names));
}

export class MigrationFolder implements MigrationFiles {
  readonly #context: Context;
  readonly #folder: string;
  readonly #history: History;

  constructor(context: Context, folder: string | URL, table: string | undefined) {
    this.#context = context;
    this.#folder = folder instanceof URL ? fileURLToPath(folder) : folder;
    this.#history = new History(context.dialect, table ?? HISTORY_TABLE);
  }

  async status(): Promise<MigrationStatus[]> {
    return (await this.#read(true)).known.map(({ file: _, entry: __, other: ___, isUndone: ____, ...status }) =>
      status
    );
  }

  async up(options: RunMigrationsOptions = {}): Promise<MigrationRun[]> {
    const { known, catalog } = await this.#read(true);
    const changed = known.find(({ state }) => state === "changed");
    if (changed) {
      throw migrationFailed(
        `${changed.name} has changed since it was applied. Put it back, and make the change in a new migration.`,
      );
    }
    const pending = known.filter(({ state }) => state === "pending");
    const taken = pending.find(({ other, isUndone }) => other && !isUndone);
    if (taken) {
      throw migrationFailed(
        `${taken.name} has been run by ${taken.other!.by}. Take that history over with baseline, and then run up.`,
      );
    }
    for (const { file } of pending) refuseDump(this.#context.dialect, catalog, file!, known.some(({ entry }) => entry));
    // One that stopped halfway goes first, since others may depend on it.
    return await this.#run(
      "up",
      [...known.filter(({ state }) => state === "partial"), ...pending],
      Infinity,
      options,
    );
  }

  async down(options: RunMigrationsOptions = {}): Promise<MigrationRun[]> {
    const applied = (await this.#read(true)).known.filter(({ entry }) => entry).sort((a, b) =>
      b.entry!.position - a.entry!.position
    );
    return await this.#run("down", applied, 1, options);
  }

  async baseline(name?: string, options: { dryRun?: boolean } = {}): Promise<string[]> {
    checkOptions(options, ["dryRun"], "baseline()", "INVALID_OPTION");
    const { known } = await this.#read(true);
    const names = known.filter(({ file }) => file).map(({ name }) => name);
    const last = name === undefined
      ? undefined
      : [String(name), String(name).replace(/(\.up)?\.sql$/i, "")].find((name) => names.includes(name));
    if (name !== undefined && last === undefined) {
      throw migrationFailed(`There is no migration ${show(name)}.${suggest(name, names)}`);
    }
    const listed = known.filter(({ other }) => other);
    const chosen = last
      ? known.slice(0, known.findIndex(({ name }) => name === last) + 1)
      : listed.length > 0
      ? listed.filter(({ isUndone }) => !isUndone)
      : known;
    const doubtful = chosen.find(({ state, other }) =>
      state === "partial" || (state === "pending" && !last && other?.outcome === "failed")
    );
    if (doubtful) {
      const fix = doubtful.other
        ? "Repair the database, then give baseline the name of the last migration that is fully applied."
        : "Finish it with up first.";
      throw migrationFailed(
        `${doubtful.name} stopped halfway${doubtful.other ? ` under ${doubtful.other.by}` : ""}. ${fix}`,
      );
    }
    const files = chosen.filter(({ state }) => state === "pending").map(({ file }) => file!);
    if (files.length === 0 || options.dryRun) return files.map(({ name }) => name);
    await this.#ensureHistory();
    return await LockedConnection.use(this.#context, { atomic: true, mayRebuild: false }, async ({ query }) => {
      const entries = await this.#history.read(query);
      const fresh = files.filter(({ name }) =>
        !entries.some((entry) => entry.name === name && entry.state !== "undone")
      );
      let position = entries.at(-1)?.position ?? 0;
      for (const { name, up: { statements } } of fresh) {
        const hasRun = listed.some((known) => known.name === name && known.other!.outcome === "applied");
        await this.#history.add(query, {
          name,
          position: ++position,
          checksum: checksum(statements),
          appliedAt: new Date(),
          state: "applied",
          statementsDone: hasRun ? statements.length : 0,
        });
      }
      return fresh.map(({ name }) => name);
    });
  }

  async check(): Promise<string[]> {
    const { known } = await this.#read(false);
    const { findings } = await allFindings(this.#context, this.#history.model.table, declaredInAll(known));
    return [
      ...known.flatMap(({ name, state }) => state === "applied" ? [] : `${name} ${FAULTS[state]}.`),
      ...findings.flatMap(({ level, message }) => level === "foreign" ? [] : message),
    ];
  }

  async generate(name: string, options: { destructive?: boolean; dryRun?: boolean } = {}): Promise<GeneratedMigration> {
    checkOptions(options, ["destructive", "dryRun"], "generate()", "INVALID_OPTION");
    const slug = String(name ?? "").toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("_");
    if (!slug || slug.length > 100) {
      throw invalidOption("A migration needs a name with letters or digits, at most 100.");
    }
    const { known } = await this.#read(false);
    const pending = known.find(({ state }) => state === "pending" || state === "partial");
    if (pending) {
      throw migrationFailed(
        `${pending.name} is not applied yet, so its changes would be written again. Apply it first${
          pending.other ? ", or record it with baseline" : ""
        }.`,
      );
    }
    const result = await migrationText(
      this.#context,
      this.#history.model.table,
      declaredInAll(known),
      !!options.destructive,
    );
    if (result.text === "" || options.dryRun) return { path: undefined, ...result };

    const path = join(this.#folder, `${nextPrefix(known.map(({ name }) => name), this.#context.now())}_${slug}.sql`);
    try {
      await mkdir(this.#folder, { recursive: true });
      await writeFile(path, result.text, { flag: "wx" });
    } catch (cause) {
      throw migrationFailed(`Cannot write ${path}: ${messageOf(cause)}`, cause);
    }
    return { path, ...result };
  }

  async #run(
    direction: Direction,
    candidates: readonly Known[],
    usualSteps: number,
    options: RunMigrationsOptions,
  ): Promise<MigrationRun[]> {
    checkOptions(
      options,
      ["steps", "dryRun", "interrupted", "onProgress", "onDone"],
      `${direction}()`,
      "INVALID_OPTION",
    );
    const { steps = usualSteps, interrupted = "retry" } = options;
    if (!(steps >= 1) || Math.floor(steps) !== steps) throw invalidOption("steps must be a whole number from 1.");
    if (interrupted !== "retry" && interrupted !== "skip") {
      throw invalidOption('interrupted must be "retry" or "skip".');
    }
    const files = candidates.slice(0, steps).map(({ name, file, entry }, later) => {
      if (direction === "down" && isOnlyRecorded(entry!)) throw this.#neverRun(name, later);
      if (!file) throw migrationFailed(`Cannot run ${name} ${direction}: its file is missing.`);
      if (!file[direction]) throw migrationFailed(`Cannot roll back ${name}: it has no "-- migrate:down" section.`);
      // Recording it would make the SQL that is yet to be written a change to an applied migration.
      if (direction === "up" && file.up.statements.length === 0 && !file.isForeign) {
        throw migrationFailed(`${name} has no statements to apply. Write its SQL, or delete the file.`);
      }
      const own = file[direction].statements.find(({ sql }) => this.#history.isReplacedBy(sql));
      if (own) {
        throw migrationFailed(
          `${name} creates or drops the history table on line ${own.line}. Remove the statements on ${this.#history.model.table.name}.`,
        );
      }
      return file;
    });
    if (files.length > 0 && !options.dryRun) await this.#ensureHistory();
    const runs: MigrationRun[] = [];
    for (const file of files) {
      if (
        !options.dryRun &&
        !await runMigration(
          this.#context,
          this.#history,
          file,
          direction,
          options,
          !!candidates.find((known) => known.file === file)!.other,
        )
      ) continue;
      runs.push({ name: file.name, statements: file[direction]!.statements.map(({ sql }) => sql) });
      if (!options.dryRun) options.onDone?.(runs.at(-1)!);
    }
    return runs;
  }

  /** `later` is the number of migrations that were applied after this one. */
  #neverRun(name: string, later: number): Error {
    return migrationFailed(
      `Cannot roll back ${name}: baseline recorded it, and it never ran on this database. Its down section would ` +
        "remove what the database had before, with the data. Nothing was rolled back. " +
        (later > 0 ? `To roll back only what came after it, set steps to ${later}. ` : "") +
        "To remove something, write a new migration. " +
        `To take back the baseline itself, delete the migration's row from ${this.#history.model.table.name}.`,
    );
  }

  #ensureHistory(): Promise<void> {
    return LockedConnection.use(
      this.#context,
      { atomic: this.#context.dialect.transactions.includesDdl, mayRebuild: false },
      async (locked) => {
        const catalog = await Catalog.read(this.#context.dialect, locked.query, [this.#history.model.table]);
        for (const sql of this.#history.missing(catalog)) await locked.apply(sql);
      },
    );
  }

  async #read(folderMustExist: boolean): Promise<{ known: Known[]; catalog: Catalog }> {
    const { dialect } = this.#context;
    const query = plainQuery(this.#context);
    // The tables come first: any that another process is just making are then in the history too.
    const catalog = await Catalog.read(dialect, query, [this.#history.model.table, ...otherSchemas(dialect)]);
    const all = catalog.find(this.#history.model.table) ? await this.#history.read(query) : [];
    const entries = all.filter(({ state }) => state !== "undone");
    const recorded = new Map(entries.map(({ name, checksum }) => [name, checksum]));
    const { files, refused } = await readFolder(this.#folder, dialect, folderMustExist, recorded);
    const [, reason] = [...refused].find(([name]) => !recorded.has(name)) ?? [];
    if (reason) {
      throw migrationFailed(
        `${reason} Skipping it could leave the schema incomplete, so move it out of the folder, or rewrite it.`,
      );
    }
    const others = await otherRuns(dialect, query, catalog, files);

    const names = files.map(({ name }) => name);
    for (const name of [...recorded.keys()].filter((name) => !names.includes(name))) {
      names.splice(names.findLastIndex((other) => compareNames(other, name) < 0) + 1, 0, name);
    }
    const known = names.map((name): Known => {
      const [file, entry] = [files.find((file) => file.name === name), entries.find((entry) => entry.name === name)];
      const common = { name, file, entry, other: others.get(name) };
      if (!entry) return { ...common, state: "pending", isUndone: all.some((entry) => entry.name === name) };
      if (entry.state !== "applied") return { ...common, state: "partial", detail: describePartial(entry, file) };
      const isSame = file &&
        (checksum(file.up.statements) === entry.checksum ||
          (file.isForeign && plainChecksum(file.text, dialect) === entry.checksum));
      return {
        ...common,
        state: isSame || refused.has(name) ? "applied" : file ? "changed" : "missing",
        appliedAt: entry.appliedAt,
      };
    });
    return { known, catalog };
  }
}
