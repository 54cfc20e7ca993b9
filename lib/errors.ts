/** What went wrong, in a form that programs can rely on. Messages may change; codes do not. */
export type ErrorCode =
  | "INVALID_OPTION"
  | "INVALID_MODEL"
  | "INVALID_QUERY"
  | "INVALID_VALUE"
  | "UNREADABLE_VALUE"
  | "UNSUPPORTED"
  | "INVALID_CURSOR"
  | "VALIDATION_FAILED"
  | "CYCLIC_DATA"
  | "RECORD_NOT_FOUND"
  | "STALE_RECORD"
  | "QUERY_FAILED"
  | "UNIQUE_VIOLATION"
  | "FOREIGN_KEY_VIOLATION"
  | "NOT_NULL_VIOLATION"
  | "CHECK_VIOLATION"
  | "EXCLUSION_VIOLATION"
  | "DEADLOCK"
  | "SERIALIZATION_FAILURE"
  | "LOCK_TIMEOUT"
  | "TRANSACTION_ENDED"
  | "TRANSACTION_ABORTED"
  | "COMMIT_UNKNOWN"
  | "DRIVER_MISSING"
  | "CONNECTION_FAILED"
  | "CONNECTION_LOST"
  | "POOL_TIMEOUT"
  | "CLOSED"
  | "ABORTED"
  | "TIMEOUT"
  | "MIGRATION_FAILED";

/** Every error that Tributary throws. The driver's own error, if there was one, is the `cause`. */
export class OrmError extends Error {
  /** The stable name of the condition. */
  readonly code: ErrorCode;

  /** Makes an error whose `name` is that of its class. */
  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
    this.code = code;
  }
}

/** A record that had to exist does not. */
export class RecordNotFoundError extends OrmError {
  /** The name of the model or table that was searched. */
  readonly model: string;

  /** Makes the error for a search of `model`. */
  constructor(model: string) {
    super("RECORD_NOT_FOUND", `No ${model} record was found.`);
    this.model = model;
  }
}

/**
 * What the server says about a broken constraint. Each server tells a different part.
 * @internal
 */
export interface ConstraintDetails {
  /** The name of the constraint or index. */
  readonly constraint?: string;
  /** The table that holds it. */
  readonly table?: string;
  /** The columns that it covers. */
  readonly columns?: readonly string[];
}

/** The database refused a write because of a constraint. */
export class ConstraintError extends OrmError {
  /** The name of the constraint or index, where the server tells. */
  readonly constraint: string | undefined;
  /** The table, where the server tells. */
  readonly table: string | undefined;
  /** The columns, where the server tells. */
  readonly columns: readonly string[] | undefined;

  /** Makes the error from what the server reported. */
  constructor(code: ErrorCode, message: string, details: ConstraintDetails, options?: ErrorOptions) {
    super(code, message, options);
    this.constraint = details.constraint;
    this.table = details.table;
    this.columns = details.columns;
  }
}

/** A primary key or a unique index already holds the value. */
export class UniqueViolationError extends ConstraintError {}
/** A foreign key points at nothing, or a row that others point at was removed. */
export class ForeignKeyViolationError extends ConstraintError {}
/** A required column got no value. */
export class NotNullViolationError extends ConstraintError {}
/** A `CHECK` constraint does not hold. */
export class CheckViolationError extends ConstraintError {}

/** A record with a version column has been changed by someone else since it was loaded. */
export class StaleRecordError extends OrmError {
  /** The name of the model. */
  readonly model: string;

  /** Makes the error for a record of `model`. */
  constructor(model: string) {
    super("STALE_RECORD", `The ${model} has changed since it was loaded. Load it again, and repeat the change.`);
    this.model = model;
  }
}

/** One reason why a record is not valid. */
export interface ValidationIssue {
  /** The field's name or dotted path. It is empty for the record as a whole. */
  readonly field: string;
  /** The schema's own message. */
  readonly message: string;
}

/** A model's `validate` schema refused a record. */
export class ValidationError extends OrmError {
  /** The name of the model. */
  readonly model: string;
  /** What is wrong. */
  readonly issues: readonly ValidationIssue[];

  /** Makes the error. Its message names only the fields, since a schema's messages may quote values. */
  constructor(model: string, issues: readonly ValidationIssue[]) {
    const fields = new Set(issues.map(({ field }) => field || "the record as a whole"));
    super("VALIDATION_FAILED", `The ${model} is not valid: check ${[...fields].join(", ")}.`);
    this.model = model;
    this.issues = issues;
  }
}

/** A deadlock or a serialization failure. Running the whole transaction again may succeed. */
export class TransactionConflictError extends OrmError {}
/** The server could not be reached, the connection broke, or none became free in time. */
export class ConnectionError extends OrmError {}
/** The work was stopped by its `AbortSignal` or by a timeout. */
export class AbortedError extends OrmError {}

/** The error for a call that cannot be turned into a statement. */
export function invalidQuery(message: string): OrmError {
  return new OrmError("INVALID_QUERY", message);
}

/** The error for a mistake in a model's definition. */
export function invalidModel(message: string): OrmError {
  return new OrmError("INVALID_MODEL", message);
}

/** The error for a bad setting. */
export function invalidOption(message: string): OrmError {
  return new OrmError("INVALID_OPTION", message);
}

/** The error for a schema change that was refused, or that failed. */
export function migrationFailed(message: string, cause?: unknown): OrmError {
  return new OrmError("MIGRATION_FAILED", message, cause === undefined ? undefined : { cause });
}

/** Whether the database refused a statement as it is written. A conflict, a stop or a lost connection is none. */
export function isRefusal(error: unknown): error is OrmError {
  return error instanceof OrmError && error.code === "QUERY_FAILED";
}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && error.message === "") return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
