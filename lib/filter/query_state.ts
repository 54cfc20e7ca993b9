// What a chain has said, as plain data. Each chain method returns a copy with one part changed.

import type { RunOptions } from "../connection/session.ts";
import type { Computed } from "../hydrate/graph.ts";
import { type FieldMeta, fieldOf, fieldsOf, type Member, type ModelMeta, type RelationMeta } from "../model/meta.ts";
import type { TableName } from "../model/model.ts";
import { NO_SETTINGS, type Settings } from "../pipeline/operation.ts";
import type { Dialect, LockMode } from "../sql/dialect/dialect.ts";
import type { Fragment } from "../sql/fragment.ts";
import { memoize } from "../support/cache.ts";
import type { AggregateName } from "./aggregates.ts";

/** Stands for the query's own table in a fragment, since its alias is only known once the statement is put together. */
export const SELF = "\0";

/** Puts an alias in the place of `SELF`. */
export function withAlias(fragment: Fragment, alias: string): Fragment {
  return fragment.map((part) => typeof part === "string" ? part.split(SELF).join(alias) : part);
}

/** A condition that needs nothing more to become SQL. */
export interface Predicate {
  readonly kind: "predicate";
  readonly sql: Fragment;
  /** The user's own SQL in it, which may name any table and call any function. */
  readonly written?: Fragment;
  /** Its value, when that is the same for every row. */
  readonly constant?: boolean;
  /** A field by whose index the matching rows could be found. */
  readonly seeks?: FieldMeta;
  /** Whether it is expected to keep most rows, as `IS NULL` does for soft delete. */
  readonly lenient?: boolean;
  /** A field that it keeps from being NULL, besides the one that it seeks. */
  readonly requires?: FieldMeta;
  /** Whether it asks for one value of the field that it seeks, or a list of them. */
  readonly isEquality?: boolean;
  /** The values that it fixes, for `firstOrInit`. */
  readonly fixes?: readonly (readonly [FieldMeta, unknown])[];
}

export type Condition =
  | Predicate
  | { readonly kind: "AND" | "OR" | "NOT"; readonly items: readonly Condition[]; readonly depth: number }
  | RelatedCondition;

/** Which table the rows of a relation test are best found from. */
export type Start = "owners" | "related";

export interface RelatedCondition {
  readonly kind: "related";
  readonly relation: RelationMeta;
  readonly state: QueryState;
  readonly depth: number;
  readonly start?: Start;
  /** Set where it leads from the target of a many-to-many to the join rows of one owner. */
  readonly isOwner?: boolean;
}

export interface FieldTerm {
  readonly field: FieldMeta;
  readonly descending: boolean;
  readonly nullsLast: boolean;
  /** Sorts by the value's text, or by its stored spelling, where the column would sort otherwise. */
  readonly by?: "text" | "spelling";
}

export type OrderTerm =
  | FieldTerm
  /** `name` is set for a selected expression, which `ORDER BY` can refer to by it. */
  | { readonly field?: undefined; readonly sql: Fragment; readonly name?: string; readonly descending?: boolean };

/** What `annotate` or `select` has given a name. Its `field` stands for it in conditions and orders. */
export interface NamedValue {
  readonly field: FieldMeta;
  /** The relations that lead to it, each with the conditions on its rows. */
  readonly path: readonly { readonly relation: RelationMeta; readonly state: QueryState }[];
  /** A field at the end of that path, or the user's SQL. Nothing, where rows are counted. */
  readonly subject: FieldMeta | Fragment | undefined;
  readonly aggregate: AggregateName | undefined;
  /** For an aggregate of the query's own rows: which of them. */
  readonly condition: Condition | undefined;
}

export interface Selection {
  readonly members: readonly Member[];
  readonly computed: readonly (Computed & { readonly sql: Fragment; readonly value: NamedValue })[];
  /** The relations that a write saves, where `select` or `omit` has had a say. */
  readonly relations?: readonly RelationMeta[];
  /** A relation that `select` names, which only a write can obey. */
  readonly namedRelation?: string;
}

/** How the relations of a query are loaded. All give equal results. */
export type Strategy = "batch" | "join" | "keys";

