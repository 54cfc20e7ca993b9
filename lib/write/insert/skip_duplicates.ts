import { needsTransaction } from "../../connection/transaction/last_write.ts";
import { type OrmError, UniqueViolationError } from "../../errors.ts";
import { anyValue } from "../../model/accessors.ts";
import { isDocument } from "../../model/column_type.ts";
import { Expression } from "../../model/expression.ts";
import { type FieldMeta, valueAt } from "../../model/meta.ts";
import type { TableFacts } from "../../sql/dialect/writes.ts";
import { control } from "../../sql/statement.ts";
import type { Row } from "../../support/objects.ts";
import { assign, differs } from "../compare_and_copy.ts";
import { type WriteContext, WriteOperation } from "../operation.ts";
import { receive } from "../statement_values.ts";
import { mayAlter } from "../table_effects.ts";
import { batchesOf, insertNew, isUnknown } from "./new_rows.ts";

/** A statement has passed over more than duplicates. Inserting its rows one by one gives the database's own error. */
class OtherFault extends Error {}

/** Inserts the records that conflict with no row, nor with one before them, and leaves only those in the operation. */
export async function insertSkipping(
  operation: WriteOperation,
  unknown: readonly FieldMeta[],
  facts: TableFacts | undefined,
): Promise<void> {
  const { context, meta, records, state: { options }, unit } = operation;
  const { skipping, returning, whole } = context.dialect.writes;
  // A dialect that writes its inserts whole has no place for the clause.
  const canTell = skipping && !whole && returning.insert && !facts?.hasTriggers && !facts?.mayHideRows &&
    !unknown.some((field) => anyValue(records, field, (value) => value instanceof Expression));
  const { lacksTransactions } = context.engine.driver;
  const attempt = <T>(work: (context: WriteContext) => Promise<T>) =>
    lacksTransactions ? work(context) : context.atomically(options, work);
  const together = canTell &&
    await attempt((context) => insertTogether(operation, context, unknown, facts))
      .catch((error) => error instanceof OtherFault ? undefined : Promise.reject(error));
  if (together) { for (const [record, row] of together) assign(meta.fields.values(), record, row); }
  if (!together && lacksTransactions && records.length > 1) throw needsTransaction("Skipping duplicates one by one");
  const stored = new Set(together ? together.keys() : []);
  for (const record of together ? [] : records) {
    try {
      await attempt((context) => {
        const own = unknown.filter((field) => isUnknown(valueAt(record, field)));
        return insertNew(new WriteOperation(context, operation.state, unit, [record]), own, facts);
      });
      stored.add(record);
    } catch (error) {
      if (!(error instanceof UniqueViolationError) && (error as OrmError).code !== "EXCLUSION_VIOLATION") throw error;
    }
  }
  for (const record of records) if (!stored.has(record)) unit.skipped.add(record);
  operation.records = [...stored];
}

/** The row of each record that was stored. Rows come back in the records' order, so each is the next that it equals. */
async function insertTogether(
  operation: WriteOperation,
  context: WriteContext,
  unknown: readonly FieldMeta[],
  facts: TableFacts | undefined,
): Promise<Map<Row, Row>> {
  const { dialect } = context;
  const skipping = dialect.writes.skipping!;
  const fields = [...operation.meta.fields.values()];
  const telling = fields.filter((field) =>
    !isDocument(field.type) && field.type.kind !== "custom" && !mayAlter(dialect, facts, field, operation.records)
  );
  const stored = new Map<Row, Row>();
  const inner = new WriteOperation(context, operation.state, operation.unit, operation.records);
  const batches = await batchesOf(inner, unknown, fields, Infinity, facts, skipping);
  const { faults } = skipping;
  const results = faults ? [] : await operation.sendAll(batches.map(({ statement }) => statement), context);
  for (const [i, { statement, records }] of batches.entries()) {
    const { rows } = results[i] ?? await operation.send(statement, context);
    if (faults && !(await operation.send(control(faults.query), context)).rows.every(faults.isDuplicate)) {
      throw new OtherFault();
    }
    const read = rows.map((): Row => ({}));
    receive(read, { fields }, rows);
    let next = 0;
    for (const record of records) {
      if (next < read.length && !differs(telling, record, read[next]!)) {
        stored.set(record, read[next++]!);
      }
    }
    if (next < read.length) throw new OtherFault();
  }
  return stored;
}
