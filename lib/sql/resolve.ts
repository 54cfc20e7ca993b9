import { invalidQuery, OrmError } from "../errors.ts";
import type { ColumnType, Value } from "../model/column_type.ts";
import { Expression } from "../model/expression.ts";
import { encodeUntyped } from "../model/values/encode.ts";
import { mapAll } from "../support/objects.ts";
import type { Dialect } from "./dialect.ts";
import { frag, type Fragment, join, Param, type Piece } from "./fragment.ts";
import { filledUp, row } from "./lists.ts";
import type { Sql } from "./sql.ts";
import { type ListSite, parseTagged, parseText, type Template } from "./template.ts";

const MAX_NESTING = 200;

/** The method by which a query gives its SQL when it is used inside other SQL. */
export const SUBQUERY = Symbol("subquery");

/** A query that can stand inside other SQL. */
export abstract class Subquery extends Expression {
  abstract [SUBQUERY](): Fragment;
}

/** A checked value as a parameter. */
export function param(dialect: Dialect, value: Value, type?: ColumnType): Param {
  return new Param(value === null ? null : dialect.bind(value, type));
}

/** Turns users' SQL into a fragment for one dialect: values are checked and bound, lists expanded, names quoted. */
export function resolve(expression: Expression, dialect: Dialect, depth = 0): Fragment {
  if (expression instanceof Subquery) return frag`(${expression[SUBQUERY]()})`;
  if (depth > MAX_NESTING) throw invalidQuery(`SQL fragments nest more than ${MAX_NESTING} deep. Use sql.join().`);
  const { source } = expression as Sql;
  switch (source.form) {
    case "name":
      return [source.parts.map((part) => dialect.quote(part)).join(".")];
    case "list": {
      const separator = source.separator ? resolve(source.separator, dialect, depth + 1) : ", ";
      const items = mapAll(source.values, (value, i) => resolveValue(value, i, dialect, depth));
      return join(items.flatMap((item, i) => i === 0 ? [item] : [separator, item]), "");
    }
    case "tagged":
      return fill(parseTagged(source.strings, dialect.lexicon), source.values, dialect, depth);
    case "text": {
      const template = parseText(source.text, dialect.lexicon);
      if (template.lists.length === source.values.length) return fill(template, source.values, dialect, depth);
      throw invalidQuery(
        `The SQL has ${template.lists.length} placeholder(s) but got ${source.values.length} argument(s).` +
          (dialect.lexicon.questionOperators ? " Write ?? for the ? operator." : ""),
      );
    }
  }
}

/** Like `resolve`, but leaves the brackets around a query to the caller. */
export function resolveBare(expression: Expression, dialect: Dialect): Fragment {
  return expression instanceof Subquery ? expression[SUBQUERY]() : resolve(expression, dialect);
}

function fill({ texts, lists }: Template, values: readonly unknown[], dialect: Dialect, depth: number): Fragment {
  const pieces: Piece[] = [];
  let skip = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    const site = lists[i];
    const text = texts[i]!;
    const isList = site !== undefined && Array.isArray(value);
    pieces.push(text.slice(skip, isList ? text.length - site.before : undefined));
    skip = isList ? site.after : 0;
    if (isList) pieces.push(resolveList(value, site, i, dialect));
    else if (value instanceof Subquery && /\(\s*$/.test(text) && /^\s*\)/.test(texts[i + 1]!)) {
      // A second pair of brackets would make `IN (…)` a list of one scalar subquery.
      pieces.push(value[SUBQUERY]());
    } else pieces.push(resolveValue(value, i, dialect, depth));
  }
  pieces.push(texts[values.length]!.slice(skip));
  return join(pieces, "");
}

function resolveValue(value: unknown, index: number, dialect: Dialect, depth: number): Piece {
  if (value instanceof Expression) return resolve(value, dialect, depth + 1);
  if (Array.isArray(value)) {
    throw invalidQuery(
      `Argument ${index + 1} is a list, which only fits alone inside IN (…). Elsewhere use sql.join().`,
    );
  }
  const checked = encodeUntyped(value, `argument ${index + 1}`);
  return checked !== null && dialect.untyped ? dialect.untyped(checked) : param(dialect, checked);
}

function resolveList(list: readonly unknown[], site: ListSite, index: number, dialect: Dialect): Piece {
  const label = `the list in argument ${index + 1}`;
  const check = (items: readonly unknown[]): Value[] => mapAll(items, (item) => encodeUntyped(item, label));
  if (site.form === "array") {
    if (dialect.array) return dialect.array(check(list));
    throw invalidQuery(`${dialect.name} has no array values. Write IN (…) in place of ANY(…).`);
  }
  if (!Array.isArray(list[0])) {
    const values = check(list);
    return dialect.inList(site.ofKeys ? filledUp(values, dialect.assumedListLength) : values, site.form === "not in");
  }
  if (dialect.lacks?.rowValues) {
    throw new OrmError("UNSUPPORTED", `${dialect.name} cannot test for a list of rows. Give where() a list of keys.`);
  }
  const width = list[0].length;
  const tuples = list.map((tuple) => {
    if (!Array.isArray(tuple) || tuple.length !== width) throw invalidQuery(`The rows of ${label} differ in length.`);
    return row(check(tuple).map((value) => param(dialect, value)));
  });
  return frag`${site.form.toUpperCase()} (${join(tuples)})`;
}
