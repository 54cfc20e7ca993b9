import type { ResultColumn } from "../../../lib/connection/driver.ts";
import type { Statement } from "../../../lib/sql/statement.ts";

/** Clients bind every number as a float, which divides and converts to text unlike an integer. A bigint is slower. */
export function toInputs({ params, storesNumbers }: Statement): Input[] {
  if (storesNumbers) return params as Input[];
  const inputs = params.slice();
  for (let i = 0; i < inputs.length; i++) if (Number.isSafeInteger(inputs[i])) inputs[i] = BigInt(inputs[i] as number);
  return inputs as Input[];
}

export type Input = null | number | bigint | string | Uint8Array;

/** A result's column, by the type that its table declares. */
export function declaredColumn(name: string, type: string): ResultColumn {
  return { name, kind: /^(DATETIME|TIMESTAMP)/i.test(type) ? "timestamp" : /^JSON/i.test(type) ? "json" : undefined };
}
