import type { Context } from "../connection/builder_context.ts";
import { invalidQuery } from "../errors.ts";
import { fieldCondition } from "../filter/field_conditions.ts";
import { combine, NEVER } from "../filter/logic.ts";
import {
  blankState,
  type Condition,
  isConditional,
  type Predicate,
  type QueryState,
  SELF,
  tableIn,
} from "../filter/query_state.ts";
import { type FieldMeta, matchingFields, ownerFields, type RelationMeta, setValueAt, valueAt } from "../model/meta.ts";
import { encodeLoaded } from "../model/values/encode.ts";
import type { QueryContext } from "../plan/filter_operation.ts";
import { renderQuery } from "../plan/render_query.ts";
import { selecting, unpaged } from "../plan/select/counts_and_subqueries.ts";
import { inKeysOf, isPadded, keyColumns } from "../sql/comparison.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import { frag } from "../sql/fragment.ts";
import { type Row, sameItems } from "../support/objects.ts";
import { carry, checkHasKey, hasValues } from "../write/compare_and_copy.ts";
import { matching, onTableOf, restricted, sibling } from "../write/match_records.ts";

/** The rows that point at an owner, or that it points at: the target's, or the join table's in a many-to-many. */
export function ownedRows(
  { dialect, engine }: Context,
  chain: QueryState,
  relation: RelationMeta,
  owner: Row,
): QueryState {
  const [own, theirs] = [ownerFields(relation), matchingFields(relation)];
  const absent = own.find((field) => valueAt(owner, field) === undefined);
  if (absent) {
    throw invalidQuery(
      `Cannot use ${relation.owner.name}.${relation.name}: the record has no ${absent.name}. Load or save it first.`,
    );
  }
  const state = sibling(chain, relation.through?.model ?? relation.target);
  const plain = keyColumns(dialect, SELF, theirs, own);
  const columns = engine.indexes.collated(dialect, plain, relation);
  const values = own.map((field) => valueAt(owner, field));
  const viaOwnerRow = () =>
    inKeysOf(dialect, columns, tableIn(chain), own, [
      own.map((field, i) => encodeLoaded(field, values[i])),
    ]);
  const byKey: Condition = !hasValues(owner, own)
    ? NEVER
    : isPadded(dialect, values) || !sameItems(columns, plain)
    ? { kind: "predicate", sql: viaOwnerRow(), seeks: theirs[0] }
    : ownKey(dialect, state, theirs, carry(owner, own, theirs));
  const { polymorphic } = relation;
  return restricted(
    state,
    combine("AND", byKey, polymorphic && fieldCondition(dialect, polymorphic.field, polymorphic.value)),
  );
}

function ownKey(dialect: Dialect, state: QueryState, fields: readonly FieldMeta[], values: Row): Condition {
  return {
    ...matching(dialect, state, fields, [values]) as Predicate,
    fixes: fields.map((field) => [field, valueAt(values, field)]),
  };
}

/** The related records of one record, for which the chain's own conditions have to hold. */
export function relatedWithin(
  context: QueryContext,
  chain: QueryState,
  relation: RelationMeta,
  owner: Row,
): QueryState {
  const { dialect } = context;
  const related = relatedQuery(context, chain, relation, owner);
  if (!isConditional(chain)) return related;
  const { model } = chain;
  checkHasKey(model, owner, "apply conditions to");
  const row = { ...unpaged(onTableOf(chain, owner)), selection: undefined };
  const query = restricted(row, matching(dialect, row, model.key, [owner]));
  const written = selecting(dialect, renderQuery(context, query), "1");
  return { ...restricted(related, { kind: "predicate", sql: frag`EXISTS (${written})`, written }), owner: query };
}

/** The query for one record's related records. */
export function relatedQuery(context: Context, chain: QueryState, relation: RelationMeta, owner: Row): QueryState {
  const rows = ownedRows(context, chain, relation, owner);
  const { through, target, name } = relation;
  if (relation.kind === "belongsTo") return { ...rows, owned: null };
  if (!through) {
    const { link: { referenced, foreign }, polymorphic } = relation;
    const owned = hasValues(owner, referenced) ? carry(owner, referenced, foreign) : null;
    if (owned && polymorphic) setValueAt(owned, polymorphic.field, polymorphic.value);
    return { ...rows, owned };
  }
  const toJoinRows: RelationMeta = {
    name,
    kind: "hasMany",
    owner: target,
    target: through.model,
    many: true,
    link: through.link,
    constraint: {},
  };
  const paired: Condition = {
    kind: "related",
    relation: toJoinRows,
    state: { ...blankState(through.model), where: rows.scoped },
    depth: 1,
    isOwner: true,
  };
  return { ...restricted(sibling(chain, target), paired), owned: null };
}
