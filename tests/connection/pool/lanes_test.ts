import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { setImmediate } from "node:timers";
import { belongsTo, col, type Database, defineModel, open, sql } from "../../../mod.ts";
import { IS_DIRECT } from "../../support/capabilities.ts";
import { type Site, testEach, until } from "../../support/suite.ts";

// The models do not say that these are views, whose rows tell which session has read them.
const fields = { id: col.id(), n: col.int(), pid: col.int() };
const Risky = defineModel("Risky", fields, { table: "risky" });
const Calm = defineModel("Calm", {
  ...fields,
  twin: belongsTo("Calm", { foreignKey: "id" }),
  risky: belongsTo("Risky", { foreignKey: "id" }),
}, { table: "calm" });
const models = [Risky, Calm];
type Db = Database<typeof models[number]>;

const skip = !IS_DIRECT && "needs the default driver, without a pooler";
const options = { models, create: false, on: ["postgres"], skip } as const;
const IDS = [1, 2, 3, 4, 5, 6];
const BAD = 99;
const caller = new AsyncLocalStorage<string>();

/** Row 99 of `risky` evaluates `trouble`. */
async function createViews(db: Db, trouble = "0") {
  await db.exec("CREATE TABLE numbers (id int PRIMARY KEY, n int)");
  await db.exec("INSERT INTO numbers SELECT id, id FROM generate_series(1, 100) id");
  await db.exec("CREATE VIEW calm AS SELECT *, pg_backend_pid() AS pid FROM numbers");
  await db.exec(sql.raw(`CREATE VIEW risky AS
    SELECT id, CASE WHEN id = ${BAD} THEN ${trouble} ELSE n END AS n, pg_backend_pid() AS pid FROM numbers`));
}

const WAIT_FOR_LOCK = "length(pg_advisory_xact_lock_shared(7)::text)";

/** Three shared loads, of which the risky one goes first, and a page. `odd` is one more key for the risky one. */
function wave(db: Db, odd = 7) {
  const calm = db.model(Calm);
  const all = <T>(name: string, call: (id: number) => Promise<T>) => caller.run(name, () => Promise.all(IDS.map(call)));
  const risky = all("risky", (id) => db.model(Risky).firstOrThrow(id));
  const oddOne = db.model(Risky).firstOrThrow(odd).then(({ id }) => id, ({ code }) => code);
  const flat = all("flat", (id) => calm.firstOrThrow(id));
  const nested = all("nested", (id) => calm.strategy("batch").preload("twin").firstOrThrow(id));
  const page = new Promise(setImmediate).then(() => caller.run("page", () => calm.limit(6).offset(6).find()));
  const others = Promise.all([flat, nested, page]).then(([flat, nested, page]) => {
    assert.deepEqual([flat, nested.map(({ twin }) => twin!), page].map((rows) => rows.map(({ n }) => n)), [
      IDS,
      IDS,
      IDS.map((id) => id + 6),
    ]);
    return [flat, nested, page].map((rows) => rows.at(-1)!.pid);
  });
  return { risky, oddOne, others };
}

/** The sessions that a wave's four loads ran in. */
async function sessionsOf(db: Db) {
  const { risky, oddOne, others } = wave(db);
  const [rows, , pids] = await Promise.all([risky, oddOne, others]);
  return new Set([rows.at(-1)!.pid, ...pids]);
}

const untilShared = (db: Db) => until(async () => (await sessionsOf(db)).size === 1, "a wave runs in one session");

