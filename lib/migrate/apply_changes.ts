import type { Context } from "../connection/builder_context.ts";
import { messageOf, migrationFailed } from "../errors.ts";
import type { TableName } from "../model/model.ts";
import type { AnyChange } from "../sql/dialect/schema_details.ts";
import { committedFirst, toScript } from "./changes_to_sql.ts";
import { checkData } from "./data_checks.ts";
import { withCollations } from "./dependents.ts";
import { LockedConnection } from "./locked_connection.ts";
import { type Survey, survey } from "./survey.ts";
import type { Placed } from "./wanted/creation_order.ts";

/** Decides on changes and makes them, both under the lock, so that two processes never make the same one. */
export async function applyChanges(
  context: Context,
  placed: readonly Placed[],
  decide: (found: Survey) => AnyChange[],
  others: readonly TableName[] = [],
): Promise<string[]> {
  const { dialect } = context;
  const done: string[] = [];
  const pass = async (locked: LockedConnection) => {
    const found = await survey(context, locked.query, placed, others, locked.attempt);
    const changes = withCollations(dialect, found, decide(found));
    await checkData(dialect, locked.query, found, changes);
    const { up } = toScript(dialect, changes);
    const first = committedFirst(dialect, up);
    const committed = done.length;
    for (const sql of first.length > 0 ? first : up) {
      await locked.apply(sql).catch((cause) => {
        const kept = dialect.transactions.includesDdl ? committed : done.length;
        const state = kept === 0 ? "Nothing was changed." : `The ${kept} statement(s) before it stay applied.`;
        throw migrationFailed(`${messageOf(cause)}\nIn: ${sql}\n${state}`, cause);
      });
      done.push(sql);
    }
    return first.length > 0;
  };
  const run = () => LockedConnection.use(context, { atomic: dialect.transactions.includesDdl, mayRebuild: true }, pass);
  if (await run()) await run();
  return done;
}
