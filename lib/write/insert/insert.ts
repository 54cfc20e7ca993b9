import { UniqueViolationError } from "../../errors.ts";
import { anyValue } from "../../model/accessors.ts";
import type { FieldMeta } from "../../model/meta.ts";
import { quoteTable } from "../../sql/names.ts";
import type { WriteOperation } from "../operation.ts";
import { checkExact, leaveGenerated } from "../statement_values.ts";
import { spellForeignKeys } from "../stored_spellings.ts";
import { tableFactsOf } from "../table_effects.ts";
import { checkRequired } from "./batches.ts";
import { insertNew, isUnknown } from "./new_rows.ts";
import { insertSkipping } from "./skip_duplicates.ts";
import { insertBulk } from "./unread_rows.ts";
import { upsert } from "./upsert.ts";

/** The `insert` step: writes the records, and gives them their keys and defaults as the database reports them. */
export async function insert(operation: WriteOperation): Promise<void> {
  const { records, meta, unit } = operation;
  leaveGenerated(meta, records, unit.updatesNested || !!operation.conflict);
  // An upsert finds its rows by their values, which must stay known.
  if (!operation.conflict) spellForeignKeys(operation, records);
  const unknown = [...meta.fields.values()].filter((field) => anyValue(records, field, isUnknown));
  checkRequired(operation, unknown);
  await checkExact(operation, records);
  const facts = await tableFactsOf(operation);
  try {
    if (operation.conflict) await upsert(operation, operation.conflict, facts);
    else {await { skipDuplicates: insertSkipping, bulk: insertBulk, plain: insertNew }[operation.mode ?? "plain"](
        operation,
        unknown,
        facts,
      );}
  } catch (error) {
    throw withKeyHint(operation, unknown, error);
  }
  if (operation.mode !== "bulk") operation.affected = operation.records.length;
  if (unit.progress.size > 0) { for (const record of operation.records) unit.progress.set(record, "stored"); }
}

/** Says how to mend a key that numbers itself from below the keys that rows were given. */
function withKeyHint(
  { context: { dialect }, tableName }: WriteOperation,
  unknown: readonly FieldMeta[],
  error: unknown,
): unknown {
  if (!(error instanceof UniqueViolationError) || error.columns?.length !== 1) return error;
  const key = unknown.find(({ spec, column }) => spec.autoIncrement && column === error.columns![0]);
  const fix = key && dialect.writes.catchUpKey?.(quoteTable(dialect, tableName), key.column);
  if (!fix) return error;
  const message = `${error.message} Rows that were given their keys have left its sequence behind. Advance it: ${fix}`;
  return new UniqueViolationError(error.code, message, error, { cause: error.cause });
}
