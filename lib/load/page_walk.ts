// Goes on from a cursor. With `order("pages desc")`, after the record `{ id: 7, pages: 300 }`:
//
//   WHERE pages <= 300 AND (pages < 300 OR (pages = 300 AND id > 7)) ORDER BY pages DESC, id
//
// These comparisons must agree with the sort for every stored value, so they take the values as the driver gave them.

import { columnFacts } from "../connection/table_facts.ts";
import { nullCondition } from "../filter/field_conditions.ts";
import { NEVER } from "../filter/logic.ts";
import { type Condition, type FieldTerm, type QueryState, SELF } from "../filter/query_state.ts";
import { isInteger, isTextual, type Value } from "../model/column_type.ts";
import { storedType } from "../model/stored_key.ts";
import { reversed, spellingTerms, totalOrder, withTieBreaks } from "../plan/select/order.ts";
import { compare, isRespelledToCompare } from "../sql/comparison.ts";
import type { ComparisonOperator, Dialect } from "../sql/dialect/dialect.ts";
import type { TableFacts } from "../sql/dialect/writes.ts";
import { frag, type Fragment, join } from "../sql/fragment.ts";
import { type CursorFormat, fromCursor, toCursor } from "./page_cursor.ts";

/** A query's order, and the place in it that a cursor stands for. */
export class Walk {
  readonly order: readonly FieldTerm[];
  readonly #dialect: Dialect;
  readonly #facts: TableFacts | undefined;
  readonly #format: CursorFormat;
  readonly #values: readonly Value[] | undefined;
  /** Whether the cursor has its record's own spellings. */
  readonly #isExact: boolean;

  constructor(dialect: Dialect, state: QueryState, facts: TableFacts | undefined, cursor: unknown) {
    this.#dialect = dialect;
    this.#facts = facts;
    const order = totalOrder(state) as FieldTerm[];
    const given = cursor === null ? undefined : fromCursor(order, withTieBreaks(state) as FieldTerm[], cursor);
    const isRanked = ({ field }: FieldTerm) => !!columnFacts(facts, field)?.rank;
    const isPlain = (term: FieldTerm) => (isInteger(term.field.type) || isTextual(term.field.type)) && !isRanked(term);
    // A walk that began by an enum's text has to go on by it.
    const byText = (term: FieldTerm) =>
      dialect.sortsEnumsByPosition && term.field.type.kind === "enum" &&
      (!facts || (given?.format === 1 && isRanked(term)));
    this.order = order.map((term) => byText(term) ? { ...term, by: "text" } : term);
    this.#format = order.every(isPlain) || order.some(byText) ? 1 : 2;
    this.#values = given?.values;
    this.#isExact = given?.format === 2;
  }

  cursorOf(values: readonly Value[]): string {
    return toCursor(this.#format, this.order, values);
  }

  /** The rows that sort past the cursor: past it in the first term, or equal in that and past it in the rest. */
  beyondCursor(backward: boolean): Condition | undefined {
    const values = this.#values;
    if (!values) return undefined;
    const terms = [...this.order, ...this.#isExact ? spellingTerms(this.#dialect, this.order) : []]
      .map((term) => backward ? reversed(term) : term);
    const valueOf = ({ field }: FieldTerm) => values[this.order.findIndex((term) => term.field === field)] ?? null;
    const test = (term: FieldTerm, operator: ComparisonOperator) => this.#test(term, operator, valueOf(term));
    const first = terms[0]!;
    const hasBound = valueOf(first) !== null && !(first.field.nullable && first.nullsLast);
    // The bound says nothing new, but an index can seek to it.
    const bound = hasBound && terms.length > 1 ? test(first, first.descending ? "<=" : ">=") : "";
    let rest: Fragment | undefined;
    for (const term of terms.toReversed()) {
      const { field, descending, nullsLast } = term;
      if (term === first && bound && isRespelledToCompare(this.#dialect, field)) {
        // Each comparison by value is costly, and within the bound all that differs is past the cursor.
        rest = frag`(${test(term, "<>")} OR ${rest!})`;
        break;
      }
      const isNull = valueOf(term) === null;
      const ways = join([
        isNull && nullsLast ? "" : test(term, descending ? "<" : ">"),
        !isNull && nullsLast && field.nullable ? this.#test(term, "=", null) : "",
        rest && frag`${test(term, "=")} AND ${rest}`,
      ], " OR ");
      rest = ways.length > 0 ? frag`(${ways})` : NEVER.sql;
    }
    return { kind: "predicate", sql: join([bound, rest], " AND "), seeks: hasBound ? first.field : undefined };
  }

  #test({ field, by }: FieldTerm, operator: ComparisonOperator, value: Value): Fragment {
    const dialect = this.#dialect;
    if (value === null) return nullCondition(dialect, field, operator === "=").sql;
    const column = columnFacts(this.#facts, field);
    if (column?.rank && by !== "text") {
      return compare(dialect, SELF, { ...field, type: { kind: "bigint" } }, operator, column.rank(value));
    }
    const isByValue = by !== "spelling" &&
      (isRespelledToCompare(dialect, field) || (!this.#isExact && field.type.kind === "timestamp"));
    const type = isByValue
      ? field.type
      : storedType(column && dialect.schema.readType(column.sqlType) || field.type, value);
    return compare(dialect, SELF, { ...field, type }, operator, value);
  }
}
