// Sends a small load as one statement in place of `BEGIN; SELECT … authors; SELECT … books; COMMIT`. `sql/union.ts`
// shows its SQL. Its rows are dealt back to the reads that they came from, so the readers never know.

import { isRefusal } from "../errors.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import { codeTokens, isName, nameOf } from "../sql/lexer.ts";
import { compile, isWorthKeeping, type Statement } from "../sql/statement.ts";
import { type TypedColumn, type Union, unionOf } from "../sql/union.ts";
import { type Awaitable, ignore } from "../support/awaitable.ts";
import { Cache } from "../support/cache.ts";
import type { Driver, Result } from "./driver.ts";
import type { Lease } from "./pool/lease.ts";
import type { RunOptions, Stages } from "./session.ts";
import { loadInSnapshot } from "./transaction/read_snapshot.ts";

/** How many needless values cost as much as the statements that a union saves, with and without their round trips. */
const SPARE_VALUES = { pipelined: 1000, inTurn: 5000 };
/** Taking a row out of a union costs about as much as this many values. */
const VALUES_PER_ROW = 2;
/** A union has one statement's time limit for all of its reads, so a load must be far below any. */
const SLOW_MS = 500;
/** After a large or slow load, so many must be small before the next is merged. Mixed sizes then stay apart. */
const SMALL_IN_A_ROW = 8;
/** A schema change fails a union once. One that fails this often never works. */
const MOST_FAILURES = 3;
/** How many loads that start with the same statement are remembered. */
const MOST_ALIKE = 16;

/** What is known of a list of reads that has run before. */
class Known {
  readonly texts: readonly string[];
  /** From the last time that they ran apart. */
  columns: readonly (readonly TypedColumn[])[] | undefined;
  /** Null if they cannot be merged. */
  union: Union | null | undefined;
  /** How many more small loads to wait for. */
  wait = 0;
  failures = 0;

  constructor(reads: readonly Statement[]) {
    this.texts = reads.map(({ sql }) => sql);
  }

  isFor(reads: readonly Statement[]): boolean {
    if (reads.length !== this.texts.length) return false;
    for (let i = 1; i < reads.length; i++) if (reads[i]!.sql !== this.texts[i]) return false;
    return true;
  }
}

/**
 * Runs reads that do not depend on each other. The first time, they go apart in a snapshot, which shows their column
 * types and their size. While they stay small they then go as one `UNION ALL`, which is a snapshot by itself.
 */
export class UnionMerger {
  readonly #dialect: Dialect;
  readonly #spareValues: number;
  readonly #known = new Cache<string, Known[]>(500);

  constructor(dialect: Dialect, { pipelines }: Driver) {
    this.#dialect = dialect;
    this.#spareValues = pipelines ? SPARE_VALUES.pipelined : SPARE_VALUES.inTurn;
  }

