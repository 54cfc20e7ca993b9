// The bulk `insert`: rows go in as fast as the server takes them, and nothing is read back.

import { invalidQuery } from "../../errors.ts";
import type { QueryState } from "../../filter/query_state.ts";
import { ignore } from "../../support/awaitable.ts";
import { applyChain } from "../arguments.ts";
import { Drafts } from "../drafts.ts";
import type { WriteContext } from "../operation.ts";
import { createRecords } from "../start_operation.ts";
import type { UnitOfWork } from "../unit_of_work.ts";

/** Enough rows for a statement to pay off, and few enough to die young. */
const ROWS_AT_ONCE = 5000;

/** Inserts the rows of any iterable, a few thousand at a time, inside the caller's transaction. */
export async function insertAll(
  context: WriteContext,
  state: QueryState,
  unit: UnitOfWork,
  rows: Iterable<unknown> | AsyncIterable<unknown>,
): Promise<number> {
  const { model } = state;
  let count = 0;
  let sending: Promise<unknown> | undefined;
  const send = async (inputs: readonly unknown[]) => {
    const records = new Drafts().copyEach(model, inputs);
    for (let i = 0; i < records.length; i++) applyChain(state, records[i]!);
    const relation = [...model.relations.keys()].find((name) => records.some((record) => record[name] !== undefined));
    if (relation) throw invalidQuery(`insert() takes flat rows. Use create() to save ${model.name}.${relation}.`);
    // These rows are made ready while the server works on those before.
    const before = sending;
    sending = createRecords(context, state, unit, records, { mode: "bulk" }).then((stored) => count += stored);
    sending.catch(ignore);
    await before;
  };
  const inputs: unknown[] = [];
  // Without a transaction, only a single batch is atomic.
  const size = context.engine.driver.lacksTransactions ? Infinity : ROWS_AT_ONCE;
  try {
    if (Symbol.asyncIterator in rows) {
      for await (const row of rows) if (inputs.push(row) === size) await send(inputs.splice(0));
    } else for (const row of rows) if (inputs.push(row) === size) await send(inputs.splice(0));
    await send(inputs);
    await sending;
  } finally {
    await sending?.catch(ignore);
  }
  return count;
}
