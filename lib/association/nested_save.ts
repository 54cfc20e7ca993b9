// Saves the related records that come with a write, a whole relation at a time.

import { invalidQuery, RecordNotFoundError } from "../errors.ts";
import type { QueryState } from "../filter/query_state.ts";
import { type FieldMeta, type ModelMeta, type RelationMeta, setValueAt } from "../model/meta.ts";
import { ReadBuilder } from "../query/read_builder.ts";
import type { Row } from "../support/objects.ts";
import { assign, carry, difference, differs, hasValues, valuesKey } from "../write/compare_and_copy.ts";
import { copyValues } from "../write/drafts.ts";
import { needOfHooks } from "../write/hooks_and_timestamps.ts";
import { matching, restricted, sibling } from "../write/match_records.ts";
import type { WriteContext, WriteOperation } from "../write/operation.ts";
import { createRecords, updateRecord, updateRows } from "../write/start_operation.ts";
import type { UnitOfWork } from "../write/unit_of_work.ts";
import { checkNeverStored } from "../write/version.ts";
import { changesOf, checkIsNoKeylessCopy, editsOf, findExisting } from "./existing_records.ts";
import { addPairs } from "./join_table.ts";
import { keyCounts } from "./key_or_owner.ts";
import { relatedQuery } from "./related_query.ts";
import { unlinkChildren } from "./unlink.ts";

/** Some records of one model, and the call that they are part of. A `WriteOperation` is one. */
type Batch =
  & Pick<WriteOperation, "context" | "state" | "unit" | "records">
  & Partial<Pick<WriteOperation, "changes" | "columnsOnly">>;

function relationsOf({ state, records, columnsOnly }: Batch, owners: boolean): RelationMeta[] {
  if (columnsOnly) return [];
  return [...state.model.relations.values()].filter(({ kind, name }) =>
    (kind === "belongsTo") === owners && records.some((record) => record[name])
  );
}

function relatedTo(record: Row, { name, many }: RelationMeta): readonly Row[] {
  return !record[name] ? [] : many ? record[name] as Row[] : [record[name] as Row];
}

function checkHaveKeys({ unit, records }: Batch, relation: RelationMeta): void {
  for (const record of unit.updatesNested ? records.filter((record) => unit.before.has(record)) : []) {
    for (const related of relatedTo(record, relation)) checkIsNoKeylessCopy(relation.target, related, relation);
  }
}

/** The `saveOwners` step: saves what the records belong to, and points their foreign keys at it. */
export async function saveOwners(batch: Batch): Promise<void> {
  const { context, state, unit, records } = batch;
  await checkNullOwners(batch);
  for (const relation of relationsOf(batch, true)) {
    const { name, link: { foreign, referenced } } = relation;
    checkHaveKeys(batch, relation);
    await storeRelated(
      context,
      sibling(state, relation.target),
      unit,
      records.flatMap((record) => relatedTo(record, relation)),
    );
    for (const record of records.filter((record) => record[name])) {
      const values = pointerTo(relation, record[name] as Row, referenced, foreign);
      const before = unit.before.get(record);
      const disagree = differs(foreign, record, values);
      if (disagree && keyCounts(unit, relation, record, values)) {
        delete record[name];
        continue;
      }
      if (batch.changes && before && (!unit.updatesNested || disagree || differs(foreign, values, before))) {
        assign(foreign, batch.changes, values);
      }
      assign(foreign, record, values);
    }
  }
}

/** A loaded record has `null` for an owner that a condition or soft delete hid, which is no request to unlink it. */
async function checkNullOwners({ context, state, unit, records }: Batch): Promise<void> {
  for (const relation of state.model.relations.values()) {
    const { name, kind, link: { foreign } } = relation;
    for (const record of kind === "belongsTo" ? records : []) {
      if (record[name] !== null || !hasValues(record, foreign)) continue;
      const before = unit.before.get(record);
      if (!before || differs(foreign, record, before)) delete record[name];
      else if (await new ReadBuilder(context, relatedQuery(context, state, relation, record)).exists()) {
        throw invalidQuery(
          `${state.model.name}.${name} is null, but ${
            foreign[0]!.name
          } is set. To unlink, set that to null; otherwise leave ${name} out.`,
        );
      }
    }
  }
}

/** The `saveDependents` step: saves the records that point at these, and the rows of join tables. */
export async function saveDependents(batch: Batch): Promise<void> {
  for (const relation of relationsOf(batch, false)) {
    checkHaveKeys(batch, relation);
    await attach(batch, relation);
  }
}

/**
 * Saves the records that a batch holds under one relation, and makes them its own. `extra` goes into new join rows.
 * With `replaces`, the children that an owner had before are unlinked.
 */
