// The SQL of `matches`, `includes` and `overlaps`. A test holds or it does not, never NULL, so that `not` gives the
// other rows on every database.

import { invalidQuery, OrmError } from "../errors.ts";
import { ANY_TYPE } from "../model/bare_table.ts";
import { Expression } from "../model/expression.ts";
import type { FieldMeta } from "../model/meta.ts";
import { encodeField, encodeUntyped } from "../model/values/encode.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import type { JsonScalar } from "../sql/dialect/json.ts";
import { frag, type Fragment, join } from "../sql/fragment.ts";
import { likeTest } from "./like.ts";
import { columnOf } from "../sql/names.ts";
import { param } from "../sql/to_fragment.ts";
import { describe, show } from "../support/messages.ts";
import { isPlainObject, mapAll } from "../support/objects.ts";
import { ALWAYS, NEVER } from "./logic.ts";
import { Operator } from "./operators.ts";
import { type Predicate, SELF } from "./query_state.ts";

const DEEPEST = 32;

export function documentCondition(dialect: Dialect, field: FieldMeta, operator: Operator): Predicate {
  const label = `${field.model.name}.${field.name}`;
  const { json } = dialect;
  const { type } = field;
  const kinds = type === ANY_TYPE ? undefined : operator.name === "matches" ? ["json", "hstore"] : ["json", "array"];
  if (kinds && !kinds.includes(type.kind)) {
    throw invalidQuery(`${operator.name}() tests a field of type ${kinds.join(" or ")}, and ${label} is ${type.kind}.`);
  }
  if (!json) throw new OrmError("UNSUPPORTED", `${operator.name}() is not available on ${dialect.name}.`);
  const column = columnOf(dialect, SELF, field);

  const refuse = (path: readonly string[], reason: string) =>
    new OrmError("INVALID_VALUE", `Invalid value for ${[label, ...path.map(show)].join(".")}: ${reason}.`);
  const scalar = (value: unknown, path: readonly string[]): JsonScalar => {
    if (["string", "number", "boolean"].includes(typeof value)) return encodeUntyped(value, label) as JsonScalar;
    throw refuse(
      path,
      `expected a string, a number or a boolean, but got ${describe(value)}${
        Array.isArray(value) ? ". Use includes() or overlaps()" : ""
      }`,
    );
  };
  const definite = (test: Fragment) => json.orFalse(test, column);

  const test = (path: readonly string[], given: unknown): Fragment => {
    if (path.length > DEEPEST) throw invalidQuery(`The pattern for ${label} nests more than ${DEEPEST} deep.`);
    const place = { column, type, path };
    const oneOf = (values: readonly unknown[]): Fragment => {
      const given = mapAll(values, (value) => value === null ? null : scalar(value, path));
      const scalars = given.filter((value) => value !== null);
      const tests = [
        scalars.length > 0 ? definite(json.isOneOf(place, scalars)) : "",
        scalars.length < given.length ? frag`NOT ${definite(json.exists(place))}` : "",
      ];
      return given.length === 0 ? NEVER.sql : frag`(${join(tests, " OR ")})`;
    };
    if (isPlainObject(given)) {
      const tests = Object.entries(given).map(([key, inner]) =>
        test([...path, encodeUntyped(key, label) as string], inner)
      );
      return tests.length === 0 ? ALWAYS.sql : frag`(${join(tests, " AND ")})`;
    }
    if (!(given instanceof Operator)) return oneOf([given]);
    const { name, operands } = given;
    if (operands instanceof Expression) throw refuse(path, "a test inside a document takes values, not SQL");
    const ordered = (sign: "<" | "<=" | ">" | ">=", operand: unknown) => {
      const value = scalar(operand, path);
      if (typeof value === "boolean") throw refuse(path, "booleans have no order");
      return definite(
        frag`${typeof value === "number" ? json.number(place) : json.string(place, true)} ${sign} ${
          param(dialect, value)
        }`,
      );
    };
    switch (name) {
      case "matches":
        if (isPlainObject(operands[0])) return test(path, operands[0]);
        throw refuse(path, `matches() takes an object, not ${describe(operands[0])}`);
      case "includes":
      case "overlaps": {
        const encoded: unknown[] = type.kind === "array"
          ? JSON.parse(encodeField(field, operands, "compare") as string)
          : operands;
        const items = [...new Set(mapAll(encoded, (item) => scalar(item, path)))];
        return items.length === 0
          ? (name === "includes" ? ALWAYS : NEVER).sql
          : definite(json.hasItems(place, items, name === "includes"));
      }
      case "in":
        return oneOf(operands);
      case "<>":
      case "not in":
        return operands.length === 0 ? ALWAYS.sql : frag`(${definite(json.exists(place))} AND NOT ${oneOf(operands)})`;
      case "between":
        return frag`(${ordered(">=", operands[0])} AND ${ordered("<=", operands[1])})`;
      case "like":
      case "ilike":
        return definite(likeTest(dialect, json.string(place, false), operands[0], name === "ilike", label));
      default:
        return ordered(name, operands[0]);
    }
  };
  const sql = test([], operator);
  return { kind: "predicate", sql, constant: sql === ALWAYS.sql ? true : undefined };
}
