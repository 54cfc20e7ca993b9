// The chain methods and the finishers that read, as users see them. `database/query_types.ts` puts them together.

import type { Strategy } from "../filter/query_state.ts";
import type {
  Condition,
  ConditionMistake,
  FieldTest,
  Filter,
  Filtered,
  KeyOf,
  NamedTests,
  Subject,
  Where,
} from "../filter/types.ts";
import type { ExplainedStatement, PlannedStatement } from "../hydrate/explain_statement.ts";
import type { Page, PageOptions } from "../load/page.ts";
import type { ScanOptions } from "../load/scan.ts";
import type { EmbeddedFields } from "../model/column.ts";
import type { Expression } from "../model/expression.ts";
import type { CheckedName, Skipped } from "../model/mistake_types.ts";
import type { Model, TableRef } from "../model/model.ts";
import type { ColumnValues, FieldName, Values } from "../model/types.ts";
import type { Literal, Sql } from "../sql/sql_tag.ts";
import type { LockOptions } from "./chain_builder.ts";
import type { CheckedItems, NamedValues, ValidValues } from "./named_types.ts";
import type {
  Annotating,
  CheckedPath,
  Expressions,
  FilterMark,
  ModelAt,
  NamedIn,
  Nested,
  Omitting,
  OwnValues,
  PreloadPath,
  Recursive,
  Selecting,
  SelfRelation,
} from "./result_types.ts";
import type { TreeOptions } from "./tree_options.ts";

/** What `toSql` shows. */
export interface QueryPlan {
  /** The statements, without those that open and close the snapshot. */
  readonly statements: PlannedStatement[];
  /** How the preloads run, if there are any. */
  readonly strategy: Strategy | undefined;
  /** Why. */
  readonly reason: string;
}

/** A field with an optional direction and place for NULLs. */
export type OrderText<Name extends string> = `${Name}${"" | " asc" | " desc" | " ASC" | " DESC"}${
  | ""
  | " nulls first"
  | " nulls last"}`;

/** Checks a literal order now. One with commas, or of type `string` as from a request, is checked when it is used. */
export type OrderTerm<Name extends string, Text> =
  | Expression
  | (string extends Text ? Text : Text extends `${string},${string}` ? Text : OrderText<Name>);

/** The methods that sort and page. */
export interface Sorting<Name extends string, About extends Subject = never> {
  /** Adds to the order: `"name"`, `"createdAt desc"`, or `sql`. NULLs sort low, and the key breaks ties. */
  order<Text extends string = never>(...terms: OrderTerm<Name, Text>[]): this;
  /** @ignore */
  order(skipped: Skipped, ...rest: unknown[]): this;
  /** @ignore */
  order(skipped: Skipped[], ...rest: unknown[]): this;
  /** @ignore */
  order<Text extends string>(...terms: (Expression | CheckedName<Text, OrderText<Name>, ModelOf<About>>)[]): this;
  /** Replaces the order. */
  reorder<Text extends string = never>(...terms: OrderTerm<Name, Text>[]): this;
  /** @ignore */
  reorder(skipped: Skipped, ...rest: unknown[]): this;
  /** @ignore */
  reorder(skipped: Skipped[], ...rest: unknown[]): this;
  /** @ignore */
  reorder<Text extends string>(...terms: (Expression | CheckedName<Text, OrderText<Name>, ModelOf<About>>)[]): this;
  /** At most this many records; in a preload, for each parent. `null` lifts the limit. */
  limit(count: number | null): this;
  /** Skips this many records; in a preload, for each parent. `null` lifts the offset. */
  offset(count: number | null): this;
}

/**
 * The model that a message names.
 * @internal
 */
export type ModelOf<About extends Subject> = [About] extends [never] ? Model<"The table"> : About["model"];

/**
 * A field object for a query, which may test its named values too.
 * @internal
 */
export type WhereOf<Models extends Model, M extends Model, Trees> =
  & Where<Models, M>
  & ([Trees] extends [never] ? unknown : unknown extends NamedIn<Trees> ? unknown : NamedTests<NamedIn<Trees>>);

/**
 * A callback that refines the preload of a path. To infer from its parameter, or to match it in a tuple that is not
 * `readonly`, the compiler would first work out the variance of `PreloadQuery`, which is a tenth of a small check.
 * @internal
 */
export type PreloadCallback<Models extends Model, M extends Model, Path, Inner> = (
  query: NoInfer<PreloadQuery<Models, ModelAt<Models, M, Path>, never, FilterMark<Models, M, Path>>>,
) => { readonly "~tree": Inner };

/**
 * A query on any model that has the fields `V`.
 * @internal
 */
