// Finds the migrations in a folder of ours, or of goose, sql-migrate, Flyway, Prisma, Drizzle or dbmate.

import { join } from "node:path";
import { messageOf, migrationFailed, OrmError } from "../../errors.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import { builtin } from "../../support/builtins.ts";
import { show } from "../../support/messages.ts";
import { decode, type MigrationFile, type Section } from "./file.ts";
import { parseSections, plainChecksum } from "./sections.ts";

const { existsSync } = builtin("node:fs");
const { readdir, readFile, stat } = builtin("node:fs/promises");

/** Flyway's prefix, version and description. */
const FLYWAY = /^([VU])(\d+(?:[._]\d+)*)(?:__.*)?$/;
const STARTS_AS_MIGRATION = /^(\d|[VUB]\d|R__)/;
/** Notes, lock files, settings, databases and the application's own modules, unless one is named as a migration is. */
const HARMLESS =
  /^(readme|license|changelog|notes)$|\.(md|rst|txt|toml|sum|lock|[cm]?[jt]s|db(-\w+)?|sqlite3?)$|^(desktop\.ini|dbconfig\.yml|flyway\.conf|deno\.jsonc?|(embed|migrations?)\.go)$/i;

/** The numbers of a Flyway name's version. */
export function flywayVersion(name: string): string | undefined {
  return FLYWAY.exec(name)?.[2]?.split(/[._]/).map(BigInt).join(".").replace(/(\.0)+$/, "");
}

/** Numbers in names compare by value, so that 2 comes before 10. Flyway's compare by their versions. */
export function compareNames(a: string, b: string): number {
  const keyOf = (name: string) =>
    (flywayVersion(name) ? `V${flywayVersion(name)} ` : name).replace(/\d+/g, (digits) => digits.padStart(30, "0"));
  const [x, y] = [keyOf(a), keyOf(b)];
  return x < y ? -1 : x > y ? 1 : a < b ? -1 : 1;
}

/** One SQL file, and the migration that it is a part of. */
interface Part {
  readonly path: string;
  readonly name: string;
  readonly direction: "up" | "down";
  readonly tool?: "flyway" | "folder";
}

export interface Folder {
  /** In order. */
  readonly files: MigrationFile[];
  /** Why each of the other things in it cannot be run, by the name that it would have in the history. */
  readonly refused: Map<string, string>;
}

const unreadable = (path: string) => (cause: unknown) =>
  Promise.reject(migrationFailed(`Cannot read ${path}: ${messageOf(cause)}`, cause));

