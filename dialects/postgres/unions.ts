// PostgreSQL's rules for sending a load as one UNION ALL.

import type { UnionSyntax } from "../../lib/sql/dialect/dialect.ts";
import { frag, Param } from "../../lib/sql/fragment.ts";
import type { TypedColumn } from "../../lib/sql/union.ts";
import { arrayLiteral } from "./values.ts";

/** The built-in types that may share a column of a union, by their oids. Integers read alike at every width. */
const TYPES: Record<number, Omit<TypedColumn, "name">> = {
  16: { type: "boolean" },
  17: { type: "bytea" },
  20: { type: "bigint" },
  21: { type: "bigint", exactType: "smallint" },
  23: { type: "bigint", exactType: "integer" },
  25: { type: "text", exactType: "text" },
  114: { type: "json" },
  700: { type: "real", exactType: "real" },
  701: { type: "float8", exactType: "float8" },
  1042: { type: "bpchar", exactType: "bpchar" },
  1043: { type: "text", exactType: "varchar" },
  1082: { type: "date" },
  1083: { type: "time" },
  1114: { type: "timestamp", exactType: "timestamp" },
  1184: { type: "timestamptz", exactType: "timestamptz" },
  1700: { type: "numeric", exactType: "numeric" },
  2950: { type: "uuid" },
  3802: { type: "jsonb" },
};

export function typedColumn(name: string, oid: number): TypedColumn {
  return { name, type: TYPES[oid]?.type, exactType: TYPES[oid]?.exactType };
}

export const postgresUnions: UnionSyntax = {
  // The planner never drops a subquery's ORDER BY, nor shares its rows among workers.
  keepsOrder: true,
  shares: () => true,
  nullOf: (type) => `NULL::${type}`,
  // Only arrays of one and the same type can be compared. The NULL takes a domain for its base type.
  pin: (columns) => `true${columns.map(([name, type]) => ` OR ARRAY[${name}, NULL] = NULL::${type}[]`).join("")}`,
  // Outside a transaction a volatile function sees newer data than its statement, and may write. A view, a policy,
  // an operator or a cast can call one unseen.
  doubt(names) {
    const spellings = new Param(arrayLiteral(names.flatMap((name) => [name, name.toLowerCase()])));
    return frag`SELECT 1 FROM pg_proc WHERE proname = ANY(${spellings}::name[]) AND provolatile = 'v'
      UNION ALL SELECT 1 FROM pg_depend d JOIN pg_proc p ON p.oid = d.refobjid
      WHERE d.refclassid = 'pg_proc'::regclass AND p.provolatile = 'v'
        AND d.classid = ANY('{pg_rewrite,pg_policy,pg_operator,pg_cast}'::regclass[])
        AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = d.refclassid AND objid = p.oid AND deptype = 'e')
      LIMIT 1`;
  },
};
