// A record's values on their way into a statement, and back out of `RETURNING`.

import type { Result } from "../connection/driver.ts";
import { invalidQuery, OrmError } from "../errors.ts";
import { anyValue } from "../model/accessors.ts";
import { isRespelled } from "../model/column_type.ts";
import { Expression } from "../model/expression.ts";
import { type FieldMeta, fieldOf, type ModelMeta, setValueAt, valueAt } from "../model/meta.ts";
import { fieldDecoder } from "../model/values/decode.ts";
import { encodeField } from "../model/values/encode.ts";
import type { Dialect } from "../sql/dialect/dialect.ts";
import type { ReturnedColumn } from "../sql/dialect/writes.ts";
import { frag, type Fragment, join, type Piece } from "../sql/fragment.ts";
import { compile } from "../sql/statement.ts";
import { param, resolve } from "../sql/to_fragment.ts";
import type { Row } from "../support/objects.ts";
import type { WriteOperation } from "./operation.ts";

/** The fields that any of the records gives a value. */
export function givenFields(model: ModelMeta, records: readonly Row[]): FieldMeta[] {
  const all = model.anyColumn
    ? [...new Set(records.flatMap(Object.keys))].map((name) => fieldOf(model, name, "write"))
    : [...model.fields.values()];
  return all.filter((field) => anyValue(records, field, (value) => value !== undefined));
}

/** A field's value as SQL. The record is left with the form that it will be read back in. */
export function cellOf(dialect: Dialect, record: Row, field: FieldMeta): Piece {
  const given = valueAt(record, field);
  if (given instanceof Expression) return frag`(${resolve(given, dialect)})`;
  const value = encodeField(field, given, "store");
  if (isRespelled(field.type)) setValueAt(record, field, fieldDecoder(field)(value));
  return param(dialect, value, field.type);
}

/** `column = value` for each of the changes. */
export function assignments(dialect: Dialect, model: ModelMeta, changes: Row): { field: FieldMeta; value: Piece }[] {
  const list = givenFields(model, [changes]).map((field) => ({ field, value: cellOf(dialect, changes, field) }));
  // MySQL lets an expression see the assignments before it, so expressions go first.
  return list.sort((a, b) => Number(Array.isArray(b.value)) - Number(Array.isArray(a.value)));
}

/** A `RETURNING` clause, or nothing for no fields. */
export function returning(dialect: Dialect, fields: readonly FieldMeta[]): Fragment {
  const columns = fields.map(({ column, type }, i) =>
    `${(dialect.returnable ?? dialect.readable)?.(dialect.quote(column), type) ?? dialect.quote(column)} AS _${i}`
  );
  return fields.length > 0 ? frag`RETURNING ${join(columns)}` : [];
}

/** The fields as a dialect that writes whole statements is told to give them back. */
export function returnedColumns(dialect: Dialect, fields: readonly FieldMeta[]): ReturnedColumn[] {
  return fields.map(({ column, type }) => ({ column: dialect.quote(column), type }));
}

/** The fields whose stored values a write gives back. */
export interface Wanted {
  readonly fields: readonly FieldMeta[];
  /** Those that the write has not set. One that cannot be read is passed over, since the write itself is sound. */
  readonly optional?: readonly FieldMeta[];
}

/** Puts each returned row's values into the record at its position. */
export function receive(records: readonly Row[], { fields, optional }: Wanted, rows: Result["rows"]): void {
  fields.forEach((field, column) => {
    const decode = fieldDecoder(field);
    for (let i = 0; i < rows.length; i++) {
      try {
        setValueAt(records[i]!, field, decode(rows[i]![column]));
      } catch (error) {
        if (!optional?.includes(field)) throw error;
      }
    }
  });
}

/** Refuses values that the table's real column would round without a word. */
export async function checkExact(
  { context, meta, tableName, state }: WriteOperation,
  records: readonly Row[],
): Promise<void> {
  const { dialect } = context;
  for (const field of meta.fields.values()) {
    const check = field.type.kind === "decimal" && dialect.writes.roundingCheck?.(tableName, field.column, field.type);
    if (!check || !anyValue(records, field, check.applies)) continue;
    const { rows } = await context.session().run(compile(check.query, dialect, "read"), state.options);
    if (rows.length === 0) continue;
    throw new OrmError("INVALID_VALUE", `Invalid value for ${meta.name}.${field.name}: ${check.reason}.`);
  }
}

/** Refuses a value for a generated field. Records that `mayBeLoaded` lose it, since it may be out of date. */
export function leaveGenerated(model: ModelMeta, records: readonly Row[], mayBeLoaded: boolean): void {
  for (const field of model.fields.values()) {
    if (!field.spec.generated || !anyValue(records, field, (value) => value !== undefined)) continue;
    if (!mayBeLoaded) {
      throw invalidQuery(`Cannot write ${model.name}.${field.name}: the database generates it. Leave the field out.`);
    }
    for (const record of records) setValueAt(record, field, undefined);
  }
}
