// Inserts records, and reads what the database has made of them.

import type { Result } from "../../connection/driver.ts";
import { columnFacts } from "../../connection/table_facts.ts";
import { OrmError } from "../../errors.ts";
import { valuesCondition } from "../../filter/field_conditions.ts";
import { withAlias } from "../../filter/query_state.ts";
import { anyValue } from "../../model/accessors.ts";
import { Expression } from "../../model/expression.ts";
import type { FieldMeta } from "../../model/meta.ts";
import { storedValue } from "../../model/stored_key.ts";
import { plainValue } from "../../model/values/decode.ts";
import type { Skipping, TableFacts } from "../../sql/dialect/writes.ts";
import { frag, join } from "../../sql/fragment.ts";
import { quoteTable } from "../../sql/names.ts";
import { compile } from "../../sql/statement.ts";
import { hasValues } from "../compare_and_copy.ts";
import type { WriteOperation } from "../operation.ts";
import { readBack } from "../read_stored.ts";
import { givenFields, receive, returning } from "../statement_values.ts";
import { mayAlter, mayFillUnreadably, storesNumbers } from "../table_effects.ts";
import { type InsertBatch, insertBatches } from "./batches.ts";
import { dialectBatches } from "./dialect_batches.ts";

/** From this many records on, a form that is made for bulk pays off. */
const MANY = 32;

export function isUnknown(value: unknown): boolean {
  return value === undefined || value instanceof Expression;
}

export async function batchesOf(
  operation: WriteOperation,
  unknown: readonly FieldMeta[],
  returned: readonly FieldMeta[],
  maxRows: number,
  facts: TableFacts | undefined,
  skipping?: Skipping,
): Promise<InsertBatch[]> {
  const { context, records, meta, state, tableName } = operation;
  const { dialect } = context;
  if (dialect.writes.whole) return dialectBatches(operation, records, returned);
  const fields = givenFields(meta, records);
  const query = dialect.writes.columnDefaults?.(tableName);
  const isRagged = query && unknown.some((field) => fields.includes(field));
  const defaults = isRagged ? (await context.session().run(compile(query, dialect, "read"), state.options)).rows : [];
  const defaultOf = ({ column, spec }: FieldMeta) =>
    spec.autoIncrement && dialect.writes.nextKey
      ? dialect.writes.nextKey
      : query
      ? `(${defaults.find(([name]) => String(name).toLowerCase() === column.toLowerCase())?.[1] ?? "NULL"})`
      : "DEFAULT";
  return insertBatches(operation, records, {
    fields,
    defaultOf,
    maxRows,
    storesNumbers: records.length >= MANY && storesNumbers(dialect, facts, fields),
    fromLists: records.length >= MANY && !state.suffix
      ? dialect.writes.fromLists?.(fields.map((field) => columnFacts(facts, field)?.sqlType ?? ""))
      : undefined,
    start: skipping?.start,
    tail: join([skipping?.clause, state.suffix, returning(dialect, returned)], " "),
  });
}

