// Times are sorted through a function, which no index serves. But an index on their text finds some rows that are
// among the newest, and the oldest of those is a bound:
//
//   FROM (SELECT MIN(<time>) AS _at FROM (SELECT at FROM posts ORDER BY at DESC LIMIT 20)) _bound
//   CROSS JOIN posts ON at >= <_at less the widest offset of a zone> AND (at >= _at OR <at has such an offset>)

import { spellingOf } from "../../lib/model/column_type.ts";
import { select } from "../../lib/plan/select/clauses.ts";
import { inSubquery } from "../../lib/sql/comparison.ts";
import type { TopRowsSyntax } from "../../lib/sql/dialect/top_rows.ts";
import { frag, join } from "../../lib/sql/fragment.ts";
import { comparable, WIDEST_OFFSET_HOURS } from "./comparison.ts";
import type { Sorters } from "./functions.ts";

export const sqliteTopRows = (sorters: Sorters): TopRowsSyntax => ({
  narrow({ table, column, type, descending, where, count }) {
    const isEpoch = spellingOf(type)?.of === "timestamp";
    if (!isEpoch && type.kind !== "timestamp" && type.kind !== "date") return undefined;
    const first = select(`${column} AS _at`, {
      from: [table],
      // Text sorts after every number.
      where: join([where, isEpoch ? `${column} < ''` : `${column} IS NOT NULL`], " AND "),
      order: [`${column}${descending ? " DESC" : ""}`],
      paging: [`LIMIT ${count}`],
    });
    const edge = descending ? "MIN" : "MAX";
    if (isEpoch) {
      // With fewer numbers than rows are wanted, every text is needed all the same.
      const near = descending ? `${column} >= _bound._at` : `(${column} <= _bound._at OR ${column} >= '')`;
      return frag`(SELECT coalesce(${edge}(_at), '') AS _at FROM (${first})) _bound CROSS JOIN ${table} ON ${near}`;
    }
    const [operator, sign, format, minute] = descending
      ? [">=", "-", "%Y-%m-%d %H", "rtrim(substr(_at, 1, 16), '0: ')"]
      : ["<=", "+", "%Y-%m-%dU", "substr(_at, 1, 16) || '~'"];
    const far = `coalesce(strftime('${format}', _at, '${sign}${WIDEST_OFFSET_HOURS} hours'), _at)`;
    const last = frag`SELECT ${edge}(${comparable("_at", type, sorters)}) AS _at FROM (${first})`;
    // The limit keeps SQLite from working both bounds out again for each row.
    const bound = frag`(SELECT ${far} AS _far, ${minute} AS _near FROM (${last}) LIMIT 1) _bound`;
    const mayBePast =
      `replace(${column}, 'T', ' ') ${operator} _bound._near OR instr(substr(${column}, 17), '${sign}')`;
    return frag`${bound} CROSS JOIN ${table} ON ${column} ${operator} _bound._far AND (${mayBePast})`;
  },

  forEach: (subquery, keys, table) => frag`CROSS JOIN ${table} ON ${inSubquery(keys, subquery)}`,
});
