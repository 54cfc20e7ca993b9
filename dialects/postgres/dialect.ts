import type { Dialect } from "../../lib/sql/dialect/dialect.ts";
import { limitOffset, nullsKeyword, STANDARD_TRANSACTIONS, whenLocked } from "../../lib/sql/dialect/standard_syntax.ts";
import { frag, Param } from "../../lib/sql/fragment.ts";
import { compare, inList, inRows, inSubquery } from "./comparison.ts";
import { classify } from "./errors.ts";
import { postgresJson } from "./json.ts";
import { ddl, postgresSchema } from "./schema/schema.ts";
import { postgresScripts } from "./schema/scripts.ts";
import { tableFacts } from "./schema/table_facts.ts";
import { shareParameters } from "./shared_parameters.ts";
import { postgresUnions } from "./unions.ts";
import { arrayLiteral, bind, LEXICON, literalType, readable } from "./values.ts";
import { postgresWrites } from "./writes.ts";

export const postgresDialect: Dialect = {
  name: "postgres",
  system: "postgresql",
  lexicon: LEXICON,
  // npm:postgres stops two short of the protocol's limit.
  maxParameters: 65_533,
  schema: postgresSchema,
  tableFacts,
  scripts: postgresScripts,
  writes: postgresWrites,
  transactions: {
    ...STANDARD_TRANSACTIONS,
    begin: (
      { isolation, readOnly },
    ) => [`BEGIN${isolation ? ` ISOLATION LEVEL ${isolation.toUpperCase()}` : ""}${readOnly ? " READ ONLY" : ""}`],
  },
  snapshot: ["BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"],
  unions: postgresUnions,
  // A server that only speaks the protocol may lose the order of a subquery.
  async refine(probe) {
    const [row] = await probe("SELECT version()");
    return String(row?.[0]).startsWith("PostgreSQL") ? this : { ...this, unions: undefined };
  },
  quote: ddl.quote,
  placeholder: (position) => `$${position}`,
  bind,
  classify,
  untyped: (value) => frag`${new Param(bind(value))}${literalType(value)}`,
  array: (values) => new Param(arrayLiteral(values)),
  asText: (expression) => `${expression}::text`,
  exactTime: (column) => `${column}::text`,

  nullsSortHigh: true,
  placeNulls: nullsKeyword,
  paging: limitOffset("ALL"),
  lock: (mode, alias) =>
    `FOR ${mode.keepsKey ? "NO KEY " : ""}${mode.strength.toUpperCase()} OF ${alias}${whenLocked(mode)}`,
  cursor: (name, batchSize) => ({
    declare: `DECLARE ${name} NO SCROLL CURSOR FOR `,
    fetch: `FETCH ${batchSize} FROM ${name}`,
    close: `CLOSE ${name}`,
  }),
  recursive: (statement) => statement,
  explain: (sql) => `EXPLAIN ${sql}`,
  leadingColumns: `SELECT t.relname, a.attname, NULL, b.attname, i.indisunique AND i.indnkeyatts = 1
    FROM pg_index i JOIN pg_class t ON t.oid = i.indrelid
    LEFT JOIN pg_attribute b ON b.attrelid = t.oid AND b.attnum = i.indkey[1]
    JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = i.indkey[0]
    WHERE i.indisvalid AND i.indpred IS NULL AND t.oid >= 16384 AND pg_table_is_visible(t.oid)`,

  assumedListLength: 10,
  padsText: true,
  json: postgresJson,
  aggregate(name, values, { kind }) {
    if (kind === "bool") return frag`${name === "min" ? "bool_and" : "bool_or"}(${values})`;
    return kind === "uuid" ? frag`${name}((${values})::text)` : undefined;
  },
  keepsPlans: true,
  foundFirst: { onlyThrough: true, form: (subquery) => subquery },
  topRows: {
    forEach: (subquery, keys, table) =>
      frag`CROSS JOIN LATERAL (${subquery}) _top JOIN ${table} ON ${
        keys.map((key, i) => `${key} = _top._key${i}`).join(" AND ")
      }`,
  },
  // The planner would otherwise try the orders of all the nested tables as one join.
  fence: (subquery) => frag`${subquery} OFFSET 0`,
  finish: (statement) => shareParameters(statement, LEXICON),
  compare,
  inList,
  inRows,
  inSubquery,

  readable,
};
