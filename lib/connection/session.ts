import type { Logger } from "../observe/logger.ts";
import type { Statement } from "../sql/statement.ts";
import type { Awaitable } from "../support/awaitable.ts";
import type { Result } from "./driver.ts";

/** What one chain asks of the statements that it runs. */
export interface RunOptions {
  readonly signal?: AbortSignal;
  /** In place of the database's logger. */
  readonly logger?: Logger;
  /** Whether the statements are known to write. */
  readonly commits?: boolean;
  /** Whether they are the one write of a call that stands in for a transaction. */
  readonly isLastWrite?: boolean;
  /** Whether reads must pass over the replicas. */
  readonly primary?: boolean;
  /** Lets a load wait behind other callers' on one connection. Loads that give the same object take about as long. */
  readonly queuesAs?: object;
  /** Takes the making of each span, for callers who each make it in their own context. */
  readonly traceLater?: (span: () => void) => void;
}

/**
 * The reads of one load. Those of a stage go out together, and may depend on the rows of the stages before. Asking for
 * those of the first stage again starts the load over.
 */
export interface Stages {
  readonly count: number;
  statements(stage: number): readonly Statement[];
  receive(stage: number, results: readonly Result[]): void;
}

/** Where statements run: on any pooled connection, or inside one transaction. */
export interface Session {
  readonly inTransaction: boolean;
  /** Whether all statements of a load see the same data. */
  readonly hasSnapshot: boolean;
  run(statement: Statement, options: RunOptions): Awaitable<Result>;
  /** Runs a load on one connection and, outside a transaction, in one snapshot. */
  load(stages: Stages, options: RunOptions): Awaitable<void>;
  /** Reads a result a batch at a time. */
  stream(statement: Statement, options: RunOptions): AsyncGenerator<Result>;
  /** Gives work a session on one server, and where possible in one snapshot, for as long as it yields. */
  hold<T>(options: RunOptions, work: (session: Session) => AsyncGenerator<T>): AsyncGenerator<T>;
}
