import { migrationFailed } from "../../errors.ts";
import { builtin } from "../../support/builtins.ts";

const { createHash } = builtin("node:crypto");

export interface FileStatement {
  readonly sql: string;
  readonly line: number;
  /** Its first two keywords. */
  readonly opening: string;
}

/** One direction of a migration. */
export interface Section {
  readonly statements: readonly FileStatement[];
  /** Whether the file lets it run in a transaction. */
  readonly transactional: boolean;
}

export interface MigrationFile {
  readonly name: string;
  readonly up: Section;
  readonly down: Section | undefined;
  /** Whether it is in another tool's format. */
  readonly isForeign: boolean;
  /** Its up file's text. */
  readonly text: string;
  /** The time that Drizzle's journal has for it. */
  readonly when?: number;
}

/** What starts the comment in which a generated file lists the parts that it has from the models. */
export const DECLARED = "-- From the models: ";

export function declaredIn({ text }: MigrationFile): string[] {
  const line = text.split("\n").find((line) => line.startsWith(DECLARED)) ?? "";
  return [...line.matchAll(/"(?:[^"\\]|\\["\\nrt])*"/g)].map(([name]) => JSON.parse(name));
}

/** The checksum of statements. Comments between them, and white space at line ends, do not count. Users' history tables hold it. */
export function checksum(statements: readonly FileStatement[]): string {
  return createHash("sha256").update(
    JSON.stringify(statements.map(({ sql }) => sql.split("\n").map((line) => line.trimEnd()).join("\n"))),
  ).digest("hex");
}

/** A file's text with plain line ends, whichever of the usual ways it was saved in. */
export function decode(bytes: Uint8Array, file: string): string {
  // Without a byte-order mark, UTF-16 shows by the NUL beside each ASCII character.
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes.length > 1 && bytes[0] !== 0 && bytes[1] === 0);
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0);
  const encoding = isLittle ? "utf-16le" : isBig ? "utf-16be" : "utf-8";
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split("\ufffd")[0]!.split(/\r\n?|\n/).length;
    throw migrationFailed(`${file} is not valid ${encoding.toUpperCase()} on line ${line}. Save it as UTF-8.`);
  }
  // DOS editors end a file with Ctrl-Z.
  text = text.replace(/\r+\n|\r/g, "\n").replace(/^\ufeff+/, "");
  if (text.endsWith("\x1a")) text = text.slice(0, -1);
  if (text.includes("\0")) throw migrationFailed(`${file} has NUL characters. Save it as UTF-8.`);
  return text;
}
