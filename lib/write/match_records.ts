// Makes the queries by which a write finds the rows of its records.

import { valuesCondition, withSpellings } from "../filter/field_conditions.ts";
import { combine } from "../filter/logic.ts";
import { blankState, type Condition, type QueryState, tableIn } from "../filter/query_state.ts";
import type { Value } from "../model/column_type.ts";
import { type FieldMeta, type ModelMeta, valueAt } from "../model/meta.ts";
import { tableKey, toTableName } from "../model/naming.ts";
import { storedKeys, storedValue } from "../model/stored_key.ts";
import { fieldDecoder } from "../model/values/decode.ts";
import { encodeLoaded } from "../model/values/encode.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import { type Row, sameItems } from "../support/objects.ts";
import { fingerprint } from "./compare_and_copy.ts";

/** The stored values of a loaded record's key, unless the record has been given another key since. */
export function storedKeyOf(fields: readonly FieldMeta[], record: Row): Value[] | undefined {
  const stored = storedKeys.get(record);
  const { name, key } = fields[0]!.model;
  if (stored?.model !== name || stored.exact.length !== key.length || !sameItems(fields, key)) return undefined;
  const isKept = key.every((field, i) =>
    fingerprint(field, fieldDecoder(field)(stored.decoded[i])) === fingerprint(field, valueAt(record, field))
  );
  return isKept ? key.map((field, i) => storedValue(field, stored.exact[i])) : undefined;
}

/** The condition that the fields hold the values of one of the records. */
export function matching(
  dialect: Dialect,
  state: QueryState,
  fields: readonly FieldMeta[],
  records: readonly Row[],
): Condition {
  const table = tableIn(state);
  const keys = records.map((record) => storedKeyOf(fields, record));
  const others = records.filter((_, i) => !keys[i]);
  const rows = others.map((record) => fields.map((field) => encodeLoaded(field, valueAt(record, field))));
  const byValue = valuesCondition(
    dialect,
    fields,
    table,
    withSpellings(fields, rows, (row, i) => valueAt(others[row]!, fields[i]!)),
  );
  if (others.length === records.length) return byValue;
  const exactly = valuesCondition(dialect, fields, table, keys.filter((key) => key !== undefined), true);
  return others.length === 0 ? exactly : combine("OR", exactly, byValue)!;
}

/** The query with a condition that no `or` loosens. */
export function restricted(state: QueryState, condition: Condition | undefined): QueryState {
  return { ...state, scoped: combine("AND", state.scoped, condition) };
}

/** The query on the table that holds this record, where the model computes that. */
export function onTableOf(state: QueryState, record: Row): QueryState {
  const { table } = state.model.options;
  return typeof table === "function" && !state.table ? { ...state, table: toTableName(table(record as never)) } : state;
}

/** The records by the table that holds them. */
export function byTable(state: QueryState, records: readonly Row[]): [QueryState, readonly Row[]][] {
  if (typeof state.model.options.table !== "function" || state.table) return [[state, records]];
  const groups = Map.groupBy(records, (record) => tableKey(onTableOf(state, record).table!));
  return [...groups.values()].map((group) => [onTableOf(state, group[0]!), group]);
}

/** A query on another model, with the settings, signal and logger of this one. */
export function sibling({ settings, options }: QueryState, model: ModelMeta): QueryState {
  return { ...blankState(model), settings, options };
}

/** The query as a locking read, which sees the newest rows where a transaction's snapshot might not. */
export function locking(state: QueryState): QueryState {
  return { ...state, lock: { strength: "update", contended: "wait" } };
}
