import type { Association } from "../association/types.ts";
import type { Aggregate } from "../filter/aggregates.ts";
import type { ConditionMistake, FieldTest, KeyOf, Subject } from "../filter/types.ts";
import type { Expression } from "../model/expression.ts";
import type { CheckedName, Skipped } from "../model/mistake_types.ts";
import type { Model } from "../model/model.ts";
import type { ColumnValues, FieldName, Flat, RecordOf, RelationName, TargetOf } from "../model/types.ts";
import type { CheckedItems, NamedValues, ValidValues } from "../query/named_types.ts";
import type {
  Annotating,
  CheckedPath,
  Expressions,
  FilterMark,
  Found,
  ModelAt,
  NamedIn,
  Nested,
  Omitting,
  OwnValues,
  PreloadPath,
  Recursive,
  Selecting,
  SelfRelation,
} from "../query/result_types.ts";
import type { TreeOptions } from "../query/tree_options.ts";
import type {
  PreloadCallback,
  PreloadRefinement,
  Reading,
  Refining,
  Shaping,
  Sortable,
  TreeRefinement,
  WhereOf,
} from "../query/types.ts";
import type { ChangesOf, InputMistake, Keyed, UpdateInput } from "../write/input_types.ts";
import type { BatchWriting, Writing } from "./write_types.ts";

/** A query on a model. Each chain method returns a new one, so a chain can be kept and reused. */
export interface ModelQuery<Models extends Model, M extends Model, Trees = never> extends
  Refining<
    WhereOf<Models, M, Trees>,
    KeyOf<M>,
    ColumnValues<M["fields"]>,
    Sortable<M, Trees>,
    Subject<Models, M, NamedIn<Trees>>
  >,
  Shaping<Sortable<M, Trees>, WhereOf<Models, M, Trees>, Subject<Models, M, NamedIn<Trees>>>,
  Writing<Models, M>,
  Reading<
    WhereOf<Models, M, Trees>,
    KeyOf<M>,
    ColumnValues<M["fields"]> & OwnValues<M, Trees> & NamedIn<Trees>,
    Found<Models, M, Trees>,
    Subject<Models, M, NamedIn<Trees>>
  > {
  /** What has been selected and preloaded. It does not exist at run time. */
  readonly "~tree": Trees;
  /** The writes and relations of one record. The chain's conditions must hold for its row as well. */
  of<Record extends Keyed<M>>(record: Record): RecordQuery<Models, M, Record>;
  /** Adds values to each record: paths through to-one relations, aggregates, columns of aliases or SQL. */
  annotate<const Values extends object>(
    values: ValidValues<Models, M, Values>,
  ): ModelQuery<Models, M, Annotating<M, Trees, NamedValues<Models, M, Values>>>;
  /** Loads only these fields and named values. A write saves only these fields and relations. */
  select<const Items extends readonly (FieldName<M> | RelationName<M> | keyof NamedIn<Trees> | Expressions)[]>(
    ...items: Items
  ): ModelQuery<Models, M, Selecting<Models, M, Trees, Items[number]>>;
  /** @ignore */
  select(skipped: Skipped, ...rest: unknown[]): never;
  /** @ignore */
  select(skipped: Skipped[], ...rest: unknown[]): never;
  /** The same, with paths and aggregates among the values. */
  select<const Items extends readonly unknown[]>(
    ...items: CheckedItems<Models, M, FieldName<M> | RelationName<M> | keyof NamedIn<Trees>, Items>
  ): ModelQuery<Models, M, Selecting<Models, M, Trees, Items[number]>>;
  /** Loads all fields but these. A write leaves out these fields and relations. */
  omit<Name extends FieldName<M> | RelationName<M> | keyof NamedIn<Trees> & string>(
    ...names: Name[]
  ): ModelQuery<Models, M, Omitting<M, Trees, Name>>;
  /** @ignore */
  omit(skipped: Skipped, ...rest: unknown[]): never;
  /** @ignore */
  omit(skipped: Skipped[], ...rest: unknown[]): never;
  /** @ignore */
  omit<Name extends string>(
    ...names: CheckedName<Name, FieldName<M> | RelationName<M>, M>[]
  ): ModelQuery<Models, M, Omitting<M, Trees, Name>>;
  /** Also loads a relation, or a dotted path of them, with an optional condition or a callback that refines it. */
  preload<Path extends string, Inner = never, Text extends string = never>(
    path: PreloadPath<Models, M, Path>,
    ...refinement: [] | readonly [refine: PreloadCallback<Models, M, Path, Inner>]
  ): ModelQuery<Models, M, Trees | Nested<Path, Inner>>;
  /** The same, with a condition. */
  preload<Path extends string, Inner = never, Text extends string = never>(
    path: PreloadPath<Models, M, Path>,
    ...refinement: PreloadRefinement<Models, ModelAt<Models, M, Path>, Inner, Text>
  ): ModelQuery<Models, M, Trees | Nested<Path, Inner | FilterMark<Models, M, Path>>>;
  /** @ignore */
  preload(skipped: Skipped, ...rest: unknown[]): never;
  /** @ignore */
  preload<Path extends string, Given = unknown>(
    path: Path extends Skipped ? Path : CheckedPath<Models, M, Path>,
    given?: ConditionMistake<Subject<Models, ModelAt<Models, M, Path>>, Given, Skipped>,
  ): ModelQuery<Models, M, Trees | Nested<Path, never>>;
  /** Also loads a relation to the same model, and that of its records, to any depth. The callback refines every level. */
  preloadTree<K extends SelfRelation<M>, Inner = never>(
    name: K,
    refine?: TreeRefinement<Models, M, Inner>,
  ): ModelQuery<Models, M, Trees | Recursive<K, Inner>>;
  /** The same, for `depth` levels. The records of the last lack the relation. */
  preloadTree<K extends SelfRelation<M>, Inner = never>(
    name: K,
    options: TreeOptions,
    refine?: TreeRefinement<Models, M, Inner>,
  ): ModelQuery<Models, M, Trees | Recursive<K, Inner | { $cut: K }>>;
}

