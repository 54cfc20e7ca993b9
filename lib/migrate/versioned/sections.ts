// Cuts a migration file into its up and down statements, by our markers or by those of goose, sql-migrate or Drizzle.

import { migrationFailed } from "../../errors.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import { openingKeywords } from "../../sql/lexer.ts";
import { splitStatements } from "../../sql/split_script.ts";
import { checksum, type FileStatement, type Section } from "./file.ts";

type Direction = "up" | "down";

/** A line that starts with `migrate:`, `+goose` or `+migrate`, or Drizzle's mark between two statements. */
const MARKER =
  /^[^\S\n]*--[^\S\n]*(migrate:|\+goose\b|\+migrate\b)[^\S\n]*(\w*)(.*)$|--> statement-breakpoint[^\S\n]*$/gim;

/** The markers of Liquibase, MyBatis, tern, Play, Migratus, node-pg-migrate, Atlas and others. */
const UNKNOWN_MARKER =
  /^[^\S\n]*(--+[^\S\n]*(liquibase formatted|\/\/ ?@UNDO|create above \/ drop below|;;|atlas:|\+\w+ +(up|down)\b|(down|undo|rollback)( migration)?[^\S\n]*$)|(# *)?-+ *!(ups|downs)\b).*/im;

/** Where a section's statements are in the text. */
interface Span {
  readonly pieces: [from: number, to: number][];
  transactional: boolean;
}

function statementsIn(text: string, pieces: Span["pieces"], { lexicon, scripts }: Dialect): FileStatement[] {
  let [line, counted] = [1, 0];
  const written = pieces.flatMap(([from, to]) =>
    splitStatements(text.slice(from, to), lexicon).map(({ text: sql, start }) => {
      line += text.slice(counted, from + start).split("\n").length - 1;
      counted = from + start;
      return { sql, line, opening: openingKeywords(sql, lexicon) };
    })
  );
  const texts = written.map(({ sql }) => sql);
  return written.filter(({ sql }) => !scripts?.omits?.(sql, texts));
}

const begins = ({ opening }: FileStatement) => /^(BEGIN (?!NOT)|START TRANSACTION)/.test(opening);
const commits = ({ opening }: FileStatement) => /^(COMMIT|END) /.test(opening);

function toSection(text: string, span: Span, file: string, dialect: Dialect, isForeign: boolean): Section {
  const statements = statementsIn(text, span.pieces, dialect);
  for (const { sql, line } of statements) {
    const reason = dialect.scripts?.refuses?.(sql);
    if (reason) throw migrationFailed(`Cannot run line ${line} of ${file}: ${reason}`);
  }
  // A file that wraps itself in a transaction, as dumps do, gets ours in its place. Prisma's may wrap several parts.
  const [opened, closed] = [statements.filter(begins), statements.filter(commits)];
  const stray = statements.find(({ opening }) => /^ROLLBACK (?!TO)/.test(opening)) ??
    (isForeign ? undefined : opened[1] ?? closed[1]) ??
    (opened.length === closed.length ? undefined : opened[0] ?? closed[0]);
  if (stray) {
    throw migrationFailed(
      `${file} controls a transaction on line ${stray.line}. Each migration has one already: split the file.`,
    );
  }
  return {
    statements: statements.filter((statement) => !begins(statement) && !commits(statement)),
    transactional: span.transactional,
  };
}

/** The sections of a file. Text before the first marker is of the kind `first`. */
export function parseSections(
  text: string,
  first: Direction,
  file: string,
  dialect: Dialect,
  isForeignName: boolean,
): { sections: Map<Direction, Section>; isForeign: boolean } {
  const markers = [...text.matchAll(MARKER)];
  const isForeign = isForeignName || markers.some(([, tool]) => tool?.toLowerCase() !== "migrate:");
  const lead: Span = { pieces: [], transactional: true };
  const spans = new Map<Direction, Span>();
  let [span, at, isInBlock, transactional] = [lead, 0, false, true];
  for (const { 0: all, 1: given, 2: word = "", 3: rest = "", index } of markers) {
    span.pieces.push([at, index]);
    at = index + all.length;
    const [tool, kind, flags] = [given, word, rest].map((part) => part?.trim().toLowerCase());
    const refuse = (reason: string) => migrationFailed(`${file} has "${all.trim()}" ${reason}`);
    if (tool === undefined) continue;
    if (kind === "up" || kind === "down") {
      const isLate = kind === first && statementsIn(text, lead.pieces, dialect).length > 0;
      if (spans.has(kind) || isLate || isInBlock) throw refuse(OUT_OF_PLACE);
      const known = { "migrate:": /^(transaction:\s*(false|true))?$/, "+migrate": /^(notransaction)?$/ }[tool] ?? /^$/;
      if (!known.test(flags!)) {
        throw migrationFailed(`${file} has an unknown flag "${rest.trim()}". There is only transaction:false.`);
      }
      spans.set(kind, span = { pieces: [], transactional: !/false|notransaction/.test(flags!) });
    } else if (tool === "migrate:") throw refuse(OUT_OF_PLACE);
    // Bodies are found without these, so they only end the statement before them.
    else if (kind === (isInBlock ? "statementend" : "statementbegin")) isInBlock = !isInBlock;
    else if (tool === "+goose" && `${kind} ${flags}` === "no transaction") transactional = false;
    else if (`${kind} ${flags}` !== "envsub off") throw refuse("where it has no meaning that Tributary knows.");
  }
  span.pieces.push([at, text.length]);
  if (isInBlock) throw migrationFailed(`${file} has a StatementBegin without its StatementEnd.`);
  if (markers.some(([, tool]) => tool?.startsWith("+")) && !spans.has("up")) {
    throw migrationFailed(`${file} has markers of goose or sql-migrate, but none for Up.`);
  }
  const unknown = spans.size === 0 && first === "up" && UNKNOWN_MARKER.exec(text)?.[0];
  if (unknown) {
    throw migrationFailed(
      `${file} has "${unknown.trim()}", which may be another tool's marker. Mark its parts with "-- migrate:up" and "-- migrate:down".`,
    );
  }
  if (statementsIn(text, lead.pieces, dialect).length > 0) spans.set(first, lead);
  const sections = [...spans].map(([kind, span]) =>
    [
      kind,
      toSection(text, { ...span, transactional: span.transactional && transactional }, file, dialect, isForeign),
    ] as const
  );
  return { sections: new Map(sections), isForeign };
}

const OUT_OF_PLACE = 'out of place. It takes one "-- migrate:up" before its SQL, and one "-- migrate:down".';

/** The checksum that version 0.1.0 recorded, which took other tools' markers for comments. */
export function plainChecksum(text: string, dialect: Dialect): string {
  return checksum(
    statementsIn(text, [[0, text.length]], dialect).filter((statement) => !begins(statement) && !commits(statement)),
  );
}
