// The changes behind the calls that name one thing to do, such as `addColumn`. `diff.ts` finds those of `autoMigrate`.

import { migrationFailed } from "../errors.ts";
import type { FieldMeta, RelationMeta } from "../model/meta.ts";
import type { TableName } from "../model/model.ts";
import { tableLabel, toTableName } from "../model/naming.ts";
import { checkActions } from "../model/relation.ts";
import { mentions } from "../sql/definitions.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import type { AnyChange } from "../sql/dialect/schema_details.ts";
import type { ColumnDef, ForeignKeyDef, TableDef } from "../sql/dialect/table_defs.ts";
import { leadingColumns } from "../sql/table_parts.ts";
import { show, suggest } from "../support/messages.ts";
import type { Catalog } from "./catalog.ts";
import { columnRemoval, removal } from "./changes.ts";
import { modified } from "./compare/columns.ts";
import { diff, pairOf } from "./compare/diff.ts";
import { additions } from "./compare/finding.ts";
import { objectFindings } from "./compare/objects.ts";
import { withDependents } from "./dependents.ts";
import { generatedName } from "./generated_names.ts";
import type { Survey } from "./survey.ts";
import type { KeyActions } from "./types.ts";

export function dropTables(dialect: Dialect, { catalog, wanted }: Survey, names: readonly TableName[]): AnyChange[] {
  const found = [...names, ...wanted.map(({ table }) => table)].flatMap((name) => catalog.find(name) ?? []);
  const tables = new Set(
    found.filter(({ view, partitionOf }) =>
      !view && !(partitionOf && found.includes(catalog.find(partitionOf.table)!))
    ),
  );
  for (const other of catalog.tables.filter((table) => !tables.has(table) && !table.partitionOf)) {
    const key = other.foreignKeys.find(({ table }) => tables.has(catalog.find(table)!));
    if (!key) continue;
    const [target, holder] = [tableLabel(key.table), tableLabel(other.table)];
    throw migrationFailed(`Cannot drop ${target}: ${holder} points at it. Drop both, or remove that foreign key.`);
  }
  return [...tables].flatMap((table) => removal(table, dialect));
}

/** The column, and those of its indexes and foreign keys whose other columns exist. */
export function addColumn(dialect: Dialect, found: Survey, table: TableDef, column: string): AnyChange[] {
  const { catalog, wanted } = found;
  if (catalog.column(table, column)) throw migrationFailed(`${tableLabel(table.table)}.${column} exists already.`);
  const isPossible = (names: readonly string[]) =>
    names.includes(column) && names.every((name) => name === column || catalog.column(table, name));
  const columnsOf = (change: AnyChange) =>
    "constraint" in change
      ? wanted.flatMap(({ columns }) => columns).map(({ name }) => name).filter((name) =>
        mentions(change.constraint.sql, name, dialect.lexicon)
      )
      : "column" in change
      ? [change.column.name]
      : "index" in change
      ? change.index.columns
      : "key" in change
      ? change.key.columns
      : [];
  return additions(diff(dialect, found))
    .filter((change) => "object" in change || (change.table === table && isPossible(columnsOf(change))));
}

export function modifyColumn(dialect: Dialect, found: Survey, table: TableDef, field: FieldMeta): AnyChange[] {
  const from = existingColumn(found.catalog, table, field.column);
  const wanted = found.wanted.find(({ model }) => model === field.model)!;
  const goal = wanted.columns.find((column) => column.field === field)!;
  const { column, differences } = modified(pairOf(dialect, found, wanted, table), goal, from);
  const types = additions([...objectFindings(dialect, found)]);
  if (differences.length === 0) return types;
  return withDependents(dialect, found, [...types, { kind: "modifyColumn", table, column, from }]);
}

export function dropColumn(dialect: Dialect, catalog: Catalog, table: TableDef, name: string): AnyChange[] {
  const column = existingColumn(catalog, table, name);
  if (!table.primaryKey.includes(column.name)) return columnRemoval(dialect, table, column);
  throw migrationFailed(`Cannot drop ${column.name}: it is part of the primary key.`);
}