export interface ScopeQuery<V>
  extends Filter<{ readonly [K in keyof V]?: FieldTest<V[K]> }, never>, Sorting<keyof V & string> {}

/** A reusable refinement for any model that has the fields `V`. */
export interface Scope<V> {
  /** Refines the query. */
  (query: ScopeQuery<V>): ScopeQuery<V>;
  /** The fields that it needs. They do not exist at run time. */
  readonly "~needs"?: (fields: V) => void;
}

/**
 * The chain methods of a query and of its preloads alike.
 * @internal
 */
export interface Refining<Fields, Key, Columns, Name extends string, About extends Subject = never, Next = never>
  extends Filter<Fields, Key, About, Next>, Sorting<Name, About> {
  /** Applies a function of the query. The conditions that it adds hold whatever `or` comes later. */
  scope<Result extends { readonly "~tree": unknown }>(scope: (query: this) => Result): Result;
  /** Applies scopes that were written for any model with certain fields. */
  scope(
    ...scopes: ({ readonly "~needs"?: (fields: Columns) => void } & ((query: never) => ScopeQuery<object>))[]
  ): Filtered<this, Next>;
  /** Uses another table than the model's. */
  table(table: TableRef): this;
  /** Adds a `JOIN` clause to filter or sort by. Each record still comes once, unless expressions are selected. */
  joins<Text extends string = never>(sql: Sql | Text & Literal<Text>, ...values: unknown[]): Filtered<this, Next>;
  /** Reads the table by this index. PostgreSQL takes no such hint. */
  useIndex(name: string): this;
  /** Puts a setting on the chain, for plugins. */
  set(name: string, value: unknown): this;
  /** Reads a setting. */
  get(name: string): unknown;
}

/**
 * The names that a model's query can be ordered by: its columns, and the expressions that it selects.
 * @internal
 */
export type Sortable<M extends Model, Trees> =
  & (keyof ColumnValues<M["fields"]> | keyof OwnValues<M, Trees> | keyof NamedIn<Trees>)
  & string;

/** The query that a preload's callback refines. */
export interface PreloadQuery<Models extends Model, M extends Model, Trees = never, Mark = never> extends
  Refining<
    WhereOf<Models, M, Trees>,
    KeyOf<M>,
    ColumnValues<M["fields"]>,
    Sortable<M, Trees>,
    Subject<Models, M, NamedIn<Trees>>,
    [Mark] extends [never] ? never : PreloadQuery<Models, M, Trees | Mark, Mark>
  > {
  /** What has been selected and preloaded. It does not exist at run time. */
  readonly "~tree": Trees;
  /** Adds values to each record: paths through to-one relations, aggregates, columns of aliases or SQL. */
  annotate<const Values extends object>(
    values: ValidValues<Models, M, Values>,
  ): PreloadQuery<Models, M, Annotating<M, Trees, NamedValues<Models, M, Values>>, Mark>;
  /** Loads only these fields and named values. */
  select<const Items extends readonly (FieldName<M> | keyof NamedIn<Trees> | Expressions)[]>(
    ...items: Items
  ): PreloadQuery<Models, M, Selecting<Models, M, Trees, Items[number]>, Mark>;
  /** @ignore */
  select(skipped: Skipped, ...rest: unknown[]): never;
  /** @ignore */
  select(skipped: Skipped[], ...rest: unknown[]): never;
  /** The same, with paths and aggregates among the values. */
  select<const Items extends readonly unknown[]>(
    ...items: CheckedItems<Models, M, FieldName<M> | keyof NamedIn<Trees>, Items>
  ): PreloadQuery<Models, M, Selecting<Models, M, Trees, Items[number]>, Mark>;
  /** Loads all fields but these. */
  omit<Name extends FieldName<M> | keyof NamedIn<Trees> & string>(
    ...names: Name[]
  ): PreloadQuery<Models, M, Omitting<M, Trees, Name>, Mark>;
  /** @ignore */
  omit(skipped: Skipped, ...rest: unknown[]): never;
  /** @ignore */
  omit(skipped: Skipped[], ...rest: unknown[]): never;
  /** @ignore */
  omit<Name extends string>(
    ...names: CheckedName<Name, FieldName<M>, M>[]
  ): PreloadQuery<Models, M, Omitting<M, Trees, Name>, Mark>;
  /** Also loads a relation, or a dotted path of them, with an optional condition or a callback that refines it. */
  preload<Path extends string, Inner = never, Text extends string = never>(
    path: PreloadPath<Models, M, Path>,
    ...refinement: [] | readonly [refine: PreloadCallback<Models, M, Path, Inner>]
  ): PreloadQuery<Models, M, Trees | Nested<Path, Inner>, Mark>;
  /** The same, with a condition. */
  preload<Path extends string, Inner = never, Text extends string = never>(
    path: PreloadPath<Models, M, Path>,
    ...refinement: PreloadRefinement<Models, ModelAt<Models, M, Path>, Inner, Text>
  ): PreloadQuery<Models, M, Trees | Nested<Path, Inner | FilterMark<Models, M, Path>>, Mark>;
  /** @ignore */
  preload(skipped: Skipped, ...rest: unknown[]): never;
  /** @ignore */
  preload<Path extends string, Given = unknown>(
    path: Path extends Skipped ? Path : CheckedPath<Models, M, Path>,
    given?: ConditionMistake<Subject<Models, ModelAt<Models, M, Path>>, Given, Skipped>,
  ): PreloadQuery<Models, M, Trees | Nested<Path, never>, Mark>;
  /** Also loads a relation to the same model, and that of its records, to any depth. The callback refines every level. */
  preloadTree<K extends SelfRelation<M>, Inner = never>(
    name: K,
    refine?: TreeRefinement<Models, M, Inner>,
  ): PreloadQuery<Models, M, Trees | Recursive<K, Inner>, Mark>;
  /** The same, for `depth` levels. The records of the last lack the relation. */
  preloadTree<K extends SelfRelation<M>, Inner = never>(
    name: K,
    options: TreeOptions,
    refine?: TreeRefinement<Models, M, Inner>,
  ): PreloadQuery<Models, M, Trees | Recursive<K, Inner | { $cut: K }>, Mark>;
}

