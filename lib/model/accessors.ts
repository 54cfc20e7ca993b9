// Reading a property by a name in a variable is several times slower than by a literal one, which shows in a write of
// many records. So each model gets accessors of its own, with a plain fallback where `Function` is barred.

import { memoize } from "../support/cache.ts";
import { evaluate, plainConstructor } from "../support/codegen.ts";
import type { Row } from "../support/objects.ts";
import { type FieldMeta, type Member, type ModelMeta, valueAt } from "./meta.ts";

/** `valueAt` for one field. */
export const getterOf: (field: FieldMeta) => (record: Row) => unknown = memoize((field) =>
  compiled(field, (value) => `(record) => ${value}`) ?? ((record) => valueAt(record, field))
);

type Search = (records: readonly Row[], test: (value: unknown) => boolean) => boolean;

const searchOf: (field: FieldMeta) => Search = memoize((field) =>
  compiled(
    field,
    (value) => `(records, test) => { for (const record of records) if (test(${value})) return true; return false; }`,
  ) ?? ((records, test) => records.some((record) => test(valueAt(record, field))))
);

/** Whether the field's value passes the test in any of the records. */
export function anyValue(records: readonly Row[], field: FieldMeta, test: (value: unknown) => boolean): boolean {
  return searchOf(field)(records, test);
}

/** `source` gets the expression for the field's value in `record`. */
function compiled<T>({ model, path }: FieldMeta, source: (value: string) => string): T | undefined {
  const value = `record${path.map((name) => `?.[${JSON.stringify(name)}]`).join("")}`;
  return model.anyColumn ? undefined : evaluate(source(value), []);
}

type Copier = (record: Row, copyMember: (member: Member, value: unknown) => unknown) => Row;

/** Copies a record's members in the model's order. `copyMember` gets those that are objects, or should be. */
export const copierOf: (model: ModelMeta) => Copier = memoize((model) => {
  const members = [...model.members.values()];
  const values = members.map(({ name, field }, i) =>
    `(value = record[${JSON.stringify(name)}], ${
      field ? 'typeof value !== "object"' : "false"
    } ? value : copyMember(helper${i + 1}, value))`
  );
  const make = plainConstructor(members.map(({ name }) => name));
  return (make &&
    evaluate<Copier>(`(record, copyMember) => { let value; return new helper0(${values}); }`, [make, ...members])) ??
    ((record, copyMember) =>
      Object.fromEntries(members.map((member) => [member.name, copyMember(member, record[member.name])])));
});
