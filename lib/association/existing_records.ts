// Finds the rows of records that come with a key, and what has to be written of them.

import { invalidQuery, RecordNotFoundError } from "../errors.ts";
import { fieldCondition } from "../filter/field_conditions.ts";
import { combine } from "../filter/logic.ts";
import { gte, lt } from "../filter/operators.ts";
import type { Condition, QueryState } from "../filter/query_state.ts";
import { type ModelMeta, type RelationMeta, valueAt } from "../model/meta.ts";
import { NO_KEY, storedKeys } from "../model/stored_key.ts";
import { nanosecondsOf } from "../model/values/time.ts";
import { ReadBuilder } from "../query/read_builder.ts";
import { chunks, type Row } from "../support/objects.ts";
import { assign, difference, hasValues } from "../write/compare_and_copy.ts";
import { byTable, restricted, sibling } from "../write/match_records.ts";
import type { WriteContext } from "../write/operation.ts";
import { findStored, identityOf } from "../write/read_stored.ts";
import type { UnitOfWork } from "../write/unit_of_work.ts";
import { versionOf } from "../write/version.ts";

/** The rows of the records that have a key. A soft-deleted one counts only for a record that says it is deleted. */
export async function findExisting(
  context: WriteContext,
  state: QueryState,
  records: readonly Row[],
): Promise<Map<Row, Row>> {
  const { model, table, unscoped } = state;
  const keyed = records.filter((record) => hasValues(record, model.key));
  const stored = await findStored(context, { ...sibling(state, model), table, unscoped: true }, model.key, keyed, true);
  if (
    model.deletedAt && !unscoped && [...stored].some(([record, row]) => row.deletedAt !== null && !record.deletedAt)
  ) {
    throw new RecordNotFoundError(model.name);
  }
  return stored;
}

/** How a record differs from a row. A copy's old times are no changes. */
export function changesOf(model: ModelMeta, record: Row, stored: Row): Row {
  const fields = [...model.fields.values()].filter((field) =>
    field !== model.createdAt && field !== model.updatedAt && !model.key.includes(field)
  );
  return difference(fields, record, stored);
}

/**
 * What `save` writes of a record. A loaded graph may hold one row at several places, so each copy is compared with the
 * row as it was before this call: otherwise an untouched copy would undo the changes of another.
 */
export function editsOf(unit: UnitOfWork, model: ModelMeta, record: Row, stored: Row): Row {
  const id = model.name + identityOf(stored, model.key);
  const known = unit.rows.get(id) ?? { original: stored, edits: {} };
  unit.rows.set(id, known);
  const edits = changesOf(model, record, known.original);
  if (model.version && Object.keys(edits).length > 0) versionOf(model, record);
  const shared = [...model.fields.values()].filter((field) => Object.keys(assign([field], {}, known.edits)).length > 0);
  const [clash] = Object.keys(difference(shared, edits, known.edits));
  if (clash) {
    throw invalidQuery(
      `Two copies of one ${model.name} give ${clash} different new values. ` +
        "Make the copies agree, or use one object in both places.",
    );
  }
  assign(model.fields.values(), known.edits, edits);
  return edits;
}

/** Refuses to `save` as new what was loaded from a row. `place` is the relation that holds it, if any does. */
export function checkIsNoKeylessCopy(model: ModelMeta, record: Row, place?: RelationMeta): void {
  if (storedKeys.get(record) !== NO_KEY || (model.key.length > 0 && (!place || hasValues(record, model.key)))) return;
  const [cause, fix] = model.key.length > 0
    ? ["it was loaded without its key", `Select ${model.key.map(({ name }) => name).join(" and ")}`]
    : ["the model has no primary key", "Declare one, or use where(…).update()"];
  const other = place ? `To leave ${place.name} alone, omit it from the save.` : "To add a row, use create().";
  throw invalidQuery(`Saving this ${model.name} would store its row twice, because ${cause}. ${fix}. ${other}`);
}

/**
 * A copy of a `Date` has lost the digits below a millisecond, so a record with one in its key misses its own row. On
 * SQLite no index serves a range of times, and each new record would cost a scan.
 */
export async function checkIsNoRoundedCopy(
  context: WriteContext,
  state: QueryState,
  fresh: readonly Row[],
): Promise<void> {
  const { model, table } = state;
  const { dialect } = context;
  if (dialect.schema.storesAnyValue || !model.key.some(({ type }) => type.kind === "timestamp")) return;
  const isRound = (value: unknown): value is Date => value instanceof Date && nanosecondsOf(value) === 0;
  const near = (record: Row) =>
    model.key.flatMap((field) => {
      const value = valueAt(record, field);
      const tests = isRound(value) ? [gte(value), lt(new Date(value.getTime() + 1))] : [value];
      return tests.map((test): Condition | undefined => fieldCondition(dialect, field, test));
    }).reduce((all, test) => combine("AND", all, test));
  const copies = fresh.filter((record) =>
    hasValues(record, model.key) && model.key.some((field) => isRound(valueAt(record, field)))
  );
  for (const [query, records] of byTable({ ...sibling(state, model), table, unscoped: true }, copies)) {
    for (const some of chunks(records, 100)) {
      const anyNear = some.map(near).reduce((any, test) => combine("OR", any, test));
      if (!await new ReadBuilder(context, restricted(query, anyNear)).exists()) continue;
      throw invalidQuery(
        `The key of this ${model.name} differs from a stored one by less than a millisecond, as that of a copied record does. ` +
          "Save the record that was loaded. To add a row, use create().",
      );
    }
  }
}
