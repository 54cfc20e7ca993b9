import { combine } from "../filter/logic.ts";
import { type Condition, type QueryState, tableIn } from "../filter/query_state.ts";
import type { LoadContext } from "../hydrate/finish_load.ts";
import { Operation, type Settings } from "../pipeline/operation.ts";
import type { Pipeline } from "../pipeline/pipeline.ts";

export interface QueryContext extends LoadContext {
  readonly pipelines: LoadContext["pipelines"] & { readonly query: Pipeline<FilterOperation> };
  /** Reads a condition that a plugin gave for a query with this state. */
  condition(state: QueryState, given: unknown, values: readonly unknown[]): Condition | undefined;
}

/** An operation whose steps can narrow the rows that it touches. */
export class FilterOperation extends Operation {
  declare readonly context: QueryContext;
  readonly state: QueryState;
  /** What the steps have added. It holds whatever the chain's own conditions say. */
  filter: Condition | undefined;

  constructor(context: QueryContext, state: QueryState, settings: Settings) {
    super(context, state.model, tableIn(state), settings);
    this.state = state;
  }

  get unscoped(): boolean {
    return this.state.unscoped;
  }

  where(condition: unknown, ...values: unknown[]): void {
    this.narrow(this.context.condition(this.state, condition, values));
  }

  narrow(condition: Condition | undefined): void {
    this.filter = combine("AND", this.filter, condition);
  }

  /** The chain's conditions together with those of the steps. */
  get condition(): Condition | undefined {
    return combine("AND", combine("AND", this.state.where, this.state.scoped), this.filter);
  }
}
