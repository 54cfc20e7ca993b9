// What a change drags along: the columns that point at a retyped key, and the foreign keys that stand in its way.

import { migrationFailed } from "../errors.ts";
import { isInteger } from "../model/column_type.ts";
import { tableKey, tableLabel } from "../model/naming.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import type { AnyChange } from "../sql/dialect/schema_details.ts";
import type { ColumnDef, ForeignKeyDef, TableDef } from "../sql/dialect/table_defs.ts";
import { leadingColumns } from "../sql/table_parts.ts";
import type { Catalog } from "./catalog.ts";
import { isWidening } from "./compare/column_types.ts";
import type { Survey } from "./survey.ts";

type Retyping = Extract<AnyChange, { kind: "modifyColumn" }>;

interface HeldKey {
  readonly table: TableDef;
  readonly key: ForeignKeyDef;
}

/** The changes, with those that the database needs beside them. */
export function withDependents(dialect: Dialect, found: Survey, given: readonly AnyChange[]): AnyChange[] {
  if (dialect.schema.rebuilding) return [...given];
  const { catalog } = found;
  const dropped = new Set(given.flatMap((change) => change.kind === "dropForeignKey" ? change.key : []));
  const kept = catalog.tables.flatMap((table) =>
    table.foreignKeys.filter((key) => !dropped.has(key)).map((key) => ({ table, key }))
  );
  const added = given.flatMap((change) => change.kind === "addForeignKey" ? change : []);
  const changes = withFollowers(dialect, found, given, [...kept, ...added]);
  if (!dialect.schema.exactForeignKeys) return changes;
  return changes.concat(
    kept.filter((held) => isInTheWay(catalog, changes, held)).flatMap((held): AnyChange[] => {
      checkTypes(dialect, catalog, changes, held);
      return [{ kind: "dropForeignKey", ...held }, { kind: "addForeignKey", table: held.table, key: { ...held.key } }];
    }),
  );
}

function isRetyping(change: AnyChange): change is Retyping {
  return change.kind === "modifyColumn" &&
    (change.column.sqlType !== change.from.sqlType || change.column.collation !== change.from.collation);
}

function holdsIntegers({ schema }: Dialect, { sqlType }: ColumnDef): boolean {
  const type = schema.readType(sqlType);
  return !!type && isInteger(type);
}

/** Gives the new type of an integer column to those that point at it, old or new, and to those that point at them. */
function withFollowers(
  dialect: Dialect,
  { catalog, wanted }: Survey,
  given: readonly AnyChange[],
  keys: readonly HeldKey[],
): AnyChange[] {
  const changes = [...given];
  const { normalType } = dialect.schema;
  const inheritsType = (table: TableDef, name: string) =>
    wanted.find((other) => other === table || catalog.find(other.table) === table)?.columns.some((column) =>
      catalog.sameNames([column.name], [name]) && !column.isExact
    );
  const leaders = changes.filter(isRetyping).filter(({ column }) => holdsIntegers(dialect, column));
  const followed = new Set<ColumnDef>();
  for (const leader of leaders) {
    for (const { table, key } of keys.filter(({ key }) => catalog.find(key.table) === leader.table)) {
      const name = key.columns.find((_, i) => catalog.sameNames([key.references[i]!], [leader.column.name]));
      if (name === undefined) continue;
      const from = outcomeOf(catalog, changes, table, name).column;
      const column = { ...from, sqlType: leader.column.sqlType };
      if (followed.has(from) || normalType(from.sqlType) === normalType(column.sqlType)) continue;
      if (!dialect.schema.exactForeignKeys && !(inheritsType(table, name) && isWidening(dialect, from, column))) {
        continue;
      }
      const change = replaceColumn(catalog, changes, table, column);
      followed.add(column);
      if (change.kind === "modifyColumn") leaders.push(change);
    }
  }
  return changes;
}