/**
 * What may follow a preload's path: a callback that refines its query, or a condition.
 * @internal
 */
export type PreloadRefinement<Models extends Model, M extends Model, Inner, Text extends string> =
  | []
  | [sql: Text & Literal<Text>, ...values: unknown[]]
  | [
    refine:
      | ((query: PreloadQuery<Models, M>) => { readonly "~tree": Inner })
      | Where<Models, M>
      | Sql
      | readonly KeyOf<M>[],
  ];

/**
 * The chain methods that only a whole query has.
 * @internal
 */
export interface Shaping<Name extends string, Fields, About extends Subject = never> extends Expression {
  /** Groups by fields, selected expressions or SQL. */
  group(...terms: (Name | Sql)[]): this;
  /** @ignore */
  group(skipped: Skipped, ...rest: unknown[]): this;
  /** @ignore */
  group(skipped: Skipped[], ...rest: unknown[]): this;
  /** @ignore */
  group<Text extends string>(...terms: (Sql | CheckedName<Text, Name, ModelOf<About>>)[]): this;
  /** Keeps the groups whose fields and named values pass these tests. */
  having(condition: Fields): this;
  /** Keeps the groups that match this SQL. */
  having<Text extends string = never>(sql: Sql | Text & Literal<Text>, ...values: unknown[]): this;
  /** @ignore */
  having(skipped: Skipped): this;
  /** @ignore */
  having<Given>(given: ConditionMistake<About, Given, Sql>): this;
  /** Leaves out results that equal an earlier one. */
  distinct(): this;
  /** Locks the rows until the transaction ends. */
  forUpdate(options?: LockOptions): this;
  /** Keeps others from changing the rows until the transaction ends. */
  forShare(options?: LockOptions): this;
  /** Puts SQL at the end of the statement. */
  suffix<Text extends string = never>(sql: Sql | Text & Literal<Text>, ...values: unknown[]): this;
  /** Overrides how preloads run. */
  strategy(strategy: Strategy): this;
  /** Stops the work, on the server too, when the signal aborts. */
  signal(signal: AbortSignal | undefined): this;
  /** Reads from the primary, where there are replicas. */
  primary(): this;
  /** Prints this chain's statements. */
  debug(): this;
}

/** The record of a model, or of a set of columns. */
export type Scanned<Shape> = Values<Shape extends Model ? Shape["fields"] : Shape>;

/**
 * The fields of a shape that a result may have, and its other columns.
 * @internal
 */
export type PartlyScanned<Shape> = Partial<Scanned<Shape>> & Record<string, unknown>;

/** An optional key or condition for `first`. A string is always a key. */
export type Lookup<Fields, Key> = [] | [keyOrCondition: Key | Exclude<Condition<Fields, Key>, readonly unknown[]>];

/**
 * The finishers that read.
 * @internal
 */
