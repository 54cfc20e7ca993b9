// Turns a query and the routes of its preloads into a plan: a node of the graph for each, and a statement for each that
// is not joined to its parent. The clauses of the statements come from `select/`.

import { givesRows, isLimited, SELF, withAlias } from "../filter/query_state.ts";
import { isRequired, type RenderedQuery } from "../filter/rendered_query.ts";
import { type Edge, Graph, type GraphNode } from "../hydrate/graph.ts";
import { project } from "../hydrate/projection.ts";
import { isInteger } from "../model/column_type.ts";
import { type FieldMeta, matchingFields, ownerFields } from "../model/meta.ts";
import { amongRows, keyColumns, linkCondition } from "../sql/comparison.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import { frag, type Fragment, join, type Param } from "../sql/fragment.ts";
import { columnOf, quoteTable, tableAs } from "../sql/names.ts";
import { ownerTypeCondition, relationLink } from "../sql/relation_link.ts";
import { sameItems } from "../support/objects.ts";
import { chooseStrategy, type Route } from "./choose_strategy.ts";
import { needsOwnPlan } from "./cost.ts";
import type { QueryContext } from "./filter_operation.ts";
import { KeysSlot, type Plan, PlannedRead } from "./plan.ts";
import { withNamed } from "./render_named.ts";
import { aliasOf, forSelectList, select, type SelectClauses } from "./select/clauses.ts";
import { orderBy, relatedOrder, sortKeyOf } from "./select/order.ts";
import { joinable, relatedRows } from "./select/preload_rows.ts";
import { isSingle, rootRows, withReach } from "./select/root_rows.ts";
import { rowsOfEachKey, rowsOfEachParent, searchesEachParent } from "./select/rows_of_each_parent.ts";
import { inTree } from "./select/tree_rows.ts";

/** The root or one preload, with its node in the graph and the way that its rows are found. */
interface Place {
  readonly query: RenderedQuery;
  readonly node: GraphNode;
  readonly parent: Place | undefined;
  readonly route: Route | undefined;
  readonly stage: number;
  readonly children: Place[];
}

/** `params` are the values of this call. The plan keeps only their positions, so that any call of its shape can use it. */
export function buildPlan(
  context: QueryContext,
  root: RenderedQuery,
  params: readonly Param[],
  hasSnapshot: boolean,
): Plan {
  const choice = root.children.length > 0 ? chooseStrategy(context, root, hasSnapshot) : undefined;
  const graph = new Graph();
  const heads: Place[] = [];
  const visit = (query: RenderedQuery, parent: Place | undefined): Place => {
    const { model, selection } = query.state;
    const node = graph.addNode(model, selection?.members ?? [...model.members.values()], {
      table: query.table,
      computed: selection?.computed.map(({ name, decode }) => ({ name, decode })),
      repeats: givesRows(query.state),
      sortBy: sortKeyOf(query)?.name,
    });
    if (parent) graph.connect(parent.node, query.relation!, node).isRequired = isRequired(query);
    const depth = query.state.treeDepth;
    if (depth) {
      graph.connect(node, query.relation!, node);
      graph.trees.push({ edge: node.above!, depth });
    }
    const route = choice?.routes.get(query);
    const place: Place = {
      query,
      node,
      parent,
      route,
      stage: (parent?.stage ?? 0) + (route === "keys" ? 1 : 0),
      children: [],
    };
    if (route !== "join") heads.push(place);
    place.children.push(...query.children.map((child) => visit(child, place)));
    return place;
  };
  visit(root, undefined);
  for (const field of root.state.exactFields) graph.keepExact(field);
  const positions = new Map(params.map((param, i) => [param, i]));
  const stages: PlannedRead[][] = [];
  for (const head of heads) (stages[head.stage] ??= []).push(planRead(context, head, positions));
  return { graph, stages, strategy: choice?.strategy, reason: choice?.reason ?? "Nothing is preloaded." };
}

