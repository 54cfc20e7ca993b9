import { factsOf } from "../connection/table_facts.ts";
import { invalidQuery, OrmError } from "../errors.ts";
import { combine } from "../filter/logic.ts";
import {
  type FieldTerm,
  givesRows,
  isLimited,
  type OrderTerm,
  type QueryState,
  tableIn,
} from "../filter/query_state.ts";
import type { Value } from "../model/column_type.ts";
import { keyOf } from "../model/meta.ts";
import type { QueryContext } from "../plan/filter_operation.ts";
import { reversed } from "../plan/select/order.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import { checkOptions } from "../support/messages.ts";
import type { Row } from "../support/objects.ts";
import { exactValuesOf } from "./exact_values.ts";
import { Walk } from "./page_walk.ts";
import { loadRecords, sessionFor } from "./run_plan.ts";

/** Which page to load. Without a cursor it is the first. */
export interface PageOptions {
  /** The most records. */
  readonly size: number;
  /** The `next` of the page before. */
  readonly after?: string | null;
  /** The `previous` of the page after. */
  readonly before?: string | null;
}

/** Some records, and the cursors of the pages beside them. */
export interface Page<Record> {
  /** The records, in the chain's order. */
  readonly records: Record[];
  /** For `after`, or `null` on the last page. */
  readonly next: string | null;
  /** For `before`, or `null` on the first page. */
  readonly previous: string | null;
}

/** One page, found by the values of the record beside it and not by counting the rows before. */
export async function loadPage(context: QueryContext, given: QueryState, options: PageOptions): Promise<Page<Row>> {
  checkOptions(options, ["size", "after", "before"], "page()", "INVALID_QUERY");
  const { size, after = null, before = null } = options;
  if (!Number.isSafeInteger(size) || size < 1) throw invalidQuery("page() needs a size: a whole number from 1.");
  if (after !== null && before !== null) throw invalidQuery("page() takes after or before, not both.");
  const { dialect } = context;
  const state = { ...given, order: given.order.map((term) => toFieldTerm(dialect, given, term)) };
  checkPageable(state);
  const session = sessionFor(context, state);
  const facts = dialect.sortsEnumsByPosition
    ? await factsOf(context, session, tableIn(state), state.options)
    : undefined;
  const backward = before !== null;
  const walk = new Walk(dialect, state, facts, before ?? after);
  let positions: Value[][] = [];
  const query = {
    ...state,
    scoped: combine("AND", state.scoped, walk.beyondCursor(backward)),
    order: backward ? walk.order.map(reversed) : walk.order,
    // One more tells whether there is a further page.
    limit: size + 1,
    exactFields: walk.order.map(({ field }) => field),
  };
  const records = await loadRecords(context, query, session, (graph, load) => {
    positions = exactValuesOf(graph, load);
    load.records[0]!.splice(size);
  });
  const cursorAt = (i: number) => walk.cursorOf(checkSortable(dialect, positions[i]!));
  const onward = positions.length > size ? cursorAt(size - 1) : null;
  const back = (before ?? after) !== null && positions.length > 0 ? cursorAt(0) : null;
  return backward
    ? { records: records.reverse(), next: back, previous: onward }
    : { records, next: onward, previous: back };
}

function checkSortable({ name, longestSortedText = Infinity }: Dialect, values: Value[]): Value[] {
  const isLong = (value: Value) =>
    typeof value === "string"
      ? value.length > longestSortedText
      : value instanceof Uint8Array && value.length > 4 * longestSortedText;
  if (!values.some(isLong)) return values;
  throw new OrmError(
    "UNSUPPORTED",
    `Cannot page by a text of more than ${longestSortedText} characters: ${name} sorts only by its start. ` +
      "Order by a shorter field.",
  );
}

function checkPageable(state: QueryState): void {
  if (state.model.anyColumn) throw invalidQuery("page() needs a model, to know the table's key.");
  keyOf(state.model, "page through");
  if (isLimited(state)) {
    throw invalidQuery(
      "page() takes the place of limit() and offset(). Take them out of the chain, and give page() a size.",
    );
  }
  if (givesRows(state)) throw invalidQuery("page() needs records, not grouped, distinct or joined rows.");
}

function toFieldTerm({ nullsSortHigh }: Dialect, { named }: QueryState, term: OrderTerm): FieldTerm {
  if (term.field) return term;
  const { field } = [...named.values()].find(({ subject }) => subject === term.sql) ?? {};
  if (field) return { field, descending: !!term.descending, nullsLast: !!term.descending !== !!nullsSortHigh };
  throw invalidQuery(
    "page() needs an order by fields or named values. To order by SQL, name it with annotate() first.",
  );
}
