import type { CheckedName, Explained, Skipped } from "../../model/mistake_types.ts";
import type { Model } from "../../model/model.ts";
import type {
  ByName,
  FieldName,
  Flat,
  IgnoredValues,
  Loaded,
  RelationName,
  StoredValues,
  TargetOf,
} from "../../model/types.ts";
import type { Alias, AliasColumns } from "../../sql/alias.ts";
import type { Literal, Sql } from "../../sql/sql_tag.ts";
import type { ExplainedStatement, PlannedStatement } from "../explain_statement.ts";

/** A table's alias in the SQL, or `true` where the table's own name is used. */
export type TableAlias = string | true;

/** The options of a node in an alias tree. */
export interface NodeOptions<M extends Model> {
  /** The alias that this query loads the node from. Without one, the node is only a path to its relations. */
  readonly as?: TableAlias;
  /** The fields to load, in place of all. Keys are read for wiring whether they are listed or not. */
  readonly $select?: readonly FieldName<M>[];
  /** The alias of a many-to-many's join table, whose rows then give the pairs. */
  readonly $through?: TableAlias;
}

/** Says which alias of a query holds which relation. */
export type AliasTree<Models extends Model, M extends Model> =
  | TableAlias
  | NodeOptions<M> & { readonly [K in RelationName<M>]?: AliasTree<Models, TargetOf<Models, M, K>> };

/** Turns every key of a tree that is no relation into an error, at any depth. */
export type NoUnknownKeys<Models extends Model, M extends Model, Tree> = Tree extends TableAlias ? unknown : {
  [K in keyof Tree]: K extends keyof NodeOptions<M> ? unknown
    : K extends RelationName<M> ? NoUnknownKeys<Models, TargetOf<Models, M, K>, Tree[K]>
    : { [Error in `${M["name"]} has no relation ${K & string}`]: never };
};

/** A tree with sentences for its mistakes. */
export type CheckedTree<Models extends Model, M extends Model, Tree> = Tree extends TableAlias ? Tree : {
  [K in keyof Tree]: K extends "$select"
    ? Tree[K] extends readonly (infer Name)[] ? readonly CheckedName<Name, FieldName<M>, M>[] : Tree[K]
    : K extends keyof NodeOptions<M> ? Tree[K]
    : K extends RelationName<M> ? CheckedTree<Models, TargetOf<Models, M, K>, Tree[K]>
    : `${M["name"]} has no relation ${K & string}`;
};

/** A `[name, alias]` pair for a node, if it has an alias. `true` goes by the name `Fallback`. */
export type AliasEntry<As, Fallback, Name extends string, F, More> = As extends TableAlias
  ? [As extends string ? As : Fallback, Alias<Name, Flat<AliasColumns<F> & More>>]
  : never;

/** The pair for the join table of relation `K`, whose fields are known if it has a model. */
export type JoinEntry<
  Models extends Model,
  M extends Model,
  K,
  As,
  Through = M["fields"][K & string] extends { options: { through: infer T } } ? T : never,
> = (Through extends Model ? Through
  : Through extends Models["name"] ? ByName<Models>[Through]
  : Model<Through & string, Record<never, never>>) extends infer Join extends Model
  ? AliasEntry<As, Join["name"], Join["name"], Join["fields"], Joined>
  : never;

/** What the alias of a related table has besides its fields. */
export interface Joined {
  /** The relation's join condition. */
  readonly $on: Sql;
}

/** The pairs of a tree's nodes. */
export type AliasEntries<Models extends Model, M extends Model, Tree, Fallback, More> =
  | AliasEntry<Tree extends { as: infer As } ? As : Tree, Fallback, M["name"], M["fields"], More>
  | (Tree extends TableAlias ? never : Record<never, never> extends Tree ? never : {
    [K in keyof Tree & RelationName<M>]:
      | AliasEntries<Models, TargetOf<Models, M, K>, Tree[K], K, Joined>
      | (Tree[K] extends { $through: infer As } ? JoinEntry<Models, M, K, As> : never);
  }[keyof Tree & RelationName<M>]);

/** The aliases of a tree, by name. One that is `true` goes by its relation's name, or at the root by its model's. */
export type AliasesOf<Models extends Model, M extends Model, Tree> = Flat<
  {
    readonly [
      Entry in AliasEntries<Models, M, Tree, M["name"], unknown> as Entry extends [infer Name extends string, unknown]
        ? Name
        : never
    ]: Entry extends [string, infer Found] ? Found : never;
  }
>;

/** The fields that any of the trees loads at this node. */
export type SelectedBy<M extends Model, Trees> = Trees extends { $select: readonly (infer Name)[] } ? Name
  : Trees extends TableAlias | { as: TableAlias } ? FieldName<M>
  : never;