/** The rows of one place. `outermost` says that they are the statement's own, and not those of a subquery. */
function rowsOf(context: QueryContext, place: Place, outermost: boolean): SelectClauses {
  const rows = markedRowsOf(context, place, outermost);
  const named = (sql: Fragment) => withNamed(sql, place.query.named);
  return { ...rows, from: named(rows.from), order: named(rows.order), grouping: rows.grouping && named(rows.grouping) };
}

function markedRowsOf(context: QueryContext, place: Place, outermost: boolean): SelectClauses {
  const { dialect, engine } = context;
  const { query, parent } = place;
  if (!parent) {
    return withReach(
      dialect,
      query,
      rootRows(dialect, query, query.children.length > 0 && !sortKeyOf(query), outermost),
    );
  }
  const relation = query.relation!;
  const holder = query.through ?? query;
  const [own, theirs] = [matchingFields(relation), ownerFields(relation)];
  const columns = engine.indexes.collated(
    dialect,
    keyColumns(dialect, aliasOf(dialect, holder), own, theirs),
    relation,
  );
  const isEach = searchesEachParent(dialect, query);
  if (isEach && place.route === "keys") {
    if (!dialect.topRows!.forEach) return rowsOfEachKey(dialect, query, place.node.above!, columns);
    const [key, source] = [columnOf(dialect, "_keys", theirs[0]!), `${quoteTable(dialect, parent.query.table)} _keys`];
    return rowsOfEachParent(
      dialect,
      query,
      frag`SELECT ${key} AS _key0 FROM ${source} WHERE ${new KeysSlot(place.node.above!, [key], source)}`,
    );
  }
  if (place.route === "keys") {
    const keys = [new KeysSlot(place.node.above!, columns, quoteTable(dialect, holder.table))];
    return relatedRows(dialect, query, query.state.treeDepth ? inTree(dialect, query, keys) : keys, columns);
  }
  const direct = !isEach && parent.parent === undefined &&
    keyConditionOn(dialect, parent.query, theirs, own, columns[0]!);
  if (direct) return relatedRows(dialect, query, direct, columns);
  const rows = rowsOf(context, parent, false);
  const list = keyColumns(dialect, aliasOf(dialect, parent.query), theirs, own).map((column, i) =>
    `${column} AS _key${i}`
  );
  const subquery = select(list.join(", "), rows.paging ? rows : { ...rows, order: [] });
  if (isEach && dialect.topRows!.forEach) return rowsOfEachParent(dialect, query, subquery);
  const indexed = engine.indexes.leads(holder.table, own[0]!) && own[0]!.type.kind === theirs[0]!.type.kind;
  const parents = amongRows(dialect, columns, subquery, { limited: !!rows.paging, indexed });
  return relatedRows(dialect, query, parents, columns);
}

/** Where a root is picked by nothing but its integer key, the same test on the foreign key needs no subquery. */
function keyConditionOn(
  dialect: Dialect,
  query: RenderedQuery,
  key: readonly FieldMeta[],
  foreign: readonly FieldMeta[],
  column: string,
): Fragment | undefined {
  const { condition, state } = query;
  const [field] = key;
  if (
    condition?.kind !== "predicate" || condition.seeks !== field || !sameItems(key, state.model.key) || key.length > 1
  ) {
    return undefined;
  }
  if (
    (isLimited(state) && !isSingle(query)) || state.joins.length > 0 || !isInteger(field!.type) ||
    !isInteger(foreign[0]!.type)
  ) return undefined;
  return condition.sql.map((part) =>
    typeof part === "string" ? part.split(columnOf(dialect, SELF, field!)).join(column) : part
  );
}

