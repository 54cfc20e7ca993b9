import assert from "node:assert/strict";

export const STRATEGIES = ["batch", "join", "keys"] as const;

/**
 * The query's result, after checking that the planner's choice and every strategy agree on it. Each runs
 * twice, since a load that has run before may go as one statement.
 */
export async function everyWay<T>(
  query: { find(): Promise<T>; strategy(name: typeof STRATEGIES[number]): { find(): Promise<T> } },
): Promise<T> {
  const result = await query.find();
  assert.deepEqual(await query.find(), result, "a second run differs");
  for (const strategy of [...STRATEGIES, ...STRATEGIES]) {
    assert.deepEqual(await query.strategy(strategy).find(), result, `${strategy} differs`);
  }
  return result;
}