/** Runs a trial on a handle that knows the loads as quick. Tells whether one was sent twice, having been behind another. */
async function hasMoved(db: Db, site: Site, trial: () => Promise<void>) {
  for (let i = 0; i < 20; i++) await sessionsOf(db);
  const sent = await site.record(trial);
  return sent.filter((text) => /^SELECT "calm"[^(]*= ANY\(\$1\)$/.test(text)).length > 1;
}

/** On a busy machine, loads may seem too slow to share a connection. */
const untilMoved = (db: Db, site: Site, trial: () => Promise<void>) =>
  until(() => hasMoved(db, site, trial), "a load has had to move");

/** A wave while the lock is held. The lock lasts until `meanwhile` has ended. */
async function lockedWave(db: Db, other: Db, meanwhile?: (calls: ReturnType<typeof wave>) => Promise<unknown>) {
  await using holder = await other.begin();
  await holder.raw("SELECT pg_advisory_xact_lock(7)");
  const calls = wave(db, BAD);
  await Promise.all([calls.others, meanwhile?.(calls)]);
  await holder.rollback();
  await Promise.all([calls.risky, calls.oddOne]);
  // The answers that nobody waits for come next.
  await other.raw("SELECT pg_sleep(0.01)");
}

testEach("the quick loads of many callers share a connection", options, async (db) => {
  await createViews(db);
  await untilShared(db);
});

testEach("behind a pooler, no load waits behind another", options, async (plain, site) => {
  await createViews(plain, WAIT_FOR_LOCK);
  const url = new URL(site.url);
  url.searchParams.set("pgbouncer", "true");
  await using db = await open(url.href, { models, logger: (entry) => site.log.push(entry) });
  for (let i = 0; i < 3; i++) assert.equal(await hasMoved(db, site, () => lockedWave(db, plain)), false);
});

testEach("a load that waits for a lock holds up no other", options, async (plain, site) => {
  await createViews(plain, WAIT_FOR_LOCK);
  const spans = new Set<string | undefined>();
  const startSpan = (_: string, span: unknown) => {
    if (JSON.stringify(span).includes("OFFSET")) spans.add(caller.getStore());
    return { setStatus() {}, end() {} };
  };
  const db = await site.open({ models, tracing: { tracer: { startSpan } } });
  await untilMoved(db, site, () => lockedWave(db, plain));
  assert.deepEqual([...spans], ["page"]);
});

testEach("a load that times out fails no other", options, async (plain, site) => {
  await createViews(plain, WAIT_FOR_LOCK);
  const db = await site.open({ models, statementTimeoutMs: 1000 });
  await untilMoved(db, site, () => lockedWave(db, plain, async ({ oddOne }) => assert.equal(await oddOne, "TIMEOUT")));
});

testEach("a load that the server refuses fails no other", options, async (db) => {
  await createViews(db, "1 / (id - 99)");
  for (let round = 0; round < 5; round++) {
    await untilShared(db);
    const { risky, oddOne, others } = wave(db, BAD);
    const [rows, outcome] = await Promise.all([risky, oddOne, others]);
    assert.deepEqual([rows.map(({ n }) => n), outcome], [IDS, "QUERY_FAILED"]);
  }
});

testEach("a load that loses the connection fails none behind it", options, async (db, site) => {
  await createViews(db, "pg_terminate_backend(pg_backend_pid())::int");
  await untilMoved(db, site, async () => {
    const { risky, oddOne, others } = wave(db, BAD);
    await Promise.all([others, risky.catch((error) => assert.equal(error.code, "CONNECTION_LOST"))]);
    assert.equal(await oddOne, "CONNECTION_LOST");
  });
});

testEach("a load whose snapshot fails leaves no failed transaction for the next", options, async (db) => {
  await createViews(db, "1 / (id - 99)");
  // So many rows are not merged into one statement.
  const ids = Array.from({ length: 98 }, (_, i) => i + 1);
  const large = (last: number) =>
    Promise.all(
      [...ids, last].map((id) =>
        db.model(Calm).strategy("batch").preload("twin.twin.twin.twin.risky").firstOrThrow(id).then(
          ({ n }) => n,
          ({ code }) => code,
        )
      ),
    );
  for (let round = 0; round < 30; round++) {
    const last = round % 10 === 9 ? BAD : 100;
    const [found] = await Promise.all([large(last), sessionsOf(db)]);
    assert.deepEqual(found, [...ids, last === BAD ? "QUERY_FAILED" : 100]);
  }
});

testEach("close lets a page that is behind a waiting one finish", options, async (plain, site) => {
  await createViews(plain, WAIT_FOR_LOCK);
  await until(async () => {
    const db = await site.open({ models });
    const pages = async () => {
      await Promise.all(IDS.map((id) => db.model(Calm).first(id)));
      return [db.model(Risky).limit(1).offset(BAD - 1).find(), db.model(Calm).limit(1).offset(1).find()];
    };
    for (let i = 0; i < 20; i++) await Promise.all(await pages());
    await using holder = await plain.begin();
    await holder.raw("SELECT pg_advisory_xact_lock(7)");
    const sent = await site.record(async () => {
      const [waiting, behind] = await pages();
      const closed = db.close();
      assert.equal((await behind!)[0]!.id, 2);
      await holder.rollback();
      assert.equal((await waiting!)[0]!.id, BAD);
      await closed;
    });
    return sent.filter((text) => /"calm".*OFFSET/.test(text)).length > 1;
  }, "a page has had to move");
});

testEach("steady traffic lets a write have its one connection, and then sees it", {
  ...options,
  pool: { max: 1, timeoutMs: 3000 },
}, async (db) => {
  await createViews(db);
  let written = 100;
  // Each answer is followed by a call at once, so the connection is never idle.
  const readers = Array.from({ length: 40 }, async (_, i) => {
    const page = db.model(Calm).limit(1).offset(99);
    for (let least; (least = written) < 103;) {
      const row = i < 4 ? (await page.find())[0] : await db.model(i % 2 ? Calm : Risky).first(100);
      assert.ok(row!.n >= least);
    }
  });
  try {
    for (; written < 103; written++) {
      await new Promise((resolve) => setTimeout(resolve, 100));
      await db.transaction((tx) => tx.exec("UPDATE numbers SET n = n + 1 WHERE id = 100"));
    }
  } finally {
    written = Infinity;
    await Promise.all(readers);
  }
});