  /** Runs a load of one stage, whose statements are `reads`. */
  load(lease: Lease, stages: Stages, reads: readonly Statement[], options: RunOptions): Awaitable<void> {
    const known = this.#recall(reads);
    if (!known || known.union === null) return loadInSnapshot(lease, stages, reads, options);
    if (!known.columns || known.wait > 0) {
      return loadInSnapshot(lease, this.#learning(known, stages, deadlineOf(lease)), reads, options);
    }
    const { union } = known;
    if (!union) return this.#plan(known, lease, options).then(() => this.load(lease, stages, reads, options));

    const apart = async () => {
      // If a read itself is at fault, this throws that read's own error.
      await loadInSnapshot(lease, stages, reads, options);
      if (known.union !== union) return;
      known.columns = undefined;
      known.union = ++known.failures < MOST_FAILURES ? undefined : null;
    };
    const params: unknown[] = [];
    for (const read of reads) for (const value of read.params) params.push(value);
    const deadline = deadlineOf(lease);
    const { results, sink } = dealer(union);
    return Promise.resolve(
      lease.run({ sql: union.sql, params, kind: "read", sink, replans: reads[0]!.replans }, options),
    ).then(
      (result) => {
        if (!hasTypes(result, union)) return apart();
        for (let i = 0; i < result.rows.length; i++) sink(result.rows[i]!);
        return stages.receive(0, this.#weigh(known, results, deadline));
      },
      (error) => {
        if (isRefusal(error)) return apart();
        if (error.code === "TIMEOUT" && !options.signal?.aborted) known.union = null;
        throw error;
      },
    );
  }

  /** For after a schema change. */
  forget(): void {
    this.#known.clear();
  }

  #recall(reads: readonly Statement[]): Known | undefined {
    let alike = this.#known.get(reads[0]!.sql);
    if (alike) { for (const known of alike) if (known.isFor(reads)) return known; }
    if (!reads.every(isWorthKeeping)) return undefined;
    alike ??= this.#known.set(reads[0]!.sql, []);
    if (alike.unshift(new Known(reads)) > MOST_ALIKE) alike.pop();
    return alike[0];
  }

  #learning(known: Known, { count, statements, receive }: Stages, deadline: number): Stages {
    return {
      count,
      statements,
      receive: (stage, results) => {
        if (!results.every(({ describe }) => describe)) known.union = null;
        else known.columns ??= results.map(({ describe }) => describe!());
        receive(stage, this.#weigh(known, results, deadline));
      },
    };
  }

  async #plan(known: Known, lease: Lease, { signal }: RunOptions): Promise<void> {
    const dialect = this.#dialect;
    const union = unionOf(known.texts, known.columns!, dialect);
    // Meanwhile, and for good if the question fails, the reads go apart.
    known.union = null;
    if (!union || !isWorthKeeping({ sql: union.sql, params: [], kind: "read" })) return;
    const names = codeTokens(union.sql, dialect.lexicon).filter(isName);
    const question = dialect.unions!.doubt?.([...new Set(names.map(nameOf))]);
    try {
      const answer = question && await lease.run(compile(question, dialect, "raw"), { signal, logger: ignore });
      if (!answer?.rows.length) known.union = union;
    } catch (error) {
      if (!isRefusal(error)) throw (known.union = undefined, error);
    }
  }

  /** Notes whether a load of this size is cheaper merged. Before there is a union, its width is the least possible. */
  #weigh(known: Known, results: readonly Result[], deadline: number): readonly Result[] {
    const { columns, union } = known;
    if (!columns) return results;
    const width = union ? union.types.length : Math.max(...columns.map(({ length }) => length));
    let spare = 0;
    for (let i = 0; i < results.length; i++) {
      const { rows, affected } = results[i]!;
      spare += (rows.length || affected) * (VALUES_PER_ROW + width - columns[i]!.length);
    }
    known.wait = spare > this.#spareValues || performance.now() > deadline
      ? SMALL_IN_A_ROW
      : Math.max(known.wait - 1, 0);
    return results;
  }
}

/** When a load that starts now counts as slow. */
function deadlineOf({ settings }: Lease): number {
  return performance.now() + Math.min(SLOW_MS, (settings.statementTimeoutMs ?? Infinity) / 4);
}

/** A column whose type has changed would convert the others that share its place. */
function hasTypes({ describe }: Result, { types }: Union): boolean {
  const columns = describe!();
  for (let i = 0; i < types.length; i++) if (columns[i]!.type !== types[i]) return false;
  return true;
}

/** Deals a union's rows out to its reads. Each row is used again, with its read's columns at the front. */
function dealer({ types, moves }: Union): { results: Result[]; sink: NonNullable<Statement["sink"]> } {
  const results: { rows: (readonly unknown[])[]; affected: number }[] = [];
  for (let i = 0; i < moves.length; i++) results.push({ rows: [], affected: 0 });
  const sink = (row: readonly unknown[]) => {
    const read = row[types.length] as number;
    const places = moves[read];
    if (places) {
      const values = row.slice();
      for (let i = 0; i < places.length; i++) (row as unknown[])[i] = values[places[i]!];
    }
    results[read]!.rows.push(row);
  };
  return { results, sink };
}