/** A column as the changes leave it, and the position of the one that has a say in it. */
function outcomeOf(
  catalog: Catalog,
  changes: readonly AnyChange[],
  table: TableDef,
  name: string,
): { column: ColumnDef; at: number } {
  const at = changes.findIndex((change) =>
    change.kind === "createTable"
      ? change.table.table === table.table
      : (change.kind === "addColumn" || change.kind === "modifyColumn") && change.table === table &&
        catalog.sameNames([change.column.name], [name])
  );
  const own = changes[at];
  return { at, column: own && "column" in own ? own.column : catalog.column(own?.table ?? table, name)! };
}

/** Edits the changes so that they leave a column as given, and returns the one that does so. */
function replaceColumn(catalog: Catalog, changes: AnyChange[], table: TableDef, column: ColumnDef): AnyChange {
  const { at, column: from } = outcomeOf(catalog, changes, table, column.name);
  const own = changes[at];
  return changes[own ? at : changes.length] = !own
    ? { kind: "modifyColumn", table, column, from }
    : "column" in own
    ? { ...own, column }
    : { ...own, table: { ...own.table, columns: own.table.columns.map((old) => old === from ? column : old) } };
}

/** Gives the text columns of new foreign keys the collation of their keys, where the two must be the same. */
export function withCollations(
  { schema }: Dialect,
  { catalog, wanted }: Survey,
  given: readonly AnyChange[],
): AnyChange[] {
  const changes = [...given];
  const usual = schema.details?.collation;
  for (const { table, key } of usual ? given.flatMap((change) => change.kind === "addForeignKey" ? change : []) : []) {
    const target = catalog.find(key.table) ?? wanted.find((other) => tableKey(other.table) === tableKey(key.table));
    for (const [i, name] of target ? key.columns.entries() : []) {
      const { column } = outcomeOf(catalog, changes, table, name);
      const collation = outcomeOf(catalog, changes, target!, key.references[i]!).column.collation ??
        target!.collation ?? usual!;
      if (!/char|text/i.test(column.sqlType) || /COLLATE|CHAR.*SET/i.test(column.sqlType)) continue;
      if (!collation.includes("_") || collation === (column.collation ?? table.collation ?? usual)) continue;
      replaceColumn(catalog, changes, table, { ...column, collation });
    }
  }
  return changes;
}

/** Whether the changes retype a column at either end of a foreign key, or drop the last index that it can use. */
function isInTheWay(catalog: Catalog, changes: readonly AnyChange[], { table, key }: HeldKey): boolean {
  const retypes = (end: TableDef | undefined, names: readonly string[]) =>
    changes.filter(isRetyping).some((change) =>
      change.table === end && names.some((name) => catalog.sameNames([name], [change.column.name]))
    );
  if (retypes(table, key.columns) || retypes(catalog.find(key.table), key.references)) return true;
  const usable = table.indexes.filter((index) => catalog.startsWith(leadingColumns(index), key.columns));
  return usable.length > 0 && !catalog.startsWith(table.primaryKey, key.columns) &&
    usable.every((index) => changes.some((change) => change.kind === "dropIndex" && change.index === index));
}

/** Refuses to drop a foreign key that could not be added again. */
function checkTypes(dialect: Dialect, catalog: Catalog, changes: readonly AnyChange[], { table, key }: HeldKey): void {
  const target = catalog.find(key.table);
  if (!target) return;
  const { normalType } = dialect.schema;
  const outcome = (end: TableDef, name: string) => outcomeOf(catalog, changes, end, name).column;
  for (const [i, name] of key.columns.entries()) {
    const [own, other] = [outcome(table, name), outcome(target, key.references[i]!)];
    if (![own, other].some((column) => holdsIntegers(dialect, column))) continue;
    if (normalType(own.sqlType) === normalType(other.sqlType)) continue;
    throw migrationFailed(
      `Cannot make ${tableLabel(table.table)}.${own.name} ${own.sqlType}: it points at ` +
        `${tableLabel(target.table)}.${other.name}, which is ${other.sqlType}. Give both the same type.`,
    );
  }
}
