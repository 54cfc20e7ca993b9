import { OrmError } from "../../lib/errors.ts";
import type { Dialect, Probe } from "../../lib/sql/dialect/dialect.ts";
import { nullsByCase } from "../../lib/sql/dialect/standard_syntax.ts";
import { frag, join } from "../../lib/sql/fragment.ts";
import { compare, inList, inRows, inSubquery } from "./comparison.ts";
import { classify } from "./errors.ts";
import { ddl } from "./schema/ddl.ts";
import { mssqlSchema } from "./schema/schema.ts";
import { mssqlScripts } from "./schema/scripts.ts";
import { tableDetails } from "./schema/details.ts";
import { bind, readable } from "./values.ts";
import { mssqlWrites } from "./writes.ts";

/** The level stays on the session. The connection puts it back when the transaction ends. */
function begin(level: string | undefined): string[] {
  return [`${level ? `SET TRANSACTION ISOLATION LEVEL ${level.toUpperCase()}; ` : ""}BEGIN TRANSACTION`];
}

const CONTENDED = { wait: "", skip: ", READPAST", fail: ", NOWAIT" };

/** `OPENJSON` needs this compatibility level. */
const SQL_SERVER_2016 = 130;

async function refine(probe: Probe): Promise<Dialect> {
  const [level, snapshots, ignoresCase] = (await probe(
    "SELECT compatibility_level, snapshot_isolation_state, CASE WHEN N'a' = N'A' THEN 1 ELSE 0 END " +
      "FROM sys.databases WHERE name = DB_NAME()",
  ))[0]!;
  if (Number(level) < SQL_SERVER_2016) {
    throw new OrmError(
      "UNSUPPORTED",
      `The database is at compatibility level ${level}, and Tributary needs ${SQL_SERVER_2016} (SQL Server 2016). ` +
        "Raise it with ALTER DATABASE … SET COMPATIBILITY_LEVEL.",
    );
  }
  return {
    ...mssqlDialect,
    snapshot: snapshots === 1 ? begin("snapshot") : mssqlDialect.snapshot,
    schema: { ...mssqlSchema, ignoresCase: ignoresCase ? "all" : undefined },
  };
}

/** SQL Server's syntax. */
export const mssqlDialect: Dialect = {
  name: "mssql",
  system: "microsoft.sql_server",
  lexicon: { nameQuotes: '"[', nestedComments: true, placeholder: String.raw`@[pP]\d+\b` },
  // sp_executesql takes two of the 2,100 for itself.
  maxParameters: 2098,
  schema: mssqlSchema,
  indexNamesPerTable: true,
  tableDetails,
  scripts: mssqlScripts,
  writes: mssqlWrites,
  transactions: {
    begin({ isolation, readOnly }) {
      if (readOnly) throw new OrmError("UNSUPPORTED", "SQL Server has no read-only transactions. Leave out readOnly.");
      return begin(isolation);
    },
    savepoint: (name) => `SAVE TRANSACTION ${name}`,
    rollbackTo: (name) => `ROLLBACK TRANSACTION ${name}`,
    release: () => undefined,
    // REPEATABLE READ lets new rows appear.
    keepsSnapshot: (isolation) => isolation === "serializable",
    includesDdl: true,
  },
  snapshot: begin("serializable"),
  quote: ddl.quote,
  placeholder: (position) => `@p${position}`,
  bind,
  classify,
  refine,
  readable,
  compare,
  inList,
  inRows,
  inSubquery,
  lacks: { rowValues: true, groupingByName: true, unpagedSubqueryOrder: true },
  asText: (expression) => `CAST(${expression} AS nvarchar(4000))`,
  // A bit has no least or greatest.
  aggregate: (name, values, { kind }) =>
    kind === "bool" ? frag`${name.toUpperCase()}(CAST(${values} AS int))` : undefined,
  exactTime: (column) => `CONVERT(varchar(34), ${column}, 126)`,
  placeNulls: nullsByCase,
  lock: () => "",
  lockHint: ({ strength, contended }) =>
    `WITH (${strength === "update" ? "UPDLOCK" : "REPEATABLEREAD"}, ROWLOCK${CONTENDED[contended]})`,
  leadingColumns: `SELECT t.name, COL_NAME(t.object_id, k.column_id) FROM sys.tables t
    JOIN sys.indexes i ON i.object_id = t.object_id AND i.has_filter = 0 AND i.is_disabled = 0
    JOIN sys.index_columns k ON k.object_id = t.object_id AND k.index_id = i.index_id AND k.key_ordinal = 1
    WHERE t.schema_id = SCHEMA_ID()`,

  paging(limit, offset, ordered) {
    // FETCH refuses 0, so every row is skipped instead.
    const skipped = limit === 0 ? "CAST(9223372036854775807 AS bigint)" : offset ?? "0";
    const fetch = limit ? `FETCH NEXT ${limit} ROWS ONLY` : "";
    return join([ordered ? "" : "ORDER BY (SELECT NULL)", frag`OFFSET ${skipped} ROWS`, fetch], " ");
  },
};
