import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { belongsTo, col, type Database, defineModel, hasMany, manyToMany, sql } from "../../mod.ts";
import { IS_DIRECT } from "../support/capabilities.ts";
import type { Loose } from "../support/fixtures/random_world.ts";
import { fails, SERVERS, testEach, until, USUAL_KINDS } from "../support/suite.ts";

const caller = new AsyncLocalStorage<number>();
const Shop = defineModel("Shop", {
  id: col.id(),
  code: col.string().unique(),
  opened: col.timestamp(),
  hours: col.json<number[]>(),
  seenBy: col.ignored<number>(),
  items: hasMany("Item"),
}, { hooks: { afterFind: (shop) => void (shop.seenBy = caller.getStore()) } });
const Item = defineModel("Item", {
  id: col.id(),
  shopId: col.int(),
  price: col.int(),
  shop: belongsTo("Shop"),
  tags: manyToMany("Tag", { through: "item_tags" }),
});
const Tag = defineModel("Tag", { id: col.id(), name: col.string() });
const models = [Shop, Item, Tag];
const options = { models, on: USUAL_KINDS };

const upTo = (count: number) => Array.from({ length: count }, (_, i) => i + 1);

async function seed(db: Database<typeof models[number]>) {
  await db.model(Tag).create(upTo(3).map((id) => ({ name: `t${id}` })));
  await db.model(Shop).create(
    upTo(10).map((id) => ({
      code: `s${id}`,
      opened: new Date(id),
      hours: [id],
      items: upTo(id % 4 * 3).map((price) => ({ price, tags: upTo(price % 4).map((id) => ({ id })) })),
    })),
  );
}

function objectsIn(value: unknown, found = new Set<unknown>()): Set<unknown> {
  if (value instanceof Object) Object.values(value).forEach((inner) => objectsIn(inner, found.add(value)));
  return value instanceof Object ? found.add(value) : found;
}

testEach("concurrent lookups take a few statements, and give what each would get alone", options, async (db, site) => {
  await seed(db);
  const [shops, items] = [db.model(Shop), db.model(Item)];
  const lookups: Record<string, (n: number) => Promise<unknown>> = {
    key: (n) => items.first(n % 60),
    preloads: (n) => items.preload("shop.items").preload("tags").first(n % 60),
    limited: (n) => shops.preload("items", (q) => q.order("price desc").limit(2).select("price")).first(n % 12),
    text: (n) => shops.first({ code: `s${1 + n % 10}` }),
    hasMany: (n) => shops.of({ id: n % 12 }).related("items").order("price desc").preload("tags").find(),
    belongsTo: (n) => items.of({ id: n, shopId: n % 12 }).related("shop").first(),
    manyToMany: (n) => items.of({ id: n % 60 }).related("tags").order("name").find(),
    totals: (n) =>
      shops.joins("JOIN items i ON i.shop_id = shops.id").group("id").select("id", {
        sum: sql`SUM(i.price)`.as(col.int()),
      }).first(n % 12),
  };
  for (const [name, lookUp] of Object.entries(lookups)) {
    const [alone, call] = [[] as unknown[], (n: number) => caller.run(n, () => lookUp(n))];
    for (const n of upTo(100)) alone.push(await call(n));
    let together: unknown[] = [];
    // On a busy machine, a shared load may be given up as slow.
    let fewest = Infinity;
    for (let attempt = 0; attempt < 4 && fewest > 20; attempt++) {
      if (attempt > 0) await new Promise((resolve) => setTimeout(resolve, 1100));
      fewest = (await site.record(async () => together = await Promise.all(upTo(100).map(call)))).length;
      assert.deepEqual(together, alone, name);
    }
    assert.ok(fewest <= 20, `${name} took ${fewest} statements`);
    const sizes = together.map((result) => objectsIn(result).size);
    assert.equal(objectsIn(together).size - 1, sizes.reduce((a, b) => a + b), `${name} gives two callers one object`);
  }
});

testEach("what is not one record's own is never shared", options, async (db) => {
  await seed(db);
  const items = db.model(Item);
  const queries = [
    (shopId: number) => items.where({ shopId }).select({ n: sql`COUNT(*)`.as(col.int()) }).find(),
    (shopId: number) => items.where({ shopId }).order("price desc").limit(2).find(),
    (shopId: number) => items.where({ shopId, price: shopId % 3 }).find(),
    (n: number) => db.model(Shop).first({ code: n % 2 ? "S1" : "s1" }),
  ];
  for (const query of queries) {
    const alone: unknown[] = [];
    for (const n of upTo(12)) alone.push(await query(n));
    assert.deepEqual(await Promise.all(upTo(12).map((n): unknown => query(n))), alone);
  }
});

testEach("each caller has its own plugins and spans", options, async (plain, site) => {
  await seed(plain);
  const spans: unknown[] = [];
  const tracer = { startSpan: () => (spans.push(caller.getStore()), { setStatus() {}, end() {} }) };
  const db = await site.open({ models, tracing: { tracer } });
  let steps = 0;
  db.callbacks.query.add("tenant", (query) => (steps++, query.where({ shopId: 1 + caller.getStore()! % 2 })));
  const found = await Promise.all(upTo(40).map((n) => caller.run(n, () => db.model(Item).first(1 + n % 9))));
  assert.deepEqual(
    found.map((item) => item?.id),
    upTo(40).map((n) => (1 + n % 9 <= 3) === (n % 2 === 0) ? 1 + n % 9 : undefined),
  );
  assert.deepEqual([steps, new Set(spans).size], [40, 40]);
});