/** The relations that any of the trees names at this node. */
export type RelationsIn<Trees> = Trees extends TableAlias ? never : Exclude<keyof Trees, keyof NodeOptions<Model>>;

/** The subtrees that the trees have for relation `K`. */
export type Subtrees<Trees, K> = Trees extends TableAlias ? never : K extends keyof Trees ? Trees[K] : never;

/** The record that a union of alias trees loads. */
export type Hydrated<Models extends Model, M extends Model, Trees> = (
  & Pick<StoredValues<M["fields"]>, SelectedBy<M, Trees> & FieldName<M>>
  & IgnoredValues<M["fields"]>
  & { [K in RelationsIn<Trees>]: Loaded<M, K, Hydrated<Models, TargetOf<Models, M, K>, Subtrees<Trees, K>>> }
) extends infer Found ? Flat<Found>
  : never;

/** A `[model name, record]` pair for every node of the trees. */
export type NodesOf<Models extends Model, M extends Model, Trees> =
  | [M["name"], Hydrated<Models, M, Trees>]
  | NodesBelow<Models, M, Trees, RelationsIn<Trees>>;

/** The pairs of the nodes under each relation `K`. */
export type NodesBelow<Models extends Model, M extends Model, Trees, K> = K extends RelationName<M>
  ? NodesOf<Models, TargetOf<Models, M, K>, Subtrees<Trees, K>>
  : never;

/** The records of the nodes that hold the model called `Name`. */
export type RecordsAt<Nodes, Name> = Nodes extends [Name, infer Found] ? Found : never;

/** The model names among the nodes. */
export type NamesAt<Nodes> = Nodes extends [infer Name extends string, unknown] ? Name : never;

/** Everything that one hydrate loaded. */
export interface LoadedGraph<Nodes> {
  /** Every loaded record of a model, once for each key, in first-seen order. */
  all<Name extends NamesAt<Nodes>>(model: Model<Name>): RecordsAt<Nodes, Name>[];
  /** The first loaded record of a model. */
  first<Name extends NamesAt<Nodes>>(model: Model<Name>): RecordsAt<Nodes, Name> | null;
}

/** Loads an object hierarchy from hand-written joins. Each method returns a new builder. */
export interface Hydration<Models extends Model, M extends Model, Trees = never, Included = never> {
  /** Adds a query: its alias tree, and its SQL from `FROM` on, which may be a function of the tree's aliases. */
  query<const Tree extends AliasTree<Models, M>, Text extends string = never>(
    tree: Tree & NoInfer<NoUnknownKeys<Models, M, Tree>>,
    sql: Sql | Text & Literal<Text> | ((aliases: AliasesOf<Models, M, Tree>) => Sql),
    ...values: unknown[]
  ): Hydration<Models, M, Trees | Tree, Included>;
  /** @ignore */
  query(skipped: Skipped, ...rest: unknown[]): never;
  /** @ignore */
  query(skipped: Skipped[], ...rest: unknown[]): never;
  /** @ignore */
  query<const Tree>(
    tree: Explained<Tree, CheckedTree<Models, M, Tree>, Tree, AliasTree<Models, M>>,
    sql: `SQL must be a literal, a fragment, or a function that gives one from the aliases of ${M["name"]}`,
  ): Hydration<Models, M, Trees | Tree, Included>;
  /** Also loads a model that is outside the tree from the query before, for `graph()`. */
  include<Other extends Models>(
    model: Other,
    alias?: TableAlias,
  ): Hydration<Models, M, Trees, Included | [Other["name"], Hydrated<Models, Other, true>]>;
  /** Stops the load, on the server too, when the signal aborts. */
  signal(signal: AbortSignal | undefined): Hydration<Models, M, Trees, Included>;
  /** Reads from the primary, where there are replicas. */
  primary(): Hydration<Models, M, Trees, Included>;
  /** Prints this chain's statements. */
  debug(): Hydration<Models, M, Trees, Included>;

  /** The root records, in first-seen order. */
  find(): Promise<Hydrated<Models, M, Trees>[]>;
  /** The first root record, or `null`. No `LIMIT` is added, since that would cut its relations short. */
  first(): Promise<Hydrated<Models, M, Trees> | null>;
  /** The first root record. Throws `RecordNotFoundError` when there is none. */
  firstOrThrow(): Promise<Hydrated<Models, M, Trees>>;
  /** The loaded records of every model. */
  graph(): Promise<LoadedGraph<NodesOf<Models, M, Trees> | Included>>;
  /** The finished roots one at a time, from one query that is ordered by its root. */
  stream(): AsyncIterableIterator<Hydrated<Models, M, Trees>>;
  /** The server's plan for each query. */
  explain(): Promise<ExplainedStatement[]>;
  /** The statements, without running them. */
  toSql(): { statements: PlannedStatement[] };
}
