// Reads the arguments by which the migrator is told of a table: a model, a model with another table, or a name.

import type { Context } from "../connection/builder_context.ts";
import { migrationFailed } from "../errors.ts";
import type { TableName, TableRef } from "../model/model.ts";
import { toTableName } from "../model/naming.ts";
import { isModel } from "../model/registry.ts";
import { everyModel } from "./survey.ts";
import type { Target } from "./types.ts";
import type { Placed } from "./wanted/creation_order.ts";

export function isTarget(target: Target | TableRef): target is Target {
  return Array.isArray(target) || isModel(target);
}

export function place({ registry }: Context, target: Target): Placed {
  const model = registry.get(Array.isArray(target) ? target[0] : target);
  if (Array.isArray(target) && (target.length !== 2 || isModel(target[1]))) {
    throw migrationFailed("Give models as separate arguments, not as a list.");
  }
  return { model, table: Array.isArray(target) ? toTableName(target[1]) : model.table };
}

/** No target means every model. */
export function placeAll(context: Context, targets: readonly Target[]): Placed[] {
  return targets.length === 0 ? everyModel(context) : targets.map((target) => place(context, target));
}

export function tableNameOf(context: Context, target: Target | TableRef): TableName {
  return isTarget(target) ? place(context, target).table : toTableName(target);
}

/** A name is a field's if the model has one so called, and a column's otherwise, as after the field was removed. */
export function columnNameOf(context: Context, target: Target | TableRef, name: string): string {
  return (isTarget(target) && place(context, target).model.fields.get(name)?.column) || name;
}