async function partsIn(root: string, inner: string, refused: Folder["refused"]): Promise<Part[]> {
  const entries = (await readdir(join(root, inner)).catch(unreadable(`the migrations in ${join(root, inner)}`))).sort();
  const parts: Part[] = [];
  for (const entry of entries.filter((entry) => !/^[.#]|~$/.test(entry))) {
    const [path, file] = [join(inner, entry), entry.normalize()];
    const [, name, direction] = /^(.*?)(?:\.(up|down))?\.sql$/i.exec(file) ?? [];
    const refuse = (reason: string) => refused.set(name ?? path, `${path} ${reason}`);
    if ((await stat(join(root, path)).catch(unreadable(path))).isDirectory()) {
      if (path === "meta" && existsSync(join(root, JOURNAL))) continue;
      const below = await partsIn(root, path, refused);
      if (below.length === 0) refuse("is a folder without a migration.sql.");
      parts.push(...below);
    } else if (
      inner !== "" && entries.includes("migration.sql") && /^(migration\.sql|down\.sql|snapshot\.json)$/.test(file)
    ) {
      if (name) {
        parts.push({ path, name: inner.normalize(), direction: name === "down" ? "down" : "up", tool: "folder" });
      }
    } else if (name === undefined) {
      const isSetting = file.endsWith(".sql.conf") && entries.includes(entry.slice(0, -".conf".length));
      if (!isSetting && (!HARMLESS.test(file) || STARTS_AS_MIGRATION.test(file) || /\.sql\b/i.test(file))) {
        refuse("is no SQL file.");
      }
    } else if (FLYWAY.test(name) && name.includes("__") && !direction) {
      parts.push({ path, name, direction: name[0] === "U" ? "down" : "up", tool: "flyway" });
    } else if (/^(R|B[\d._]+)__|^(before|after)(Each|Migrate|Clean|Undo|Validate|Baseline|Repair|Connect)/.test(name)) {
      refuse("is a repeatable, baseline or callback script of Flyway, which Tributary does not run.");
    } else if (
      /\.(undo|rollback|revert)$/i.test(name) ||
      entries.some((other) => other !== entry && other === entry.replace(/(?<=^|[-_])down(?=\.sql$)/, "up"))
    ) {
      refuse('seems to undo a migration. Name the pair "name.up.sql" and "name.down.sql".');
    } else if (inner !== "") refuse("is in a folder that has no migration.sql.");
    else parts.push({ path, name, direction: direction?.toLowerCase() === "down" ? "down" : "up" });
  }
  return parts;
}

const JOURNAL = join("meta", "_journal.json");

async function textOfFile(root: string, path: string): Promise<string> {
  return decode(await readFile(join(root, path)).catch(unreadable(path)), path);
}

/** The time of each migration that Drizzle's journal lists, in its order. */
async function readJournal(root: string): Promise<Map<string, number> | undefined> {
  if (!existsSync(join(root, JOURNAL))) return undefined;
  const text = await textOfFile(root, JOURNAL);
  try {
    return new Map(
      JSON.parse(text).entries.map(({ tag, when }: { tag: string; when: number }) => [tag.normalize(), when]),
    );
  } catch (cause) {
    throw migrationFailed(`${JOURNAL} is not a journal of Drizzle.`, cause);
  }
}

/**
 * Whether a script of Flyway's may run in a transaction, as far as the file beside it says. That of a migration which
 * `isRecorded` in the history is not refused any more.
 */
async function flywayAllowsTransaction(
  root: string,
  path: string,
  text: string,
  isRecorded: boolean,
): Promise<boolean> {
  const lines = existsSync(join(root, `${path}.conf`)) ? (await textOfFile(root, `${path}.conf`)).split("\n") : [];
  const settings = lines.map((line) => line.replace(/#.*|\s/g, "")).filter(Boolean);
  const other = settings.find((line) =>
    !/^(executeInTransaction=(true|false)|placeholderReplacement=false)$/.test(line)
  );
  if (other && !isRecorded) {
    throw migrationFailed(`${path}.conf has the setting ${show(other.split("=")[0])}, which Tributary does not obey.`);
  }
  const placeholder = !settings.includes("placeholderReplacement=false") &&
    /\$\{[\w:.-]+\}/.exec(text.replace(/^\s*--.*/gm, ""))?.[0];
  if (placeholder && !isRecorded) {
    throw migrationFailed(`${path} has Flyway's placeholder ${placeholder}. Write its value in its place.`);
  }
  return !settings.includes("executeInTransaction=false");
}

/** Reads a folder. `applied` has the checksums in the history, whose files stay what they were taken for then. */
export async function readFolder(
  root: string,
  dialect: Dialect,
  mustExist: boolean,
  applied: ReadonlyMap<string, string>,
): Promise<Folder> {
  const refused: Folder["refused"] = new Map();
  const exists = await stat(root).then(() => true, (error) => error.code !== "ENOENT");
  if (mustExist && !exists) {
    throw migrationFailed(
      `Cannot read the migrations in ${root}: there is no such folder. Write the first one with "migrate generate", ` +
        "or name another folder, with --dir on the command line.",
    );
  }
  const parts = exists ? await partsIn(root, "", refused) : [];
  const journal = await readJournal(root);
  const files: MigrationFile[] = [];
  const keyOf = ({ name, tool }: Part) =>
    tool === "flyway" && !(name[0] === "U" && applied.has(name)) ? `V${flywayVersion(name)}` : name;
  for (const group of Map.groupBy(parts, keyOf).values()) {
    const { name, path, tool, direction } = group.find(({ direction }) => direction === "up") ?? group[0]!;
    const sections = new Map<string, Section>();
    const file = { name, text: "", isForeign: false, when: journal?.get(name) };
    try {
      if (tool && direction === "down") {
        throw migrationFailed(`${path} undoes a migration that is not there. Add that migration, or remove this file.`);
      }
      for (const part of group) {
        const text = await textOfFile(root, part.path);
        const parsed = parseSections(text, part.direction, part.path, dialect, !!tool || file.when !== undefined);
        const isAllowed = tool !== "flyway" || await flywayAllowsTransaction(root, part.path, text, applied.has(name));
        if (part.direction === "up") Object.assign(file, { text, isForeign: parsed.isForeign });
        for (const [kind, { statements, transactional }] of parsed.sections) {
          if (sections.has(kind)) {
            throw migrationFailed(`Two files give the ${kind} part of ${name}. Remove or rename one.`);
          }
          // Flyway and Prisma run such a statement without being told.
          const needsNone = !!tool && statements.some(({ sql }) => dialect.scripts?.outsideTransaction?.test(sql));
          sections.set(kind, { statements, transactional: transactional && isAllowed && !needsNone });
        }
      }
      if (journal && file.when === undefined && !file.text.includes("migrate:up")) {
        throw migrationFailed(`${path} is not in ${JOURNAL}.`);
      }
    } catch (error) {
      if (!(error instanceof OrmError) || applied.get(name) !== plainChecksum(await textOfFile(root, path), dialect)) {
        throw error;
      }
      refused.set(name, error.message);
      continue;
    }
    files.push({
      ...file,
      up: sections.get("up") ?? { statements: [], transactional: true },
      down: sections.get("down"),
    });
  }
  const listed = [...journal?.keys() ?? []];
  for (const name of listed.filter((name) => !files.some((file) => file.name === name))) {
    refused.set(name, `${JOURNAL} lists ${name}, which has no file.`);
  }
  const rankOf = ({ name, when }: MigrationFile) => when === undefined ? listed.length : listed.indexOf(name);
  return { files: files.sort((a, b) => rankOf(a) - rankOf(b) || compareNames(a.name, b.name)), refused };
}
