// Every job, on every database: by hand, with Tributary, and with its peers.
//
// BENCH_ONLY=<pattern> picks groups, BENCH_SITES=sqlite,postgres databases, BENCH_PEERS=0 leaves the peers out, and
// BENCH_ROUNDS sets the rounds. BENCH_REPORT=1 also writes the figures and the chart into docs/.

import assert from "node:assert/strict";
import { sql } from "../mod.ts";
import { compare, equals, outcomes, type Rules } from "./support/compare.ts";
import { others, SHAPES, tagsOf } from "./support/data.ts";
import { floors } from "./support/floor.ts";
import { compareGrowth } from "./support/growth.ts";
import type { Entrant, Jobs } from "./support/jobs.ts";
import { Reading } from "./support/models.ts";
import { ours } from "./support/ours.ts";
import { report } from "./support/report.ts";
import { compareRowLoops } from "./support/row_loop.ts";
import { openSites, type Site } from "./support/sites.ts";

/** For the first job that runs a contestant's code on a database. */
const FIRST_WARM_UP_MS = 1500;

const absent: string[] = [];

async function peersOn(site: Site): Promise<Entrant[]> {
  if (Deno.env.get("BENCH_PEERS") === "0") return [];
  const entrants: Entrant[] = [];
  for (const [name, load] of Object.entries((await import("./peers/mod.ts")).PEERS)) {
    const result = await load().then((peer) => peer(site)).catch((error) =>
      `It failed to start: ${error.message.split("\n")[0]}`
    );
    if (typeof result !== "string") entrants.push(...result);
    else if (site.name === site.kind) absent.push(`${name} on ${site.name}: ${result}`);
  }
  return entrants;
}

const [small, , , hundred] = SHAPES as [typeof others, unknown, unknown, typeof others];
const sections = others.books.flatMap((book) => book.sections).map(({ exercises: _, ...section }) => section);
const sought = others.books[1000]!;
const readings = Array.from(
  { length: 100_000 },
  (_, i) => ({ sensor: `sensor ${i % 100}`, value: i, note: `Reading number ${i}` }),
);

for (const site of await openSites()) {
  const own = [...floors(site), ...ours(site)];
  const everyone = [...own, ...await peersOn(site)];
  const race = (name: string, job: keyof Jobs, call: (jobs: Jobs) => unknown, rules: Rules, entrants = everyone) => {
    const able = entrants.filter(({ jobs }) => jobs[job]);
    return compare(
      `${site.name} | ${name}`,
      able.map(({ name, jobs, plain }) => ({ label: name, work: () => call(jobs as Jobs), plain })),
      rules,
    );
  };
  // Behind the delay, the shapes that take a tenth of a second would show nothing new.
  const isDelayed = site.name !== site.kind;
  const warmUpMs = isDelayed ? undefined : FIRST_WARM_UP_MS;

  for (const { name, ids, books } of isDelayed ? SHAPES.slice(0, 4) : SHAPES) {
    const rules = { ...equals(books), ...name === small.name && { warmUpMs } };
    await race(name, "hierarchy", (jobs) => jobs.hierarchy(ids), rules);
  }
  if (!isDelayed) await compareGrowth(site.name, own);
  await race("costly root", "search", (jobs) => jobs.search(sought.sections[0]!.exercises[0]!.title), equals([sought]));
  const tagged = hundred.books.map(({ id, name, authorId, createdAt }) => ({
    id,
    name,
    authorId,
    createdAt,
    tags: tagsOf(id),
  }));
  await race("many-to-many", "tagged", (jobs) => jobs.tagged(hundred.ids), equals(tagged));
  await race("lookup by key", "lookup", (jobs) => jobs.lookup(77), { ...equals(sections[76]), warmUpMs });
  await race("10,000 flat rows", "flat", (jobs) => jobs.flat(10_000), equals(sections.slice(0, 10_000)));
  const callers = (jobs: Jobs) =>
    Promise.all(Array.from({ length: 50 }, () => jobs.hierarchy(small.ids))).then((answers) => answers[49]);
  await race("50 callers", "hierarchy", callers, equals(small.books));
  if (isDelayed) continue;

  for (const [count, entrants] of [[10_000, everyone], [100_000, own]] as const) {
    const rows = readings.slice(0, count);
    await race(`insert ${count.toLocaleString("en")}`, "insert", (jobs) => jobs.insert(rows), {
      reset: () => site.db.exec(site.kind === "sqlite" ? sql`DELETE FROM readings` : sql`TRUNCATE readings`),
      check: async (_, label) =>
        assert.equal(
          JSON.stringify(await site.db.model(Reading).omit("id").order("value").find()),
          JSON.stringify(rows),
          label,
        ),
    }, entrants.map((entrant) => ({ ...entrant, plain: undefined })));
  }
  await compareRowLoops(site);
}

addEventListener("unload", () => report(outcomes, absent));