export async function attach(
  batch: Batch,
  relation: RelationMeta,
  extra: Row = {},
  replaces = !relation.many,
): Promise<void> {
  const { context, state, unit, records } = batch;
  const { link, polymorphic, target } = relation;
  const pairs = records.flatMap((record) => relatedTo(record, relation).map((related) => [record, related] as const));
  const children = pairs.map(([, child]) => child);
  if (relation.through) {
    await storeRelated(context, sibling(state, target), unit, children);
    const { link: toTarget, model } = relation.through;
    const rows = pairs.map(([owner, child]) => ({
      ...copyValues(model, extra),
      ...pointerTo(relation, owner, link.referenced, link.foreign),
      ...pointerTo(relation, child, toTarget.referenced, toTarget.foreign),
    }));
    return await addPairs(
      context,
      sibling(state, model),
      unit,
      relation,
      rows,
      records.some((record) => unit.before.has(record)),
    );
  }
  const owners = new Map<Row, Row>();
  for (const [owner, child] of pairs) {
    if ((owners.get(child) ?? owner) !== owner) {
      throw invalidQuery(
        `One ${target.name} object is in the ${relation.name} of two ${state.model.name} records, ` +
          "and can belong to only one. Give each its own object.",
      );
    }
    owners.set(child, owner);
    const pointer = pointerTo(relation, owner, link.referenced, link.foreign);
    const [moved] = Object.keys(difference(link.foreign.filter((field) => target.key.includes(field)), child, pointer));
    if (moved) {
      throw invalidQuery(
        `Cannot move this ${target.name} to another ${state.model.name}: ${moved} is part of its key. ` +
          "Create a new record there.",
      );
    }
    assign(link.foreign, child, pointer);
    if (polymorphic) setValueAt(child, polymorphic.field, polymorphic.value);
  }
  for (const owner of replaces ? records : []) {
    if (owner[relation.name] && unit.before.has(owner)) {
      await unlinkChildren(batch, relation, owner, relatedTo(owner, relation), "others");
    }
  }
  await storeRelated(
    context,
    sibling(state, target),
    unit,
    children,
    polymorphic ? [...link.foreign, polymorphic.field] : link.foreign,
  );
}

/** The values by which other rows point at a record. */
export function pointerTo(
  { owner, name }: RelationMeta,
  record: Row,
  referenced: readonly FieldMeta[],
  foreign: readonly FieldMeta[],
): Row {
  if (hasValues(record, referenced)) return carry(record, referenced, foreign);
  const { model, name: field } = referenced[0]!;
  throw invalidQuery(`Cannot use ${owner.name}.${name}: the ${model.name} has no ${field} yet. Save it first.`);
}

/** Creates the records that have no row. Those that have one get its values, and their `linking` fields are written. */
async function storeRelated(
  context: WriteContext,
  state: QueryState,
  unit: UnitOfWork,
  all: readonly Row[],
  linking: readonly FieldMeta[] = [],
): Promise<void> {
  const { model } = state;
  const distinct = [...new Set(all)];
  const fresh = distinct.filter((record) => !unit.progress.has(record));
  const savedEarlier = linking.length > 0 ? distinct.filter((record) => unit.progress.get(record) === "stored") : [];
  const stored = await findExisting(context, state, [...fresh, ...savedEarlier]);
  const { unique, copies } = oncePerKey(model, fresh.filter((record) => !stored.has(record)));
  for (const record of fresh) unit.progress.set(record, stored.has(record) ? "stored" : "started");
  for (const record of unique) checkIsNotReference(model, record, linking);
  if (unit.updatesNested) checkNeverStored(model, unique);
  await createRecords(context, state, unit, unique);
  for (const [copy, original] of copies) Object.assign(copy, copyValues(model, original));

  const existing: Batch = { context, state, unit, records: fresh.filter((record) => stored.has(record)) };
  for (const [record, row] of stored) {
    const given = unit.updatesNested ? editsOf(unit, model, record, row) : difference(linking, record, row);
    assign(model.fields.values(), Object.assign(record, copyValues(model, row)), given);
    unit.before.set(record, row);
  }
  await saveOwners(existing);
  await writeChanges(existing, stored);
  await saveDependents(existing);
}

/** Two objects with the key of one new record, as parsed JSON has them, are that one record. */
function oncePerKey(model: ModelMeta, records: readonly Row[]): { unique: Row[]; copies: [Row, Row][] } {
  const firsts = new Map<unknown, Row>();
  const copies: [Row, Row][] = [];
  for (const record of records) {
    const key = hasValues(record, model.key) ? valuesKey(record, model.key) : record;
    const first = firsts.get(key);
    const isCopy = first &&
      [[first, record], [record, first]].every(([a, b]) => Object.keys(changesOf(model, a!, b!)).length === 0);
    if (isCopy) copies.push([record, first]);
    else firsts.set(first ? record : key, record);
  }
  return { unique: [...firsts.values()], copies };
}

/** An object with nothing but a key that the database generates means a row that should exist. */
function checkIsNotReference(model: ModelMeta, record: Row, linking: readonly FieldMeta[]): void {
  if (!model.key[0]?.spec.autoIncrement || !hasValues(record, model.key)) return;
  const others = [...model.fields.values()].filter((field) => !model.key.includes(field) && !linking.includes(field));
  if (Object.keys(assign(others, {}, record)).length === 0) throw new RecordNotFoundError(model.name);
}

/** Records that need no hooks and change alike, as when they move to one parent, share a statement. */
async function writeChanges({ context, state: chain, unit }: Batch, stored: ReadonlyMap<Row, Row>): Promise<void> {
  const state = { ...chain, unscoped: true };
  const { model } = state;
  const changed = [...stored].map(([record, previous]) => ({
    record,
    previous,
    changes: changesOf(model, record, previous),
  }))
    .filter(({ changes }) => Object.keys(changes).length > 0);
  const isPlain = !unit.updatesNested && !model.version && needOfHooks(context, model, "update") === "nothing" &&
    typeof model.options.table !== "function";
  const fields = [...model.fields.values()];
  for (const group of Map.groupBy(changed, (item) => isPlain ? valuesKey(item.changes, fields) : item).values()) {
    const [{ previous, changes }] = group as [typeof group[0]];
    const records = group.map(({ record }) => record);
    const result = group.length > 1 ? changes : {};
    if (group.length > 1) {
      await updateRows(context, restricted(state, matching(context.dialect, state, model.key, records)), unit, changes);
    } else await updateRecord(context, state, unit, { record: result, previous, changes });
    for (const record of records) assign(fields, record, result);
  }
}
