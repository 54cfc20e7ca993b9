import type { Context } from "../connection/builder_context.ts";
import { invalidOption, migrationFailed } from "../errors.ts";
import { fieldOf, relationOf } from "../model/meta.ts";
import type { TableName, TableRef } from "../model/model.ts";
import { tableLabel } from "../model/naming.ts";
import { isModel } from "../model/registry.ts";
import type { AnyChange } from "../sql/dialect/schema_details.ts";
import type { ForeignKeyDef, TableDef } from "../sql/dialect/table_defs.ts";
import { limitArguments } from "../support/arity.ts";
import { checkOptions, describe, show, suggest } from "../support/messages.ts";
import { toList } from "../support/objects.ts";
import { applyChanges } from "./apply_changes.ts";
import { columnNameOf, isTarget, place, placeAll, tableNameOf } from "./arguments.ts";
import { Catalog } from "./catalog.ts";
import { toScript } from "./changes_to_sql.ts";
import { diff } from "./compare/diff.ts";
import { additions, type Finding, leftAlone } from "./compare/finding.ts";
import { checkData } from "./data_checks.ts";
import { withCollations } from "./dependents.ts";
import { introspect } from "./introspect/module_source.ts";
import {
  addColumn,
  addForeignKey,
  addIndex,
  dropColumn,
  dropKeys,
  dropTables,
  foreignKeyOf,
  keyBetween,
  modifyColumn,
  parseReference,
} from "./manual_changes.ts";
import { plainQuery, type Survey, survey } from "./survey.ts";
import type { AutoMigration, IntrospectOptions, KeyActions, Migrator, Target } from "./types.ts";

/** `db.migrator`. `Migrator` in types.ts is its public face. */
export class SchemaMigrator implements Omit<Migrator, "files"> {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  async autoMigrate(...targets: Target[]): Promise<AutoMigration> {
    let findings: Finding[] = [];
    let warnings: string[] = [];
    const statements = await applyChanges(
      this.#context,
      placeAll(this.#context, targets),
      (found) => {
        findings = this.#diff(found);
        warnings = [...findings.flatMap(({ warning }) => warning ?? []), ...found.warnings];
        return additions(findings);
      },
    );
    return { statements, differences: leftAlone(findings), ...warnings.length > 0 && { warnings } };
  }

