import { invalidQuery } from "../errors.ts";
import type { Dialect } from "./dialect/dialect.ts";
import type { Fragment } from "./fragment.ts";
import { openingKeywords } from "./lexer.ts";

/**
 * What a statement may do. A `read` changes nothing and has a fixed select list, so it may be repeated. A `write` is
 * our own. A `raw` one is the user's and may do anything. A `control` one has no parameters and is not worth preparing.
 */
export type StatementKind = "read" | "write" | "raw" | "control";

/** SQL as the driver gets it. */
export interface Statement {
  /** The text, with the dialect's placeholders. */
  readonly sql: string;
  /** The values, as `Dialect.bind` made them. */
  readonly params: readonly unknown[];
  /** What it may do. */
  readonly kind: StatementKind;
  /**
   * Whether it should be planned for its own values, although it is prepared. It is for the built-in drivers only.
   * @internal
   */
  readonly replans?: boolean;
  /**
   * Whether each number goes straight into a numeric column, so that an integer may be bound as a float.
   * @internal
   */
  readonly storesNumbers?: boolean;
  /**
   * The rows of a `COPY`. It is for the built-in drivers only.
   * @internal
   */
  readonly input?: string;
  /**
   * Takes each row as it arrives, in place of the result. A driver uses it for all statements of a call or for none.
   * It is for the built-in drivers only.
   * @internal
   */
  readonly sink?: (row: readonly unknown[]) => void;
}

/** The one compiler: numbers a fragment's values. */
export function compile(fragment: Fragment, dialect: Dialect, kind: StatementKind): Statement {
  let sql = "";
  const params: unknown[] = [];
  for (const part of fragment) sql += typeof part === "string" ? part : dialect.placeholder(params.push(part.value));
  if (params.length > dialect.maxParameters) {
    throw invalidQuery(
      `The statement has ${params.length} values, and ${dialect.name} takes ${dialect.maxParameters}. ` +
        "Pass a long list whole, inside IN (…), or split the work.",
    );
  }
  return { sql, params, kind };
}

const NO_PARAMS: readonly unknown[] = [];

/** A statement such as `COMMIT`. */
export function control(sql: string): Statement {
  return { sql, params: NO_PARAMS, kind: "control" };
}

/** Whether a driver should keep the statement prepared. Huge ones hold much server memory and seldom come again. */
export function isWorthKeeping(statement: Statement): boolean {
  return statement.kind !== "control" && statement.sql.length < 50_000;
}

/** Whether a statement is not known to only read. */
export function mayWrite({ kind, sql }: Statement, { lexicon }: Dialect): boolean {
  return kind === "write" || (kind === "raw" && !/^(SELECT|SHOW|VALUES|TABLE) /.test(openingKeywords(sql, lexicon)));
}