export async function insertNew(
  operation: WriteOperation,
  unknown: readonly FieldMeta[],
  facts: TableFacts | undefined,
): Promise<void> {
  const { context: { dialect }, meta, records, state } = operation;
  const canReturn = dialect.writes.returning.insert && !facts?.refusesReturning;
  const canRead = (canReturn || meta.key.length > 0) && (unknown.length > 0 || !facts?.mayHideRows);
  const fields = [...meta.fields.values()].filter((field) =>
    unknown.includes(field) || (canRead && (facts?.hasTriggers || mayAlter(dialect, facts, field, records)))
  );
  const isCounted = records.length >= MANY && fields.length === 1 && !!columnFacts(facts, fields[0]!)?.countsRows &&
    !facts!.hasTriggers && !state.suffix && givenFields(meta, records).every((field) => field !== fields[0]);
  const numbered = canReturn ? [] : keysToBeNumbered(operation, unknown);
  // Without RETURNING, a statement reports only its first key. The others need not follow it, so each row has its own.
  const batches = await batchesOf(
    operation,
    unknown,
    canReturn && !isCounted ? fields : [],
    numbered.length > 0 ? 1 : Infinity,
    facts,
  );
  // RETURNING shows a row as it was before the triggers that run after the insert.
  const readsBack = canRead && meta.key.length > 0 &&
    (canReturn ? !!facts?.hasTriggers : fields.length > numbered.length);
  const mayFailLate = !!facts?.hasTriggers ||
    unknown.some((field) =>
      anyValue(records, field, (value) => value instanceof Expression) || mayFillUnreadably(dialect, facts, field)
    );
  const need = state.suffix !== undefined && records.length > 1
    ? "several steps"
    : batches.length > 1 || readsBack || mayFailLate
    ? "one write"
    : "nothing";
  const rollsBack = (need !== "nothing" || operation.unit.atomic) && !operation.context.engine.driver.lacksTransactions;
  await operation.together(need, async (context) => {
    const results = await operation.sendAll(batches.map(({ statement }) => statement), context);
    let stored = 0;
    for (const [index, { records }] of batches.entries()) {
      const { insertId } = results[index]!;
      const rows = isCounted ? countedKeys(results[index]!) : results[index]!.rows;
      const affected = rows.length || results[index]!.affected;
      const [read, values] = canReturn
        ? [fields, rows]
        : [hasValues(records[0]!, meta.key) ? [] : numbered, [[insertId]]];
      stored += affected;
      if (affected < records.length && (unknown.length > 0 && (canReturn || affected === 0))) {
        throw rowsMissing(operation, affected, records.length);
      }
      try {
        if (affected >= records.length) receive(records, { fields: read }, values);
      } catch (error) {
        if (!rollsBack && state.suffix === undefined) await takeBack(operation, read, values);
        throw error;
      }
    }
    const missing = readsBack ? await readBack(operation, context, meta.key, records, { fields }) : [];
    if (missing.length > 0 && stored < records.length && !state.suffix) {
      throw rowsMissing(operation, records.length - missing.length, records.length);
    }
  });
}

function countedKeys({ insertId, affected }: Result): unknown[][] {
  const last = plainValue(insertId) as number | bigint;
  const keys: unknown[][] = [];
  for (let back = affected - 1; back >= 0; back--) {
    keys.push([typeof last === "number" ? last - back : last - BigInt(back)]);
  }
  return keys;
}

/** Without `RETURNING`, rows are read back by a key that is either given or numbered. */
function keysToBeNumbered({ meta }: WriteOperation, unknown: readonly FieldMeta[]): FieldMeta[] {
  const generated = meta.key.filter((field) => unknown.includes(field));
  if (unknown.length === 0 || (meta.key.length > 0 && generated.every(({ spec }) => spec.autoIncrement))) {
    return generated;
  }
  throw new OrmError(
    "UNSUPPORTED",
    `This server has no RETURNING, so Tributary cannot read what it stored in ${meta.name}.${
      (generated[0] ?? unknown[0])!.name
    }. Give the value.`,
  );
}

/** No table's facts foretell a numbered key beyond 2^53, so those rows have been stored without a transaction. */
async function takeBack(operation: WriteOperation, fields: readonly FieldMeta[], rows: Result["rows"]): Promise<void> {
  const { context: { dialect }, meta: { key }, tableName } = operation;
  if (key.length === 0 || !key.every((field) => fields.includes(field))) return;
  const keys = rows.map((row) => key.map((field) => storedValue(field, row[fields.indexOf(field)])));
  const test = withAlias(valuesCondition(dialect, key, tableName, keys, true).sql, dialect.quote(tableName.name));
  await operation.send(frag`DELETE FROM ${quoteTable(dialect, tableName)} WHERE ${test}`);
}

function rowsMissing({ meta }: WriteOperation, stored: number, given: number): OrmError {
  return new OrmError(
    "QUERY_FAILED",
    `The database stored ${stored} of ${given} ${meta.name} rows, so their keys cannot be matched to the records. ` +
      "A suffix or a trigger has dropped some. Use upsert() for rows that may exist.",
  );
}