  async plan(...targets: Target[]): Promise<string[]> {
    const { dialect } = this.#context;
    const found = await this.#survey(targets);
    const changes = withCollations(dialect, found, additions(this.#diff(found)));
    await checkData(dialect, plainQuery(this.#context), found, changes);
    return toScript(dialect, changes).up;
  }

  async differences(...targets: Target[]): Promise<string[]> {
    return leftAlone(this.#diff(await this.#survey(targets)));
  }

  async introspect(options: IntrospectOptions = {}): Promise<string> {
    checkOptions(options, ["importFrom", "schemas"], "introspect()", "INVALID_OPTION");
    const { importFrom = "@tributary/orm", schemas = [] } = options;
    return await introspect(this.#context.dialect, plainQuery(this.#context), schemas, importFrom);
  }

  async createTable(...targets: Target[]): Promise<void> {
    const placed = targets.map((target) => place(this.#context, target));
    await applyChanges(this.#context, placed, (found) => {
      const existing = [...placed, ...found.renames.map(({ changes }) => changes[0]!.table)].find(({ table }) =>
        found.catalog.find(table)
      );
      if (existing) throw migrationFailed(`The table ${tableLabel(existing.table)} exists already. Use autoMigrate().`);
      return additions(this.#diff(found)).filter((change) =>
        "object" in change || !found.catalog.find(change.table.table)
      );
    });
  }

  dropTable(...targets: (Target | TableRef)[]): Promise<void> {
    return this.#drop(targets, true);
  }

  dropTableIfExists(...targets: (Target | TableRef)[]): Promise<void> {
    return this.#drop(targets, false);
  }

  async hasTable(target: Target | TableRef): Promise<boolean> {
    return !!(await this.#lookUp(target)).table;
  }

  async hasColumn(target: Target | TableRef, name: string): Promise<boolean> {
    const { catalog, table } = await this.#lookUp(target);
    return !!table && !!catalog.column(table, columnNameOf(this.#context, target, name));
  }

  async hasIndex(target: Target | TableRef, index: string | readonly string[]): Promise<boolean> {
    const { catalog, table } = await this.#lookUp(target);
    return !!table && this.#indexes(catalog, table, target, index).length > 0;
  }

  async addColumn(target: Target, name: string): Promise<void> {
    const { column } = fieldOf(place(this.#context, target).model, name, "add");
    await this.#alter(target, (table, found) => addColumn(this.#context.dialect, found, table, column));
  }

  async modifyColumn(target: Target, name: string): Promise<void> {
    const field = fieldOf(place(this.#context, target).model, name, "modify");
    await this.#alter(target, (table, found) => modifyColumn(this.#context.dialect, found, table, field));
  }

  async dropColumn(target: Target | TableRef, name: string): Promise<void> {
    await this.#alter(
      target,
      (table, { catalog }) =>
        dropColumn(this.#context.dialect, catalog, table, columnNameOf(this.#context, target, name)),
    );
  }

  addIndex(target: Target | TableRef, fields: string | readonly string[], name?: string): Promise<void> {
    return this.#addIndex(target, fields, name, false);
  }

  addUniqueIndex(target: Target | TableRef, fields: string | readonly string[], name?: string): Promise<void> {
    return this.#addIndex(target, fields, name, true);
  }

  async removeIndex(target: Target | TableRef, index: string | readonly string[]): Promise<void> {
    await this.#alter(target, (table, { catalog }) => {
      const found = this.#indexes(catalog, table, target, index);
      if (found.length > 0) return found.map((index) => ({ kind: "dropIndex", table, index }));
      const hint = suggest(index, table.indexes.map(({ name }) => name));
      throw migrationFailed(`${tableLabel(table.table)} has no index ${show(String(index))}.${hint}`);
    });
  }

  async addForeignKey(
    target: Target | TableRef,
    what: string | readonly string[],
    options: KeyActions & { references?: string } = {},
  ): Promise<void> {
    checkOptions(options, ["onDelete", "onUpdate", "references"], "addForeignKey()", "INVALID_OPTION");
    if (options.references === undefined) {
      const { holder, key } = this.#foreignKey(target, what, options);
      return void await this.#alter(holder, (table, { catalog }) => addForeignKey(catalog, table, holder, key));
    }
    const [to, columns] = [parseReference(String(options.references)), this.#columns(target, what)];
    await this.#alter(
      target,
      (table, { catalog }) =>
        addForeignKey(catalog, table, table.table, keyBetween(catalog, table, columns, to, options)),
      to.table,
    );
  }

  async removeForeignKey(target: Target | TableRef, what: string | readonly string[]): Promise<void> {
    const model = isTarget(target) ? place(this.#context, target).model : undefined;
    const { holder, key } = model?.relations.has(what as string)
      ? this.#foreignKey(target, what, {})
      : { holder: tableNameOf(this.#context, target), key: { columns: this.#columns(target, what) } };
    await this.#alter(holder, (table, { catalog }) => {
      const changes = dropKeys(catalog, table, key);
      if (changes.length > 0) return changes;
      throw migrationFailed(`${tableLabel(holder)} has no foreign key on (${key.columns.join(", ")}).`);
    });
  }

  #foreignKey(
    target: Target | TableRef,
    name: unknown,
    actions: KeyActions,
  ): { holder: TableName; key: ForeignKeyDef } {
    if (!isModel(target) || typeof name !== "string" || this.#context.registry.get(target).fields.has(name)) {
      throw invalidOption('A foreign key on columns needs its other end, as in { references: "cities(id)" }.');
    }
    return foreignKeyOf(relationOf(this.#context.registry.get(target), name, "constrain"), actions);
  }

  #columns(target: Target | TableRef, names: string | readonly string[]): string[] {
    return toList(names).map((name) => columnNameOf(this.#context, target, name));
  }

  async #addIndex(
    target: Target | TableRef,
    fields: string | readonly string[],
    given: string | undefined,
    unique: boolean,
  ): Promise<void> {
    if (given !== undefined && typeof given !== "string") {
      throw invalidOption(`An index's name must be a string, not ${describe(given)}.`);
    }
    await this.#alter(target, (table, { catalog }) => {
      return addIndex(catalog, table, { columns: this.#columns(target, fields), name: given, unique });
    });
  }

  async #drop(targets: readonly (Target | TableRef)[], mustExist: boolean): Promise<void> {
    const names = targets.map((target) => tableNameOf(this.#context, target));
    await applyChanges(
      this.#context,
      targets.filter(isTarget).map((target) => place(this.#context, target)),
      (found) => {
        const missing = mustExist && names.find((name) => !found.catalog.find(name));
        if (missing) throw noTable(missing);
        return dropTables(this.#context.dialect, found, names);
      },
      names,
    );
  }

  #alter(
    target: Target | TableRef,
    changes: (table: TableDef, found: Survey) => AnyChange[],
    ...others: TableName[]
  ): Promise<string[]> {
    const name = tableNameOf(this.#context, target);
    return applyChanges(this.#context, isTarget(target) ? [place(this.#context, target)] : [], (found) => {
      const table = found.catalog.find(name);
      if (!table || table.view) throw noTable(name);
      return changes(table, found);
    }, [name, ...others]);
  }

  #diff(found: Survey): Finding[] {
    return diff(this.#context.dialect, found);
  }

  #survey(targets: readonly Target[]): Promise<Survey> {
    return survey(this.#context, plainQuery(this.#context), placeAll(this.#context, targets));
  }

  #catalog(tables: readonly TableName[]): Promise<Catalog> {
    return Catalog.read(this.#context.dialect, plainQuery(this.#context), tables);
  }

  async #lookUp(target: Target | TableRef): Promise<{ catalog: Catalog; table: TableDef | undefined }> {
    const name = tableNameOf(this.#context, target);
    const catalog = await this.#catalog([name]);
    return { catalog, table: catalog.find(name) };
  }

  #indexes(
    catalog: Catalog,
    { indexes }: TableDef,
    target: Target | TableRef,
    index: string | readonly string[],
  ): TableDef["indexes"] {
    if (typeof index === "string") return indexes.filter(({ name }) => catalog.sameNames([name], [index]));
    return indexes.filter(({ columns }) => catalog.sameNames(columns, this.#columns(target, index)));
  }
}

function noTable(table: TableName): Error {
  return migrationFailed(`There is no table ${tableLabel(table)}.`);
}

limitArguments(
  SchemaMigrator.prototype,
  {
    hasTable: 1,
    hasColumn: 2,
    hasIndex: 2,
    addColumn: 2,
    modifyColumn: 2,
    dropColumn: 2,
    addIndex: 3,
    addUniqueIndex: 3,
    removeIndex: 2,
    addForeignKey: 3,
    removeForeignKey: 2,
  },
  "INVALID_OPTION",
  { async: true },
);
