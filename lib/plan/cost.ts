// Guesses from the indexes what finding a query's rows costs. A wrong guess makes a load slower, never wrong.

import type { KnownIndexes } from "../connection/known_indexes.ts";
import { combine, conjuncts } from "../filter/logic.ts";
import { type Condition, isLimited, tableIn } from "../filter/query_state.ts";
import type { RenderedQuery } from "../filter/rendered_query.ts";
import { TRAITS } from "../model/column_type.ts";
import type { FieldMeta } from "../model/meta.ts";
import type { TableName } from "../model/model.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";

/** Whether an index can find the rows that a condition holds for. */
export function seeksIndex(test: Condition, table: TableName, known: KnownIndexes): boolean {
  if (test.kind === "predicate") {
    return test.constant === false || (!!test.seeks && known.leads(table, test.seeks));
  }
  if (test.kind === "AND") return test.items.some((item) => seeksIndex(item, table, known));
  return test.kind === "OR" && test.items.every((item) => seeksIndex(item, table, known));
}

/** Whether few rows are likely to pass: the condition asks for one value of a field that can have many. */
export function isNarrow(condition: Condition | undefined): boolean {
  return conjuncts(condition).some((test) => {
    if (test.kind === "related") return isNarrow(test.state.where);
    return test.kind === "predicate" && !!test.fixes && !!test.seeks &&
      !TRAITS[test.seeks.type.kind].hasFewValues;
  });
}

/** The tests that must all hold, but for those that are expected to keep most rows. */
export function strictConditions(condition: Condition | undefined): Condition[] {
  return conjuncts(condition).filter((test) => test.kind !== "predicate" || !test.lenient);
}

/** Whether finding a query's rows costs little beside reading them, so that it may be done once for each relation. */
export function isCheap(query: RenderedQuery): boolean {
  const { condition, state, table, indexes } = query;
  if (state.joins.length > 0 || state.offset > 1000) return false;
  const isSorted = isLimited(state) && state.order.length > 0 && !hasOrderedIndex(query);
  // An index may leave most of the table to be sorted, unless it is on a key or on what points at one.
  if (isSorted) return equalFields(condition).some((field) => indexes.leads(table, field) && isKeyLike(query, field));
  return (!!condition && seeksIndex(condition, table, indexes)) || strictConditions(condition).length === 0;
}

/** The fields that the rows have one value in, or one of a list. */
function equalFields(condition: Condition | undefined): FieldMeta[] {
  return conjuncts(condition).flatMap((test) => test.kind === "predicate" && test.isEquality ? test.seeks! : []);
}

/** Whether each value of the field is likely to be in few of the rows. */
function isKeyLike({ table, indexes }: Pick<RenderedQuery, "table" | "indexes">, field: FieldMeta): boolean {
  return field.type.kind === "uuid" || /(^id|Id|ID|_id)$/.test(field.name) || field.model.key.includes(field) ||
    indexes.isUnique(table, field);
}

/** Whether an index has the query's rows in the order of its first term. `parent` is a field that has one value too. */
export function hasOrderedIndex(query: RenderedQuery, parent?: FieldMeta): boolean {
  const { state, table, indexes } = query;
  const field = state.order[0]?.field;
  if (!field) return false;
  return parent ? indexes.leads(table, parent, field) : indexes.leads(table, field) || orderedUnder(query).length > 0;
}

/** The fields with one value under which an index has the rows in the order of the first term. */
function orderedUnder({ state, condition, table, indexes }: RenderedQuery): FieldMeta[] {
  const field = state.order[0]?.field;
  return field ? equalFields(condition).filter((fixed) => indexes.leads(table, fixed, field)) : [];
}

/** Whether the best plan depends on the values: an index could find them, and some may be far commoner than others. */
function dependsOnValues(condition: Condition | undefined, table: TableName, indexes: KnownIndexes): boolean {
  if (!condition) return false;
  if (condition.kind === "related") {
    const { state } = condition;
    return dependsOnValues(combine("AND", state.where, state.scoped), tableIn(state), indexes);
  }
  if (condition.kind !== "predicate") {
    const picksRows = equalFields(condition).some((field) => indexes.isUnique(table, field));
    return !picksRows && condition.items.some((item) => dependsOnValues(item, table, indexes));
  }
  return !!condition.isEquality && indexes.leads(table, condition.seeks!) &&
    !isKeyLike({ table, indexes }, condition.seeks!);
}

/** Whether the query must not run on a plan that the server has made for other values. */
export function needsOwnPlan(dialect: Dialect, query: RenderedQuery): boolean {
  return !!dialect.keepsPlans && (dependsOnValues(query.condition, query.table, query.indexes) || isFeed(query));
}

/** Whether it asks for one parent's first rows. A plan for the average parent sorts them all, and passes over the index. */
function isFeed(query: RenderedQuery): boolean {
  const { state, table, indexes } = query;
  return state.limit !== undefined && orderedUnder(query).some((fixed) => !indexes.isUnique(table, fixed));
}
