// What a table may make of a write. That decides what the write reads back, and whether it needs a transaction so that
// it can be undone if the reading fails.

import { columnFacts, factsOf } from "../connection/table_facts.ts";
import { anyValue } from "../model/accessors.ts";
import { isInteger, isNumeric, isTextual } from "../model/column_type.ts";
import type { FieldMeta } from "../model/meta.ts";
import { nanosecondsOf } from "../model/values/time.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import type { ColumnFacts, TableFacts } from "../sql/dialect/writes.ts";
import { literalDefault } from "../sql/literal_default.ts";
import type { Awaitable } from "../support/awaitable.ts";
import { memoize } from "../support/cache.ts";
import type { Row } from "../support/objects.ts";
import type { WriteOperation } from "./operation.ts";

/** The kinds of field that read whatever a column of their own kind holds. */
const READS_ALL = ["string", "text", "uuid", "float", "json", "bytes"];
/** A default that is the time, or arithmetic on small numbers. */
const TAME_DEFAULT = /^\(*(now|current_timestamp|localtimestamp)(\(\d?\))?\)*$|^([\s()+-]|\d{1,9}\b)+$/i;

export function tableFactsOf({ context, tableName, state }: WriteOperation): Awaitable<TableFacts | undefined> {
  return factsOf(context, context.session(), tableName, state.options);
}

/** Whether the column may store another value than one of the records gives. */
export function mayAlter(
  dialect: Dialect,
  facts: TableFacts | undefined,
  field: FieldMeta,
  records: readonly Row[],
): boolean {
  const { type } = field;
  const column = columnFacts(facts, field);
  const isText = type.kind === "string" || type.kind === "text";
  if (!column || !(isText || isNumeric(type) || type.kind === "bytes" || type.kind === "timestamp")) return false;
  const stored = dialect.schema.readType(column.sqlType);
  if (column.alters || !stored) return true;
  if (type.kind === "decimal") return stored.kind !== "decimal" || stored.scale < type.scale;
  if (isText || isInteger(type)) return !(isText ? isTextual : isInteger)(stored);
  return stored.kind !== type.kind ||
    (type.kind === "timestamp" &&
      anyValue(records, field, (value) => value instanceof Date && nanosecondsOf(value) > 0));
}

/** Whether each field that may be bound as a number has a column that stores a whole float as an integer. */
export function storesNumbers(dialect: Dialect, facts: TableFacts | undefined, fields: readonly FieldMeta[]): boolean {
  if (!dialect.schema.storesAnyValue || !facts || facts.hasTriggers || facts.refusesReturning) return false;
  return fields.every((field) => {
    if (!isNumeric(field.type) && field.type.kind !== "bool" && field.type.kind !== "custom") return true;
    const stored = dialect.schema.readType(columnFacts(facts, field)?.sqlType ?? "");
    return !!stored && (isInteger(stored) || stored.kind === "float" || stored.kind === "bool");
  });
}

const verdicts = memoize((_: ColumnFacts) => new WeakMap<FieldMeta, boolean>());

/** Whether what the database fills in for an absent field may be something that the field cannot read. */
export function mayFillUnreadably(dialect: Dialect, facts: TableFacts | undefined, field: FieldMeta): boolean {
  const column = columnFacts(facts, field);
  if (!column || field.spec.autoIncrement) return false;
  if (column.generated || column.default === undefined) return column.generated || !field.nullable;
  const known = verdicts(column);
  if (!known.has(field)) {
    const { kind } = field.type;
    const isTame = READS_ALL.includes(kind) ||
      (TAME_DEFAULT.test(column.default) && kind === (/[a-z]/i.test(column.default) ? "timestamp" : "int"));
    known.set(field, !isTame && !literalDefault(dialect, column.default, field.type));
  }
  return known.get(field)!;
}

/** Whether an update may change a column that it does not set. */
export function changesByItself(facts: TableFacts | undefined): boolean {
  return !!facts && (facts.hasTriggers || facts.columns.some(({ generated, setOnUpdate }) => generated || setOnUpdate));
}
