// Inserts and upserts for a dialect that writes the whole statement itself.

import { type FieldMeta, valueAt } from "../../model/meta.ts";
import type { ConflictAction } from "../../sql/dialect/writes.ts";
import { Param, type Piece } from "../../sql/fragment.ts";
import { quoteTable } from "../../sql/names.ts";
import { compile } from "../../sql/statement.ts";
import { type Row, sameItems } from "../../support/objects.ts";
import { cellOf, givenFields, returnedColumns } from "../statement_values.ts";
import type { WriteOperation } from "../operation.ts";
import type { InsertBatch } from "./batches.ts";

/** Checks every value, and cuts the records, in their order, into statements whose rows all give the same fields. */
export function dialectBatches(
  { context: { dialect }, meta, state: { suffix }, tableName }: WriteOperation,
  records: readonly Row[],
  returned: readonly FieldMeta[],
  conflict?: ConflictAction,
): InsertBatch[] {
  const { insert, maxRows } = dialect.writes.whole!;
  const room = dialect.maxParameters -
    countValues([suffix ?? "", conflict?.guard ?? "", ...conflict?.assignments.map(({ value }) => value) ?? []]);
  const all = givenFields(meta, records);
  const runs: { fields: FieldMeta[]; records: Row[]; rows: Piece[][]; values: number }[] = [];
  for (const record of records) {
    const fields = all.filter((field) => valueAt(record, field) !== undefined);
    const cells = fields.map((field) => cellOf(dialect, record, field));
    const values = countValues(cells);
    let run = runs.at(-1);
    if (!run || !sameItems(run.fields, fields) || run.rows.length === maxRows || run.values + values > room) {
      runs.push(run = { fields, records: [], rows: [], values: 0 });
    }
    run.records.push(record);
    run.rows.push(cells);
    run.values += values;
  }
  return runs.map(({ fields, records, rows }) => {
    const sql = insert({
      table: quoteTable(dialect, tableName),
      alias: dialect.quote(tableName.name),
      columns: fields.map(({ column }) => dialect.quote(column)),
      rows,
      givesGeneratedKey: fields.some(({ spec }) => spec.autoIncrement),
      conflict,
      suffix,
      returned: returnedColumns(dialect, returned),
    });
    return { statement: compile(sql, dialect, "write"), records };
  });
}

function countValues(pieces: readonly Piece[]): number {
  return pieces.flat().filter((part) => part instanceof Param).length;
}
