import { OrmError } from "../../errors.ts";
import { anyValue, getterOf } from "../../model/accessors.ts";
import { isRespelled } from "../../model/column_type.ts";
import { Expression } from "../../model/expression.ts";
import { type FieldMeta, setValueAt } from "../../model/meta.ts";
import { fieldDecoder } from "../../model/values/decode.ts";
import { encodeField } from "../../model/values/encode.ts";
import type { Dialect } from "../../sql/dialect/dialect.ts";
import { frag, type Fragment, join, Param } from "../../sql/fragment.ts";
import { quoteTable } from "../../sql/names.ts";
import { compile, type Statement } from "../../sql/statement.ts";
import { resolve } from "../../sql/to_fragment.ts";
import { Cache, memoize } from "../../support/cache.ts";
import type { Row } from "../../support/objects.ts";
import type { WriteOperation } from "../operation.ts";
import { onCopyOfOwnTable } from "../own_table.ts";

/** Larger statements are no faster, and one of this size can stay prepared. */
const MOST_VALUES = 6000;
/** Well under MySQL's smallest default packet, at three bytes for each character. */
const MOST_CHARACTERS = 1_000_000;

/** The texts of statements that have one value in each cell. */
const textsOf = memoize((_: Dialect) => new Cache<string, string>(50));

/** One multi-row insert. */
export interface InsertBatch {
  readonly statement: Statement;
  readonly records: readonly Row[];
}

interface InsertShape {
  readonly fields: readonly FieldMeta[];
  /** The SQL that gives a field its default in a row that leaves it out. */
  defaultOf(field: FieldMeta): string;
  /** In place of `INSERT`. */
  readonly start?: string;
  /** What follows the rows. */
  readonly tail: Fragment;
  readonly maxRows: number;
  readonly storesNumbers?: boolean;
  /** Writes the rows as a list of values for each field, in place of `VALUES`. */
  readonly fromLists?: (lists: readonly (readonly unknown[])[]) => Fragment;
}

/** Checks every value, and cuts the records into statements that stay under the server's limits. */
export function insertBatches(operation: WriteOperation, records: readonly Row[], shape: InsertShape): InsertBatch[] {
  const { dialect } = operation.context;
  const { fields, tail, start: verb = "INSERT" } = shape;
  const table = quoteTable(dialect, operation.tableName);
  if (fields.length === 0) {
    const statement = compile(frag`${verb} INTO ${table} ${dialect.writes.allDefaults} ${tail}`, dialect, "write");
    return records.map((record) => ({ statement, records: [record] }));
  }
  const head = `${verb} INTO ${table} (${fields.map(({ column }) => dialect.quote(column)).join(", ")}) `;
  const tailParams = tail.filter((part) => part instanceof Param).map(({ value }) => value);
  const mostValues = Math.min(MOST_VALUES, dialect.maxParameters - tailParams.length - 100) - fields.length;
  const respelled = fields.map(({ type }) => isRespelled(type));
  const getters = fields.map(getterOf);
  const batches: InsertBatch[] = [];
  for (let next = 0; next < records.length;) {
    const start = next;
    const params = new Array<unknown>(
      Math.min(MOST_VALUES, Math.min(shape.maxRows, records.length - start) * fields.length),
    );
    let count = 0;
    // The cells that are SQL and not one value, by their position in the statement.
    const special = new Map<number, Fragment>();
    let characters = 0;
    do {
      const record = records[next]!;
      for (let i = 0; i < fields.length; i++) {
        const field = fields[i]!;
        const given = getters[i]!(record);
        if (given === undefined || given instanceof Expression) {
          const cell = given
            ? frag`(${onCopyOfOwnTable(dialect, resolve(given, dialect), operation.tableName)})`
            : [shape.defaultOf(field)];
          special.set((next - start) * fields.length + i, cell);
          for (const part of cell) if (part instanceof Param) params[count++] = part.value;
          continue;
        }
        const value = encodeField(field, given, "store");
        if (respelled[i]) setValueAt(record, field, fieldDecoder(field)(value));
        if (typeof value === "string" || value instanceof Uint8Array) characters += value.length;
        params[count++] = value === null ? null : dialect.bind(value, field.type);
      }
    } while (
      ++next < records.length && next - start < shape.maxRows && count <= mostValues &&
      characters < MOST_CHARACTERS
    );
    const rows = next - start;
    if (shape.fromLists && special.size === 0) {
      const lists = fields.map((_, i) => Array.from({ length: rows }, (_, row) => params[row * fields.length + i]));
      batches.push({
        statement: compile(join([head.trim(), shape.fromLists(lists), tail], " "), dialect, "write"),
        records: records.slice(start, next),
      });
      continue;
    }
    const write = () =>
      compile(
        frag`${head}VALUES ${rowsOf(rows, fields.length, special)}${tail.length > 0 ? " " : ""}${tail}`,
        dialect,
        "write",
      ).sql;
    const [texts, key] = [
      textsOf(dialect),
      `${rows} ${head}${tail.map((part) => part instanceof Param ? "\0" : part).join("")}`,
    ];
    const sql = special.size > 0 ? write() : texts.get(key) ?? texts.set(key, write());
    params.length = count;
    params.push(...tailParams);
    const storesNumbers = shape.storesNumbers && special.size + tailParams.length === 0;
    batches.push({ statement: { sql, params, kind: "write", storesNumbers }, records: records.slice(start, next) });
  }
  return batches;
}

const PLACE = new Param(null);

function rowsOf(count: number, width: number, special: ReadonlyMap<number, Fragment>): Fragment {
  const parts: (string | Param)[] = [];
  for (let cell = 0; cell < count * width; cell++) {
    parts.push(cell === 0 ? "(" : cell % width === 0 ? "), (" : ", ", ...special.get(cell) ?? [PLACE]);
  }
  parts.push(")");
  return parts;
}

/** Refuses a record that leaves out a field for which neither the model nor the database has a value. */
export function checkRequired({ meta, records }: WriteOperation, unknown: readonly FieldMeta[]): void {
  for (const field of unknown) {
    if (field.nullable || field.spec.default !== undefined || field.spec.autoIncrement || field.spec.generated) {
      continue;
    }
    if (!anyValue(records, field, (value) => value === undefined)) continue;
    const hint = meta.key.includes(field)
      ? " Give it, set it in a hook, or declare it .autoIncrement() or with a default."
      : "";
    throw new OrmError(
      "INVALID_VALUE",
      `Invalid value for ${meta.name}.${field.name}: it is required, but missing.${hint}`,
    );
  }
}
