// Holds the everyday queries to their hand-written SQL by what the database reads, which no busy machine changes:
// rows on the servers, and pages on SQLite. It runs with the tests, on a blog a tenth of the benchmark's size.
import assert from "node:assert/strict";
import type { DatabaseSync } from "node:sqlite";
import { sql } from "../../mod.ts";
import { can, IS_DIRECT } from "../support/capabilities.ts";
import { type Site, testEach, USUAL_KINDS } from "../support/suite.ts";
import { type Blog, Comment, fillBlog, models } from "../../bench/cliffs/blog.ts";
import { QUERIES, statementsOf } from "../../bench/cliffs/queries.ts";

/** Ours may read this many times as much as the hand-written SQL, and this much more. */
const [FACTOR, ALLOWANCE] = [3, 1500];

async function readSoFar(db: Blog, { kind }: Site): Promise<number> {
  if (kind === "sqlite") return Number(/rchar: (\d+)/.exec(Deno.readTextFileSync("/proc/thread-self/io"))![1]) / 400;
  if (kind === "mysql") {
    const rows = await db.raw("SHOW SESSION STATUS LIKE 'Handler_read%'");
    return rows.reduce((sum, { Value }) => sum + Number(Value), 0);
  }
  await db.raw("SELECT pg_stat_force_next_flush()");
  const [{ n }] = await db.raw(`SELECT (SELECT SUM(seq_tup_read) FROM pg_stat_user_tables) +
    (SELECT SUM(idx_tup_read) FROM pg_stat_user_indexes) AS n`) as [{ n: string }];
  return Number(n);
}

const skip = (kind: string) =>
  (kind === "sqlite" && Deno.build.os !== "linux" && "it counts reads through /proc") ||
  (!IS_DIRECT && "it is about the default driver's plans");

testEach("no everyday query reads far more than by hand", {
  models,
  create: false,
  on: USUAL_KINDS,
  pool: { max: 1 },
  skip,
}, async (db, site) => {
  await fillBlog(db, 20_000);
  if (site.kind === "postgres") await db.exec("SET max_parallel_workers_per_gather = 0");
  const cost = async (work: () => unknown) => {
    if (site.kind === "sqlite") (db.handle as DatabaseSync).exec("PRAGMA shrink_memory");
    const before = await readSoFar(db, site);
    await work();
    return await readSoFar(db, site) - before;
  };
  const losses: string[] = [];
  for (const query of QUERIES) {
    if (statementsOf(query, site.kind)[0]!.startsWith("WITH") && !can(site, "WITH")) continue;
    // PostgreSQL settles on a plan after five runs.
    for (let run = 0; run < site.pick({ postgres: 6, default: 1 }); run++) await query.ours(db);
    const ours = await cost(() => query.ours(db));
    const byHand = await cost(async () => {
      for (const text of statementsOf(query, site.kind)) await db.raw(sql.raw(text));
    });
    const label = `${query.name} [${site.kind}]`;
    if (ours > FACTOR * byHand + ALLOWANCE) {
      losses.push(`${label}: ${ours | 0} against ${byHand | 0}`);
    }
  }
  assert.deepEqual(losses, []);
});

const ON_POSTGRES = { models, create: false, on: ["postgres"], pool: { max: 1 }, skip } as const;

testEach("one parent's first rows are planned for that parent", ON_POSTGRES, async (db) => {
  await fillBlog(db, 2000);
  const comments = db.model(Comment).where({ postId: 500 }).order("createdAt desc");
  for (let run = 0; run < 8; run++) assert.deepEqual(await comments.limit(2).pluck("id"), [8317, 6324]);
  const plans = await db.raw(
    "SELECT generic_plans, custom_plans FROM pg_prepared_statements WHERE statement ~ 'LIMIT 2$'",
  );
  assert.deepEqual(plans, [{ generic_plans: 0, custom_plans: 8 }]);
});

testEach(
  "the early pages of a table keep one plan, and those of a condition get their own",
  ON_POSTGRES,
  async (db) => {
    await fillBlog(db, 2000);
    const all = await db.raw("SELECT id::int, status FROM comments ORDER BY id");
    const shown = all.filter(({ status }) => status === "shown");
    for (let offset = 33; offset <= 48; offset++) {
      for (
        const [query, rows] of [[db.model(Comment), all], [
          db.model(Comment).where({ status: "shown" }),
          shown,
        ]] as const
      ) {
        const page = await query.limit(7).offset(offset).find();
        assert.deepEqual(page.map(({ id }) => id), rows.slice(offset, offset + 7).map(({ id }) => id));
      }
    }
    const plans = await db.raw(
      "SELECT generic_plans FROM pg_prepared_statements WHERE statement ~ 'LIMIT 7 OFFSET ..$' ORDER BY prepare_time",
    );
    assert.deepEqual(plans, [{ generic_plans: 11 }, { generic_plans: 0 }]);
  },
);
