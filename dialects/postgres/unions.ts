import type { UnionSyntax } from "../../lib/sql/dialect.ts";
import { frag, Param } from "../../lib/sql/fragment.ts";
import { arrayLiteral } from "./values.ts";

/** The built-in types that may share a column of a union, by their oids. Integers read alike at every width. */
export const UNION_TYPES: Record<number, string> = {
  16: "boolean",
  17: "bytea",
  20: "bigint",
  21: "bigint",
  23: "bigint",
  25: "text",
  114: "json",
  700: "real",
  701: "float8",
  1042: "bpchar",
  1043: "text",
  1082: "date",
  1083: "time",
  1114: "timestamp",
  1184: "timestamptz",
  1700: "numeric",
  2950: "uuid",
  3802: "jsonb",
};

export const postgresUnions: UnionSyntax = {
  // The planner never drops a subquery's ORDER BY, nor shares its rows among workers.
  keepsOrder: true,
  select: (column, type) => column ?? `NULL::${type}`,
  // Outside a transaction a volatile function sees newer data than its statement, and may write. A view, a policy,
  // an operator or a cast can call one unseen. Servers that only speak the protocol may lose the order.
  doubt(names) {
    const spellings = new Param(arrayLiteral(names.flatMap((name) => [name, name.toLowerCase()])));
    return frag`SELECT 1 FROM pg_proc WHERE proname = ANY(${spellings}::name[]) AND provolatile = 'v'
      UNION ALL SELECT 1 FROM pg_depend d JOIN pg_proc p ON p.oid = d.refobjid
      WHERE d.refclassid = 'pg_proc'::regclass AND p.provolatile = 'v'
        AND d.classid = ANY('{pg_rewrite,pg_policy,pg_operator,pg_cast}'::regclass[])
        AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = d.refclassid AND objid = p.oid AND deptype = 'e')
      UNION ALL SELECT 1 WHERE version() NOT LIKE 'PostgreSQL%' LIMIT 1`;
  },
};