function planRead(context: QueryContext, head: Place, positions: ReadonlyMap<Param, number>): PlannedRead {
  const { dialect } = context;
  const { query, node } = head;
  const aliases = new Map([[node, aliasOf(dialect, query)]]);
  const joinTables = new Map<Edge, string>(query.through && [[node.above!, aliasOf(dialect, query.through)]]);
  const joined = joinedBelow(head);
  const multiplies = joined.some((place) => place.query.relation!.kind !== "belongsTo");
  let rows = rowsOf(context, head, joined.length === 0);
  if (joined.length > 0) rows = joinable(dialect, query, rows, multiplies);
  for (const place of joined) {
    const { query, node } = place;
    const alias = `_t${node.index}`;
    aliases.set(node, alias);
    if (query.through) joinTables.set(node.above!, `_j${node.index}`);
    const order = orderBy(dialect, relatedOrder(query), alias);
    const clause = outerJoin(dialect, query, aliases.get(place.parent!.node)!, alias, `_j${node.index}`);
    rows = { ...rows, from: frag`${rows.from} ${clause}`, order: join([rows.order, order]) };
  }
  const { selection, distinct, lock, suffix } = query.state;
  const projection = project({
    aliases,
    joinTables,
    computed: selection &&
      new Map([[node, selection.computed.map(({ sql }) => withAlias(sql, aliasOf(dialect, query)))]]),
    distinct: multiplies || query.through ? undefined : node,
    filtersOwners: true,
    twins: new Map(joined.flatMap((place) => twinOf(dialect, place, aliases))),
  }, forSelectList(dialect, query));
  const list = distinct ? frag`DISTINCT ${projection.select}` : projection.select;
  const sql = withNamed(
    join([select(list, rows), lock && dialect.lock(lock, aliasOf(dialect, query)), suffix], " "),
    query.named,
  );
  return new PlannedRead(
    query.state.treeDepth ? dialect.recursive!(sql) : sql,
    projection.read,
    positions,
    dialect,
    replans(dialect, head),
  );
}

/** Whether a statement has a condition, its own or a repeated parent's, that should be planned for its values. */
function replans(dialect: Dialect, { query, route, parent }: Place): boolean {
  return (!parent && needsOwnPlan(dialect, query)) || (route === "subquery" && replans(dialect, parent!));
}

/** A joined child's integer foreign key repeats its parent's key. A column of its own key tells whether it is there. */
function twinOf(dialect: Dialect, place: Place, aliases: ReadonlyMap<GraphNode, string>): [string, string][] {
  const { kind, link: { foreign: [foreign], referenced: [referenced] } } = place.query.relation!;
  const isChild = kind === "hasMany" || kind === "hasOne";
  if (!isChild || !isInteger(foreign!.type) || !isInteger(referenced!.type)) return [];
  if (place.node.model.key.includes(foreign!) || !place.parent!.node.model.key.includes(referenced!)) return [];
  const columnAt = ({ node }: Place, field: FieldMeta) => columnOf(dialect, aliases.get(node)!, field);
  return [[columnAt(place, foreign!), columnAt(place.parent!, referenced!)]];
}

/** The places that are joined into a statement, parents first. */
function joinedBelow(place: Place): Place[] {
  return place.children.filter(({ route }) => route === "join").flatMap((child) => [child, ...joinedBelow(child)]);
}

function outerJoin(
  dialect: Dialect,
  query: RenderedQuery,
  parentAlias: string,
  alias: string,
  joinAlias: string,
): Fragment {
  const relation = query.relation!;
  const leftJoin = ({ table, where }: RenderedQuery, as: string, ...on: (string | Fragment)[]) =>
    frag`LEFT JOIN ${tableAs(dialect, table, as)} ON ${join([...on, withAlias(where, as)], " AND ")}`;
  if (query.through) {
    return join([
      leftJoin(query.through, joinAlias, linkCondition(dialect, relation.link, joinAlias, parentAlias)),
      leftJoin(query, alias, linkCondition(dialect, relation.through!.link, joinAlias, alias)),
    ], " ");
  }
  return leftJoin(
    query,
    alias,
    relationLink(dialect, relation, parentAlias, alias),
    ownerTypeCondition(dialect, relation, alias),
  );
}