/**
 * The writes and relations of one record. None changes the record: an update returns a new one, without relations.
 * @internal
 */
export interface RecordQuery<Models extends Model, M extends Model, Record> {
  /** Writes the given fields, with hooks and related records. Throws `RecordNotFoundError` if no row matches. */
  update(changes: UpdateInput<Models, M>): Promise<Updated<M, Record>>;
  /** @ignore */
  update(skipped: Skipped): Promise<Updated<M, Record>>;
  /** @ignore */
  update(skipped: Skipped[]): Promise<Updated<M, Record>>;
  /** @ignore */
  update<Given>(given: InputMistake<Models, M, Given, never, UpdateInput<Models, M>>): Promise<Updated<M, Record>>;

  /** Writes the given fields, with no hooks and no timestamp. */
  updateColumns(changes: ChangesOf<M["fields"]>): Promise<Updated<M, Record>>;
  /** Deletes the record, with hooks. Returns 1, or 0 if no row matches. */
  delete(): Promise<number>;
  /** Brings the record back from soft delete. */
  restore(): Promise<Updated<M, Record>>;
  /** A query for the record's related records. */
  related<K extends RelationName<M>>(name: K): ModelQuery<Models, TargetOf<Models, M, K>>;
  /** @ignore */
  related(skipped: Skipped): never;
  /** @ignore */
  related(skipped: Skipped[]): never;
  /** @ignore */
  related<K extends string>(
    name: CheckedName<K, never, M, "relation">,
  ): ModelQuery<Models, TargetOf<Models, M, RelationName<M>>>;
  /** Links and unlinks the record's related records. */
  association<K extends RelationName<M>>(name: K): Association<Models, M, K>;
  /** @ignore */
  association(skipped: Skipped): never;
  /** @ignore */
  association(skipped: Skipped[]): never;
  /** @ignore */
  association<K extends string>(name: CheckedName<K, never, M, "relation">): Association<Models, M, RelationName<M>>;
}

/**
 * The tests for a table's columns.
 * @internal
 */
export type TableWhere<Row> = { readonly [K in keyof Row]?: FieldTest<Row[K]> };

/**
 * A key of a table: its value, or a list of its parts.
 * @internal
 */
export type TableKey = string | number | bigint | Uint8Array | readonly (string | number | bigint | Uint8Array)[];

/** A query on a table without a model. Names are column names, and `Row` is taken on trust. */
export interface TableQuery<Row = Record<string, unknown>>
  extends
    Refining<TableWhere<Row>, TableKey, Row, keyof Row & string>,
    Shaping<keyof Row & string, TableWhere<Row>>,
    Reading<TableWhere<Row>, TableKey, Row, Row>,
    BatchWriting<{ readonly [K in keyof Row]?: Row[K] | Expression }> {
  /** Marks it as a query. It does not exist at run time. */
  readonly "~tree": never;
  /** Loads only these columns and named expressions. */
  select(
    ...items: (
      | keyof Row & string
      | `${string}.${string}`
      | Readonly<Record<string, Expressions[string] | Aggregate | string>>
    )[]
  ): TableQuery;
}

/**
 * A record after an update: whole, with whatever else the caller's had, but without relations.
 * @internal
 */
export type Updated<M extends Model, Record> = Flat<Omit<Record, RelationName<M>> & Omit<RecordOf<M>, keyof Record>>;
