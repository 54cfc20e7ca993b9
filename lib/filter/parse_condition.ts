// Turns the argument of `where`, `or` and `not` into a `Condition`.

import { invalidQuery } from "../errors.ts";
import { fieldOf, type Member, type RelationMeta } from "../model/meta.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import { frag, join } from "../sql/fragment.ts";
import { Sql, toSql } from "../sql/sql_tag.ts";
import { resolve } from "../sql/to_fragment.ts";
import { describe } from "../support/messages.ts";
import { isPlainObject } from "../support/objects.ts";
import { refuseClauses, WHOLE_QUERY } from "./clause_rules.ts";
import { fieldCondition, keysCondition } from "./field_conditions.ts";
import { checkNesting, combine, depthOf } from "./logic.ts";
import { RelationTest } from "./operators.ts";
import { blankState, type Condition, type QueryState, tableIn } from "./query_state.ts";

/** What reading a condition needs of its builder. */
export interface ConditionParser {
  readonly dialect: Dialect;
  /** Hands a builder with this state to a user's callback, and returns the state of the builder that comes back. */
  refine(state: QueryState, callback: unknown, call: string): QueryState;
}

/** Callbacks are synchronous, so one counter can stop one that calls itself before the stack does. */
let nesting = 0;

/** Reads any of the forms that a condition can take. An empty field object or group is no condition. */
export function parseCondition(
  parser: ConditionParser,
  state: QueryState,
  given: unknown,
  values: readonly unknown[],
): Condition | undefined {
  const { dialect } = parser;
  if (typeof given === "string" || given instanceof Sql) {
    const written = resolve(toSql(given, values, "A condition"), dialect);
    if (written.every((part) => typeof part === "string" && part.trim() === "")) {
      throw invalidQuery("The condition is empty. Give it some SQL, or leave the call out.");
    }
    return { kind: "predicate", sql: frag`(${written})`, written };
  }
  if (values.length > 0) {
    throw invalidQuery(
      "Only a condition that is a string takes further arguments. To combine conditions, call where() for each.",
    );
  }
  if (Array.isArray(given)) return keysCondition(dialect, state.model, tableIn(state), given);
  try {
    checkNesting(nesting++);
    if (isPlainObject(given)) return fieldsCondition(parser, state, given);
    if (typeof given !== "function") {
      throw invalidQuery(`A condition is a field object, SQL, a list of keys or a callback, not ${describe(given)}.`);
    }
    const place = "A condition's callback";
    const group = parser.refine({ ...blankState(state.model), table: state.table, named: state.named }, given, place);
    refuseClauses(group, [...WHOLE_QUERY, "joins()", "limit()", "offset()", "preload()", "useIndex()"], place);
    if (group.named !== state.named) {
      throw invalidQuery(`${place} cannot name values. Call annotate() on the query, before it.`);
    }
    if (group.table !== state.table || (group.unscoped && !state.unscoped && state.model.deletedAt)) {
      throw invalidQuery(
        `${place} only groups conditions. Call ${
          group.table !== state.table ? "table" : "unscoped"
        }() on the query, before it.`,
      );
    }
    return combine("AND", group.where, group.scoped);
  } finally {
    nesting--;
  }
}

function fieldsCondition(parser: ConditionParser, state: QueryState, given: object): Condition | undefined {
  const { model } = state;
  let all: Condition | undefined;
  const add = (name: string, value: unknown, member: Member | undefined): void => {
    if (member?.members && isPlainObject(value)) {
      for (const key of Object.keys(value)) {
        add(
          `${name}.${key}`,
          value[key],
          member.members.find((inner) => inner.name === key),
        );
      }
      return;
    }
    const relation = model.relations.get(name);
    const test = relation
      ? relationCondition(parser, relation, value)
      : valueCondition(parser.dialect, state, name, value);
    all = combine("AND", all, test);
  };
  for (const name of Object.keys(given)) add(name, given[name as keyof object], model.members.get(name));
  return all;
}

function valueCondition(dialect: Dialect, state: QueryState, name: string, given: unknown): Condition {
  // A selected expression may have a field's name, which then still means the field here.
  const value = state.model.fields.has(name) ? undefined : state.named.get(name);
  const test = fieldCondition(dialect, value?.field ?? fieldOf(state.model, name, "filter by"), given);
  const written = value && Array.isArray(value.subject) ? value.subject : undefined;
  if (!value || test.kind !== "predicate") return test;
  return { ...test, fixes: undefined, written: written ? join([written, test.written]) : test.written };
}

function relationCondition(parser: ConditionParser, relation: RelationMeta, given: unknown): Condition {
  if (!(given instanceof RelationTest)) {
    throw invalidQuery(`${relation.owner.name}.${relation.name} is a relation. Test it with has(…) or lacks(…).`);
  }
  const blank = blankState(relation.target);
  const [inner] = given.conditions;
  if (typeof inner === "string") throw invalidQuery("has() and lacks() take SQL only as sql`…`.");
  const state = typeof inner === "function"
    ? parser.refine(blank, inner, "The callback of has() or lacks()")
    : { ...blank, where: given.conditions.length === 0 ? undefined : parseCondition(parser, blank, inner, []) };
  refuseClauses(state, [...WHOLE_QUERY, "limit(0)", "offset()"], "The callback of has() or lacks()");
  const depth = checkNesting(Math.max(depthOf(state.where), depthOf(state.scoped)) + 1);
  const exists: Condition = { kind: "related", relation, state, depth };
  return given.exists ? exists : { kind: "NOT", items: [exists], depth };
}