export interface QueryState {
  readonly model: ModelMeta;
  /** In place of the model's table. */
  readonly table: TableName | undefined;
  /** What `where`, `or` and `not` have made. */
  readonly where: Condition | undefined;
  /** What scopes have added, which no later `or` loosens. */
  readonly scoped: Condition | undefined;
  readonly unscoped: boolean;
  readonly selection: Selection | undefined;
  readonly named: ReadonlyMap<string, NamedValue>;
  /** The index that the table is read by. */
  readonly index: string | undefined;
  readonly joins: readonly Fragment[];
  readonly group: readonly OrderTerm[];
  readonly having: readonly Fragment[];
  readonly distinct: boolean;
  readonly order: readonly OrderTerm[];
  readonly limit: number | undefined;
  readonly offset: number;
  readonly lock: LockMode | undefined;
  readonly suffix: Fragment | undefined;
  readonly preloads: readonly Preload[];
  readonly strategy: Strategy | undefined;
  /** For the preload of a tree: how many levels, which may be `Infinity`. */
  readonly treeDepth: number | undefined;
  /** The root's fields whose stored values the load keeps. */
  readonly exactFields: readonly FieldMeta[];
  /** Whether a write may touch every row. */
  readonly everyRow: boolean;
  /** For the related records of one record: the values that make a new record one of them, or null if none do. */
  readonly owned: Readonly<Record<string, unknown>> | null | undefined;
  /** For the same: the query that has to find that one record, if its chain had conditions. */
  readonly owner: QueryState | undefined;
  readonly settings: Settings;
  readonly options: RunOptions;
}

interface Preload {
  readonly relation: RelationMeta;
  readonly state: QueryState;
}

const NONE: readonly never[] = [];
const NO_NAMES: QueryState["named"] = new Map();
const NO_OPTIONS: RunOptions = {};

/** The state of a chain that has said nothing yet: always the same object for one model. */
export const blankState: (model: ModelMeta) => QueryState = memoize((model) => ({
  model,
  table: undefined,
  where: undefined,
  scoped: undefined,
  unscoped: false,
  selection: undefined,
  named: NO_NAMES,
  index: undefined,
  joins: NONE,
  group: NONE,
  having: NONE,
  distinct: false,
  order: NONE,
  limit: undefined,
  offset: 0,
  lock: undefined,
  suffix: undefined,
  preloads: NONE,
  strategy: undefined,
  treeDepth: undefined,
  exactFields: NONE,
  everyRow: false,
  owned: undefined,
  owner: undefined,
  settings: NO_SETTINGS,
  options: NO_OPTIONS,
}));

/** Whether each result is a row of the statement, where otherwise it is one record of the table. */
export function givesRows({ group, having, distinct, joins, selection, model }: QueryState): boolean {
  if (group.length > 0 || having.length > 0 || distinct) return true;
  return joins.length > 0 && (model.key.length === 0 || !!selection?.computed.some(({ value }) => mayUseJoins(value)));
}

/** The table that a chain reads and writes. */
export function tableIn({ table, model }: QueryState): TableName {
  return table ?? model.table;
}

export function isLimited({ limit, offset }: QueryState): boolean {
  return limit !== undefined || offset > 0;
}

/** The fields of a query's results, whether it selects some or all. */
export function selectedFields({ model, selection }: QueryState): FieldMeta[] {
  return selection ? selection.members.flatMap(fieldsOf) : [...model.fields.values()];
}

/** The query with another selection. An expression that is no longer selected cannot be referred to by its name. */
export function withSelection(state: QueryState, selection: Selection): QueryState {
  const rename = (term: OrderTerm) =>
    term.field || selection.computed.some(({ sql }) => sql === term.sql) ? term : { ...term, name: undefined };
  return { ...state, selection, order: state.order.map(rename), group: state.group.map(rename) };
}

/** Whether the chain narrows its rows by a condition or a join. */
export function isConditional({ where, scoped, joins }: QueryState): boolean {
  return where !== undefined || scoped !== undefined || joins.length > 0;
}

/** Whether it aggregates the query's own rows, and not those of a relation. */
export function isOwnAggregate({ aggregate, path }: NamedValue): boolean {
  return aggregate !== undefined && path.length === 0;
}

/** Whether a named value may differ between the joined rows of one record. */
export function mayUseJoins({ path, subject, aggregate }: NamedValue): boolean {
  return path.length === 0 && (aggregate !== undefined || Array.isArray(subject));
}

/** Looks a field or a named value up. `action` completes "Cannot …" in the error. */
export function fieldIn({ model, named, selection }: QueryState, name: string, action: string): FieldMeta {
  // A value that has taken a field's name has it only while it is selected.
  const isField = model.fields.has(name) && !selection?.computed.some((value) => value.name === name);
  return !isField && named.get(name)?.field || fieldOf(model, name, action);
}

/** A table in `FROM`, with the hint that names its index if the chain has one. */
export function hinted(dialect: Dialect, { index }: QueryState, table: string): string {
  return index === undefined ? table : `${table} ${dialect.indexHint!(dialect.quote(index))}`;
}