export interface Reading<Fields, Key, Columns, Result, About extends Subject = never> {
  /** The matching records. */
  find(...condition: [] | [Condition<Fields, Key>]): Promise<Result[]>;
  /** The records that also match this SQL. */
  find<Text extends string>(sql: Text & Literal<Text>, ...values: unknown[]): Promise<Result[]>;
  /** @ignore */
  find(skipped: Skipped): Promise<Result[]>;
  /** @ignore */
  find<Given>(given: ConditionMistake<About, Given, string>): Promise<Result[]>;
  /** The first record in the chain's order and then the key's, or `null`. */
  first(...lookup: Lookup<Fields, Key>): Promise<Result | null>;
  /** @ignore */
  first(skipped: Skipped): Promise<Result | null>;
  /** @ignore */
  first(skipped: Skipped[]): Promise<Result | null>;
  /** @ignore */
  first<Given>(given?: ConditionMistake<About, Given, (Lookup<Fields, Key>)[number]>): Promise<Result | null>;
  /** Like `first`, but throws `RecordNotFoundError` when there is none. */
  firstOrThrow(...lookup: Lookup<Fields, Key>): Promise<Result>;
  /** @ignore */
  firstOrThrow(skipped: Skipped): Promise<Result>;
  /** @ignore */
  firstOrThrow(skipped: Skipped[]): Promise<Result>;
  /** @ignore */
  firstOrThrow<Given>(given?: ConditionMistake<About, Given, (Lookup<Fields, Key>)[number]>): Promise<Result>;
  /** The last record in the chain's order and then the key's, or `null`. */
  last(...lookup: Lookup<Fields, Key>): Promise<Result | null>;
  /** @ignore */
  last(skipped: Skipped): Promise<Result | null>;
  /** @ignore */
  last(skipped: Skipped[]): Promise<Result | null>;
  /** @ignore */
  last<Given>(given?: ConditionMistake<About, Given, (Lookup<Fields, Key>)[number]>): Promise<Result | null>;
  /** How many records match, whatever the limit and offset. */
  count(...condition: [] | [Condition<Fields, Key>]): Promise<number>;
  /** @ignore */
  count(skipped: Skipped): Promise<number>;
  /** @ignore */
  count(skipped: Skipped[]): Promise<number>;
  /** @ignore */
  count<Given>(given?: ConditionMistake<About, Given, ([] | [Condition<Fields, Key>])[number]>): Promise<number>;
  /** Whether any record matches. */
  exists(...condition: [] | [Condition<Fields, Key>]): Promise<boolean>;
  /** @ignore */
  exists(skipped: Skipped): Promise<boolean>;
  /** @ignore */
  exists(skipped: Skipped[]): Promise<boolean>;
  /** @ignore */
  exists<Given>(given?: ConditionMistake<About, Given, ([] | [Condition<Fields, Key>])[number]>): Promise<boolean>;
  /** One field of each record. */
  pluck<Name extends keyof Columns & string>(field: Name): Promise<Columns[Name][]>;
  /** An expression for each record. */
  pluck<T>(expression: Sql<T>): Promise<T[]>;
  /** @ignore */
  pluck(skipped: Skipped): Promise<unknown[]>;
  /** @ignore */
  pluck<Name extends string>(field: CheckedName<Name, never, ModelOf<About>>): Promise<unknown[]>;
  /** The records one at a time, from a server cursor, in constant memory. */
  rows(): AsyncIterableIterator<Result>;
  /** Like `rows`, for a chain with preloads: each root comes with all its relations. */
  stream(): AsyncIterableIterator<Result>;
  /** One page in the chain's order, which rows that are added or removed elsewhere do not shift. */
  page(options: PageOptions): Promise<Page<Result>>;
  /** The server's plan for each statement of `find`. */
  explain(): Promise<ExplainedStatement[]>;
  /** The results decoded by column name as another model, or as a set of columns. */
  scan<Shape extends Model | EmbeddedFields>(shape: Shape): Promise<Scanned<Shape>[]>;
  /** The same, where the shape and the results may each have columns that the other lacks. */
  scan<Shape extends Model | EmbeddedFields>(shape: Shape, options: ScanOptions): Promise<PartlyScanned<Shape>[]>;
  /** The statements of `find`, and why they were chosen, without running them. */
  toSql(): QueryPlan;
}

/**
 * The callback of `preloadTree`.
 * @internal
 */
export type TreeRefinement<Models extends Model, M extends Model, Inner> = (
  query: PreloadQuery<Models, M>,
) => { readonly "~tree": Inner };

/** One record of a query, with its preloads and named values: `ResultOf<typeof query>`. */
export type ResultOf<Query extends { stream(): AsyncIterable<unknown> }> = Query extends
  { stream(): AsyncIterable<infer Record> } ? Record : never;