testEach("a lookup sees the writes before it, and its own transaction", options, async (db) => {
  await seed(db);
  const items = db.model(Item);
  await Promise.all(
    upTo(8).map(async (id) => {
      for (let price = 100; price < 110; price++) {
        await items.where([id]).update({ price });
        assert.deepEqual((await Promise.all([id, id, id].map((id) => items.first(id)))).map((item) => item?.price), [
          price,
          price,
          price,
        ]);
      }
    }),
  );
  const tx = await db.begin();
  await tx.model(Item).everyRow().update({ price: 0 });
  const [outside, inside] = [db, tx].map((handle) =>
    Promise.all(upTo(8).map((id) => handle.model(Item).firstOrThrow(id)))
  );
  assert.deepEqual(new Set((await inside!).map(({ price }) => price)), new Set([0]));
  await tx.rollback();
  assert.deepEqual(new Set((await outside!).map(({ price }) => price)), new Set([109]));
});

testEach("one caller's abort or unreadable row fails no other", options, async (db, site) => {
  await seed(db);
  await db.exec("UPDATE items SET price = 9007199254740993 WHERE id = 5");
  const controller = new AbortController();
  const calls = upTo(9).map((id) => db.model(Item).signal(id === 7 ? controller.signal : undefined).first(id));
  controller.abort();
  const outcomes = await Promise.all(calls.map((call) => call.then((item) => item?.id, (error) => error.code)));
  assert.deepEqual(outcomes, [1, 2, 3, 4, "UNREADABLE_VALUE", 6, "ABORTED", 8, 9]);

  const closing = await site.open({ models });
  const queued = Promise.all(upTo(4).map((id) => closing.model(Item).firstOrThrow(id)));
  await closing.close();
  assert.equal((await queued).length, 4);

  // The unreadable row fails the shared load, so each of these has yet to ask for a connection of its own.
  const late = await site.open({ models });
  const apart = Promise.all(
    upTo(6).map((id) => late.model(Item).first(id).then((item) => item?.id, ({ code }) => code)),
  );
  await late.close();
  assert.deepEqual(await apart, [1, 2, 3, 4, "UNREADABLE_VALUE", 6]);
});

testEach("a slow value holds up no other caller", { models, on: SERVERS }, async (db, site) => {
  await seed(db);
  // The model does not say that this is a view, whose row 1 waits for a lock.
  const wait = site.pick({
    postgres: "pg_advisory_xact_lock_shared(7)::text",
    default: "CONCAT(GET_LOCK(DATABASE(), 60), RELEASE_LOCK(DATABASE()))",
  });
  await db.exec(
    sql.raw(`CREATE VIEW slow_tags AS SELECT id, CASE WHEN id = 1 THEN ${wait} ELSE 'quick' END AS name FROM tags`),
  );
  await using holder = await db.begin();
  await holder.raw(
    site.pick({ postgres: sql`SELECT pg_advisory_xact_lock(7)`, default: sql`SELECT GET_LOCK(DATABASE(), 0)` }),
  );
  const calls = [1, 1, 2, 1, 3, 2].map((id) => db.model(Tag).table("slow_tags").firstOrThrow(id));
  assert.deepEqual((await Promise.all([calls[2]!, calls[4]!, calls[5]!])).map(({ name }) => name), [
    "quick",
    "quick",
    "quick",
  ]);
  if (site.kind === "mysql") await holder.raw("SELECT RELEASE_LOCK(DATABASE())");
  await holder.rollback();
  await Promise.all(calls);
});

testEach("lookups stop sharing after two slow loads, and not after one", {
  models,
  on: ["postgres"],
  skip: !IS_DIRECT && "it counts the default driver's statements",
}, async (plain, site) => {
  await seed(plain);
  const db = await site.open({ models, pool: { max: 20 } });
  const lookUp = () => Promise.all(upTo(6).map((id) => db.model(Shop).firstOrThrow(id)));
  /** Whether lookups that wait for a lock began as a shared load. */
  const whileLocked = async () => {
    await using holder = await plain.begin();
    await holder.exec("LOCK TABLE shops");
    const found = lookUp();
    await new Promise((resolve) => setTimeout(resolve, 100));
    const waiting = async () =>
      (await holder.raw("SELECT 1 FROM pg_locks WHERE relation = 'shops'::regclass AND NOT granted")).length;
    await until(async () => await waiting() >= 6, "each caller has a statement");
    const sent = await site.record(
      async () => (await holder.commit(), await found, await db.raw("SELECT pg_sleep(0.05)")),
    );
    assert.deepEqual((await found).map(({ id }) => id), upTo(6));
    return sent.some((text) => text.includes("= ANY"));
  };
  assert.deepEqual([await whileLocked(), await whileLocked()], [true, true]);
  await until(async () => !await whileLocked(), "the lookups run alone");
});

testEach("a lone caller is sent at once, and sharing can be turned off", options, async (db, site) => {
  await seed(db);
  const apart = await site.open({ models, shareLoads: false });
  assert.equal((await site.record(() => Promise.all(upTo(20).map((id) => apart.model(Item).first(id))))).length, 20);
  await fails(() => site.open({ shareLoads: "no" as Loose }), "INVALID_OPTION");
  if (site.kind !== "sqlite") return;
  site.log.length = 0;
  const lone = db.model(Item).first(1);
  assert.equal(site.log.length, 1);
  await lone;
});