export function addIndex(
  catalog: Catalog,
  table: TableDef,
  wanted: { columns: readonly string[]; name: string | undefined; unique: boolean },
): AnyChange[] {
  const { unique } = wanted;
  const columns = wanted.columns.map((name) => existingColumn(catalog, table, name).name);
  const name = wanted.name ?? generatedName(unique ? "uix" : "idx", table.table.name, columns);
  const exists = table.indexes.some((index) =>
    index.name === name && index.unique === unique && catalog.sameNames(index.columns, columns)
  );
  return exists ? [] : [{ kind: "addIndex", table, index: { name, columns, unique } }];
}

/** The foreign key that a relation stands for, and the table that holds it. */
export function foreignKeyOf(relation: RelationMeta, actions: KeyActions): { holder: TableName; key: ForeignKeyDef } {
  const { owner, name, link, through, polymorphic, constraint } = relation;
  if (through || polymorphic) {
    throw migrationFailed(
      `${owner.name}.${name} is ${through ? "many-to-many" : "polymorphic"}, so no one foreign key stands for it.`,
    );
  }
  const { onDelete = constraint.onDelete ?? "no action", onUpdate = constraint.onUpdate ?? "no action" } = actions;
  checkActions(onDelete, onUpdate);
  const [holder, table] = [link.foreign[0]!.model.table, link.referenced[0]!.model.table];
  const columns = link.foreign.map(({ column }) => column);
  const references = link.referenced.map(({ column }) => column);
  return {
    holder,
    key: {
      name: typeof constraint.constraint === "string"
        ? constraint.constraint
        : generatedName("fk", holder.name, columns),
      columns,
      table,
      references,
      onDelete,
      onUpdate,
      deferrable: constraint.deferrable,
    },
  };
}

/** Reads `"cities(id)"`, or `"cities"` for that table's primary key. */
export function parseReference(text: string): { table: TableName; columns: string[] | undefined } {
  const [, table, list] = /^(.*?)\s*(?:\((.*)\))?$/s.exec(text.trim())!;
  return { table: toTableName(table!), columns: list?.split(",").map((name) => name.trim()) };
}

/** The foreign key from some columns of a table to others. */
export function keyBetween(
  catalog: Catalog,
  table: TableDef,
  names: readonly string[],
  to: ReturnType<typeof parseReference>,
  { onDelete = "no action", onUpdate = "no action" }: KeyActions,
): ForeignKeyDef {
  checkActions(onDelete, onUpdate);
  const target = catalog.find(to.table);
  if (!target) throw migrationFailed(`There is no table ${tableLabel(to.table)}.`);
  const columns = names.map((name) => existingColumn(catalog, table, name).name);
  const references = (to.columns ?? target.primaryKey).map((name) => existingColumn(catalog, target, name).name);
  if (references.length !== columns.length) {
    throw migrationFailed(`A foreign key of ${columns.length} column(s) cannot point at ${references.length}.`);
  }
  return {
    name: generatedName("fk", table.table.name, columns),
    columns,
    table: target.table,
    references,
    onDelete,
    onUpdate,
  };
}

/** The key in place of any other on its columns, with an index if none starts with them. */
export function addForeignKey(catalog: Catalog, table: TableDef, holder: TableName, key: ForeignKeyDef): AnyChange[] {
  const { columns } = key;
  const isIndexed = [table.primaryKey, ...table.indexes.map(leadingColumns)]
    .some((indexed) => catalog.startsWith(indexed, columns));
  const index = { name: generatedName("idx", holder.name, columns), columns, unique: false };
  return [
    ...dropKeys(catalog, table, key),
    ...isIndexed ? [] : [{ kind: "addIndex", table, index } as const],
    { kind: "addForeignKey", table, key },
  ];
}

function existingColumn(catalog: Catalog, table: TableDef, name: string): ColumnDef {
  const column = catalog.column(table, name);
  if (column) return column;
  throw migrationFailed(
    `${tableLabel(table.table)} has no column ${show(name)}.${suggest(name, table.columns.map(({ name }) => name))}`,
  );
}

export function dropKeys(catalog: Catalog, table: TableDef, like: Pick<ForeignKeyDef, "columns">): AnyChange[] {
  return table.foreignKeys.filter(({ columns }) => catalog.sameNames(columns, like.columns)).map((key) => ({
    kind: "dropForeignKey",
    table,
    key,
  }));
}
