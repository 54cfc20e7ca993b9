import { invalidQuery, UniqueViolationError } from "../../errors.ts";
import { fieldCondition } from "../../filter/field_conditions.ts";
import { combine } from "../../filter/logic.ts";
import { type Condition, type QueryState, withAlias } from "../../filter/query_state.ts";
import { anyValue } from "../../model/accessors.ts";
import { Expression } from "../../model/expression.ts";
import { type FieldMeta, valueAt } from "../../model/meta.ts";
import { renderCondition } from "../../plan/render_query.ts";
import type { ConflictAction, TableFacts } from "../../sql/dialect/writes.ts";
import { join, type Piece } from "../../sql/fragment.ts";
import { columnOf } from "../../sql/names.ts";
import { type Row, sameItems } from "../../support/objects.ts";
import { assign, differs, hasValues, valuesKey } from "../compare_and_copy.ts";
import { locking, matching, restricted } from "../match_records.ts";
import type { Conflict, WriteOperation } from "../operation.ts";
import { onCopyOfOwnTable } from "../own_table.ts";
import { findStored, readBack, writtenRows } from "../read_stored.ts";
import { assignments, givenFields, receive, returning } from "../statement_values.ts";
import { keepDigits } from "../stored_spellings.ts";
import { mayAlter } from "../table_effects.ts";
import { insertBatches } from "./batches.ts";
import { dialectBatches } from "./dialect_batches.ts";

/** Inserts records, or updates the rows that they conflict with, and gives each record its row's values. */
export async function upsert(
  operation: WriteOperation,
  conflict: Conflict,
  facts: TableFacts | undefined,
): Promise<void> {
  const { meta, records, state, context: { dialect } } = operation;
  const { on } = conflict;
  const names = on.map(({ name }) => name).join(", ");
  if (!records.every((record) => hasValues(record, on))) {
    throw invalidQuery(
      `Every ${meta.name} of an upsert needs ${names}, to find the row that it conflicts with. ` +
        "Give the value, or name other fields in { on }.",
    );
  }
  if (new Set(records.map((record) => valuesKey(record, on))).size < records.length) {
    throw invalidQuery(`Two ${meta.name} records of one upsert have the same ${names}. Keep only one of them.`);
  }
  const uniques = [meta.key, ...meta.indexes.flatMap(({ unique, fields }) => unique ? [fields] : [])]
    .filter((fields) => on.every((field) => fields.includes(field)));
  // MySQL would update a row that differs in the other fields, such as another tenant's.
  if (
    on.length === 1 && uniques.length > 0 && uniques.every(({ length }) => length > on.length) &&
    !operation.context.engine.indexes.isUnique(operation.tableName, on[0]!)
  ) {
    throw invalidQuery(
      `${meta.name} is not unique by ${names}, but by ${
        uniques[0]!.map(({ name }) => name).join(", ")
      }. Name all of those in { on }.`,
    );
  }
  const all = [...meta.fields.values()];
  const isLive = meta.indexes.some(({ live, fields }) =>
    live && fields.length === on.length && on.every((field) => fields.includes(field))
  );
  // Otherwise the row that a record ran into may be one that it must not touch, and only reading it back tells.
  const canReturn = dialect.writes.returning.insert && dialect.writes.upsertHasTarget && !facts?.refusesReturning;
  const live = isLive ? fieldCondition(dialect, meta.deletedAt!, null) : undefined;
  const defaultedIn = (record: Row) => operation.unit.defaulted.get(record) ?? [];
  const batchesOf = () => {
    // Records are grouped by the fields that they give, so that none overwrites a field with its default.
    const groups = Map.groupBy(
      records,
      (record) =>
        all.map((field) => valueAt(record, field) === undefined ? 0 : defaultedIn(record).includes(field) ? 1 : 2).join(
          "",
        ),
    );
    return [...groups.values()].flatMap((group) => {
      const fields = givenFields(meta, group);
      const action = conflictAction(
        operation,
        conflict,
        fields.filter((field) => !defaultedIn(group[0]!).includes(field)),
        isLive,
      );
      const returned = canReturn ? all : [];
      if (dialect.writes.whole) return dialectBatches(operation, group, returned, action);
      const clause = onCopyOfOwnTable(dialect, dialect.writes.onConflict(action), operation.tableName);
      const tail = join([clause, state.suffix, returning(dialect, returned)], " ");
      return insertBatches(operation, group, { fields, tail, maxRows: Infinity, defaultOf: () => "DEFAULT" });
    });
  };
  const rowsOf = (some: readonly Row[]) =>
    restricted({ ...writtenRows(operation), scoped: live }, matching(dialect, writtenRows(operation), on, some));
  for (const record of records) await keepDigits(operation, record, () => rowsOf([record]));
  const update = Array.isArray(conflict.update) ? undefined : conflict.update as Row | undefined;
  if (update) await keepDigits(operation, update, () => rowsOf(records));
  const computed = all.filter((field) =>
    anyValue([...records, update ?? {}], field, (value) => value instanceof Expression)
  );
  const wanted = { fields: all, optional: all.filter((field) => !computed.includes(field)) };
  const refusal = () =>
    new UniqueViolationError(
      "UNIQUE_VIOLATION",
      `The upsert of ${meta.name} conflicts with a row that it may not update. ` +
        `Either the conflict is on another unique index than the one on ${names}, ` +
        "or the row is outside the chain's conditions.",
      { table: operation.tableName.name },
    );
  const { condition } = operation;
  let batches = batchesOf();
  const readsBack = !canReturn || !!facts?.hasTriggers;
  await operation.together(
    condition && records.length > 1
      ? "several steps"
      : batches.length > 1 || readsBack || computed.length > 0
      ? "one write"
      : "nothing",
    async (context) => {
      const find = (filter: Condition | undefined, some: readonly Row[], as = (state: QueryState) => state) =>
        findStored(context, as({ ...writtenRows(operation), scoped: combine("AND", live, filter) }), on, some);
      const needsKeys = !dialect.writes.upsertHasTarget && !sameItems(on, meta.key);
      const existing = needsKeys || (!canReturn && condition) ? await find(undefined, records) : new Map<Row, Row>();
      // The statement will not say which rows it has left alone, and afterwards they may match the condition or not.
      if (
        !canReturn && condition && (await find(condition, [...existing.keys()], locking)).size < existing.size
      ) throw refusal();
      if (needsKeys) {
        // The primary key is tried first, so a record that has its row's key meets that row and no other.
        for (const [record, row] of existing) assign(meta.key, record, row);
        batches = batchesOf();
      }
      const fresh = !canReturn && condition ? records.filter((record) => !existing.has(record)) : [];
      const results = await operation.sendAll(batches.map(({ statement }) => statement), context);
      for (const [i, { records }] of batches.entries()) {
        const { rows } = results[i]!;
        if (canReturn && rows.length < records.length) throw refusal();
        receive(records, wanted, rows);
      }
      // A row that someone else has inserted meanwhile was either within the condition, or is unlike the record.
      const within = await find(condition, fresh, locking);
      for (const [record, row] of await find(undefined, fresh.filter((record) => !within.has(record)), locking)) {
        const plain = all.filter((field) => !computed.includes(field) && !mayAlter(dialect, facts, field, [record]));
        if (!facts?.hasTriggers && differs(plain, record, row)) throw refusal();
      }
      const missing = readsBack ? await readBack(operation, context, on, records, wanted, live) : [];
      if (missing.length > 0 && !canReturn) throw refusal();
    },
  );
}

