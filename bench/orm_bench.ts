// Every job, on every database: by hand, with Tributary, and with its peers.
//
// BENCH_ONLY=<pattern> picks groups, BENCH_SITES=sqlite,postgres databases, BENCH_PEERS=Drizzle,Kysely (or none) peers,
// and BENCH_ROUNDS sets the rounds. BENCH_REPORT=1 also writes the figures and the chart into docs/.

import assert from "node:assert/strict";
import { sql } from "../mod.ts";
import { PEERS } from "./peers/mod.ts";
import { requests, serve } from "./shop/models.ts";
import { ourShop } from "./shop/ours.ts";
import { compare, equals, outcomes, type Rules } from "./support/compare.ts";
import { others, type Shape, SHAPES, tagsOf } from "./support/data.ts";
import { compareGrowth } from "./support/growth.ts";
import type { Site, Task } from "./support/jobs.ts";
import { type Player, start, takingOn } from "./support/libraries.ts";
import { Reading } from "./support/models.ts";
import { oneJoin } from "./support/ours.ts";
import { report } from "./support/report.ts";
import { openSites } from "./support/sites.ts";

/** For the first job that runs a contestant's code on a database. */
const FIRST_WARM_UP_MS = 1500;
/** For the shop, whose eight kinds of request each have to be compiled, and prepared on each connection. */
const SHOP_WARM_UP_MS = 4000;
/** For the job that makes each pool open all of its connections. */
const POOL_WARM_UP_MS = 600;

const absent: string[] = [];

async function peersOn(site: Site): Promise<Player[]> {
  const players: Player[] = [];
  for (const name of Object.keys(PEERS).filter((name) => Deno.env.get("BENCH_PEERS")?.includes(name) ?? true)) {
    const result = await start(name, site).catch((error) => `It failed to start: ${error.message.split("\n")[0]}`);
    if (typeof result !== "string") players.push(...result);
    else if (site.name === site.kind) absent.push(`${name} on ${site.name}: ${result}`);
  }
  return players;
}

const [small, , , hundred] = SHAPES as [Shape, Shape, Shape, Shape];
const sections = others.books.flatMap((book) => book.sections).map(({ exercises: _, ...section }) => section);
const counted = others.books.flatMap((book) => book.sections).slice(100, 200)
  .map(({ exercises, ...section }) => ({ ...section, n: exercises.length }));
const sought = others.books[1000]!;
const tagged = hundred.books.map(({ id, name, authorId, createdAt }) => ({
  id,
  name,
  authorId,
  createdAt,
  tags: tagsOf(id),
}));
const readings = Array.from(
  { length: 100_000 },
  (_, i) => ({ sensor: `sensor ${i % 100}`, value: i, note: `Reading number ${i}` }),
);

for (const site of await openSites()) {
  const own = [await start("floor", site), await start("tributary", site)].flat() as Player[];
  const everyone = [...own, ...await peersOn(site)];
  const race = (name: string, task: Task, rules: Rules, players = everyone) =>
    compare(`${site.name} | ${name}`, takingOn(task, players), rules);
  // Behind the delay, the shapes that take a tenth of a second would show nothing new.
  const isDelayed = site.name !== site.kind;
  const warmUpMs = FIRST_WARM_UP_MS;

  if (site.kind !== "sqlite") {
    for (const [callers, count] of [[1, 100], [64, 2000]] as const) {
      const traffic = { list: requests(count), callers };
      const expected = await serve(ourShop(site.db), { ...traffic, callers: 1 });
      await race(`shop, ${callers === 1 ? "one caller" : `${callers} callers`}`, { job: "shop", argument: traffic }, {
        ...equals(expected),
        warmUpMs: SHOP_WARM_UP_MS,
        turnMs: 5,
      });
    }
  }
  if (isDelayed && site.kind === "mysql") continue;
  for (const { name, ids, books } of isDelayed ? SHAPES.slice(0, 4) : SHAPES) {
    await race(name, { job: "hierarchy", argument: ids }, { ...equals(books), ...name === small.name && { warmUpMs } });
  }
  if (!isDelayed) await compareGrowth(site.name, own);
  await race("costly root", { job: "search", argument: sought.sections[0]!.exercises[0]!.title }, equals([sought]));
  await race("many-to-many", { job: "tagged", argument: hundred.ids }, equals(tagged));
  await race("lookup by key", { job: "lookup", argument: 77 }, { ...equals(sections[76]), warmUpMs });
  await race("10,000 flat rows", { job: "flat", argument: 10_000 }, equals(sections.slice(0, 10_000)));
  await race("100 rows with counts", { job: "counted", argument: 101 }, { ...equals(counted), warmUpMs }, own);
  await race("50 callers", { job: "hierarchy", argument: small.ids, callers: 50 }, {
    ...equals(small.books),
    warmUpMs: POOL_WARM_UP_MS,
  });
  if (isDelayed) continue;

  // Ours is `create`, which gives the records back, for the smaller list, and `insert` for the larger.
  for (const [count, otherWay] of [[10_000, "tributary (insert)"], [100_000, "tributary"]] as const) {
    const rows = readings.slice(0, count);
    await race(`insert ${count.toLocaleString("en")}`, { job: "insert", argument: rows }, {
      reset: () => site.db.exec(site.kind === "sqlite" ? sql`DELETE FROM readings` : sql`TRUNCATE readings`),
      check: async (_, label) =>
        assert.equal(
          JSON.stringify(await site.db.model(Reading).omit("id").order("value").find()),
          JSON.stringify(rows),
          label,
        ),
    }, everyone.filter(({ name }) => name !== otherWay));
  }
  for (const { name, ids, books } of [SHAPES[2]!, SHAPES[4]!]) {
    await race(
      `row loop, ${name.split(":")[0]}`,
      { job: "rowLoop", argument: { ids, ...oneJoin(site.db, ids).toSql().statements[0]! } },
      equals(books.map(({ author: _, isbns: __, ...book }) => book)),
    );
  }
}

addEventListener("unload", () => report(outcomes, absent));
