// Times each everyday query against its hand-written SQL on the bare driver. The bar is twice that time plus 0.3 ms.
// BENCH_ONLY=<pattern> picks queries, and BENCH_SITES=sqlite,postgres databases.

import { open } from "../../mod.ts";
import { provideDatabases } from "../../tests/support/servers/mod.ts";
import { bareDriver } from "../support/bare.ts";
import { median } from "../support/figures.ts";
import { publish, table } from "../support/report.ts";
import { siteUrls } from "../support/sites.ts";
import { fillBlog, models } from "./blog.ts";
import { QUERIES, statementsOf } from "./queries.ts";

const POSTS = 200_000;
/** PostgreSQL settles on a plan after five runs of a prepared statement, and V8 compiles a path after hundreds. */
const WARM_UPS = 300;
const ROUNDS = 15;
const MOST_MS = 500;

async function timed(work: () => unknown): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

const summary: string[][] = [];
const databases = await provideDatabases();
for (const [name, value] of Object.entries(databases.env)) Deno.env.set(name, value);
for (const site of await siteUrls()) {
  await using db = await open(site.url, { models, pool: { max: 1 } });
  await fillBlog(db, POSTS);
  const { one } = bareDriver(site);
  const results = [];
  for (const query of QUERIES.filter(({ name }) => new RegExp(Deno.env.get("BENCH_ONLY") ?? "").test(name))) {
    const byHand = async () => {
      for (const sql of statementsOf(query, site.kind)) await one([sql, []]);
    };
    const rounds: [number, number][] = [];
    for (const end = performance.now() + MOST_MS; rounds.length < WARM_UPS + ROUNDS && performance.now() < end;) {
      rounds.push([await timed(() => query.ours(db)), await timed(byHand)]);
    }
    const [ours, hand] = [0, 1].map((side) => median(rounds.slice(-ROUNDS).map((round) => round[side]!))) as [
      number,
      number,
    ];
    const isOver = ours > 2 * hand + 0.3;
    console.log(
      `${isOver ? "OVER" : "ok  "} ${site.kind.padEnd(9)}${query.name.padEnd(44)} ${ours.toFixed(2)} ms, by hand ${
        hand.toFixed(2)
      } ms`,
    );
    results.push({ name: query.name, ratio: ours / hand, isOver });
  }
  const over = results.filter(({ isOver }) => isOver).map(({ name, ratio }) => `${name} (${ratio.toFixed(1)}x)`);
  summary.push([
    site.kind,
    `${results.length - over.length} of ${results.length}`,
    median(results.map(({ ratio }) => ratio)).toFixed(1),
    over.join("; "),
  ]);
}
publish("cliffs", table(["Database", "Within the bar", "Median time ÷ by hand", "Over the bar"], summary));
await databases[Symbol.asyncDispose]();
// The bare drivers keep their connections open.
Deno.exit();