function conflictAction(
  operation: WriteOperation,
  { on, update }: Conflict,
  given: readonly FieldMeta[],
  isLive: boolean,
): ConflictAction {
  const { context, meta, condition, settings } = operation;
  const { dialect } = context;
  const alias = dialect.quote(operation.tableName.name);
  const values = new Map<FieldMeta, Piece>();
  const take = (field: FieldMeta) => values.set(field, dialect.writes.proposed(dialect.quote(field.column)));
  if (update === undefined) {
    given.filter((field) => field !== meta.createdAt && !meta.key.includes(field)).forEach(take);
  } else if (Array.isArray(update)) update.filter((field) => given.includes(field)).forEach(take);
  else for (const { field, value } of assignments(dialect, meta, update as Row)) values.set(field, value);
  for (const field of on) values.delete(field);
  if (values.size > 0 && meta.updatedAt && !values.has(meta.updatedAt)) take(meta.updatedAt);
  if (meta.version) {
    values.delete(meta.version);
    if (values.size > 0) values.set(meta.version, `${columnOf(dialect, alias, meta.version)} + 1`);
  }
  // After an upsert the record exists, even if the row that it met was soft-deleted.
  if (meta.deletedAt && !values.has(meta.deletedAt)) take(meta.deletedAt);
  // A row that is set to itself is still returned and locked, unlike one that is left alone.
  if (values.size === 0) values.set(on[0]!, columnOf(dialect, alias, on[0]!));
  return {
    columns: on.map(({ column }) => dialect.quote(column)),
    among: isLive ? `${dialect.quote(meta.deletedAt!.column)} IS NULL` : undefined,
    assignments: [...values].map(([field, value]) => ({ column: dialect.quote(field.column), value })),
    guard: condition ? withAlias(renderCondition(context, condition, settings, []), alias) : [],
  };
}
