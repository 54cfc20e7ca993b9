import assert from "node:assert/strict";
import { baseFields, col, defineModel, gt, sql } from "../../mod.ts";
import { can } from "../support/capabilities.ts";
import { fails, insert, testEach, typeOf, untyped, USUAL_KINDS } from "../support/suite.ts";

const called: string[] = [];
const note = (name: string) => () => void called.push(name);
const Card = defineModel("Card", {
  ...baseFields,
  code: col.string({ size: 20 }).unique({ live: true }),
  position: col.int().default(0),
  version: col.version(),
}, {
  hooks: { beforeCreate: note("beforeCreate"), afterCreate: note("afterCreate"), beforeUpdate: note("beforeUpdate") },
});
const Job = defineModel("Job", { id: col.id(), worker: col.int().nullable().index(), rank: col.int() });

function uuidv7(): string {
  const time = Date.now().toString(16).padStart(12, "0");
  return `${time.slice(0, 8)}-${time.slice(8)}-7${crypto.randomUUID().slice(15)}`;
}

const Thing = defineModel("Thing", {
  id: col.uuid().primaryKey().default(uuidv7),
  name: col.text(),
  bytes: col.bytes().nullable(),
  data: col.json().nullable(),
  tags: col.array(col.text()).nullable(),
  at: col.timestamp().nullable(),
  big: col.bigint().nullable(),
  flag: col.bool().default(true),
});

let clock = 0;
const options = { models: [Card, Job, Thing], on: USUAL_KINDS, now: () => new Date(++clock * 1000) };
const range = (length: number) => Array.from({ length }, (_, i) => i);

testEach("eight workers never claim the same job", options, async (db, site) => {
  await insert(db, "jobs", "id, rank", ...range(60).map((i) => [i + 1, i % 7]));
  const next = db.model(Job).where({ worker: null }).order("rank desc").limit(1).forUpdate({
    skipLocked: can(site, "SKIP LOCKED"),
  });
  assert.deepEqual(await next.returning().update({ worker: 99 }), [{ id: 7, worker: 99, rank: 6 }]);
  const claimed = await Promise.all(
    range(8).map(async (worker) => {
      const own = [];
      for (let job; ([job] = await next.returning("id", "worker").update({ worker })).length > 0;) own.push(job!);
      return own;
    }),
  );
  const stored = await db.model(Job).not({ worker: 99 }).select("id", "worker").order("id").find();
  assert.deepEqual(claimed.flat().sort((a, b) => a.id - b.id), stored);
  assert.equal(stored.length, 59);
});

testEach("returning gives the changed records as stored, in the chain's order", options, async (db) => {
  const cards = db.model(Card);
  const before = await cards.create(["a", "b", "c"].map((code, position) => ({ code, position })));
  const moved = await cards.where({ position: gt(0) }).order("code desc").returning().update({
    position: sql`position - 5`,
  });
  assert.deepEqual(moved, await cards.where([2, 3]).order("code desc").find());
  assert.deepEqual(moved.map(({ position, version }) => [position, version]), [[-3, 2], [-4, 2]]);
  assert.ok(moved[0]!.updatedAt > before[2]!.updatedAt);
  const gone = await cards.where({ code: "a" }).returning("id", "deletedAt").delete();
  typeOf(gone).is<{ id: number; deletedAt: Date | null }[]>();
  assert.deepEqual(gone, await cards.unscoped().select("id", "deletedAt").find([1]));
  assert.deepEqual(await cards.where({ code: "a" }).returning().update({ position: 1 }), []);
  assert.deepEqual(await cards.where({ code: "a" }).returning("deletedAt").restore(), [{ deletedAt: null }]);
  assert.deepEqual(await cards.unscoped().where([1]).returning("code").delete(), [{ code: "a" }]);
  await fails(() => cards.returning().delete(), "INVALID_QUERY", /everyRow/);
  await fails(() => cards.returning(untyped("cdoe")), "INVALID_QUERY", /Did you mean "code"/);
});

testEach("an import skips the rows that exist, and an upsert meets only live ones", options, async (db) => {
  const cards = db.model(Card);
  await cards.of(await cards.create({ code: "dead" })).delete();
  await cards.create({ code: "old" });
  called.length = 0;
  const made = await cards.create(
    ["new", "old", "dead", "new", "last"].map((code, position) => ({ code, position })),
    { skipDuplicates: true },
  );
  assert.deepEqual(made.map(({ code, position }) => code + position), ["new0", "dead2", "last4"]);
  assert.deepEqual(made, await cards.not({ code: "old" }).order("position").find());
  assert.equal(called.filter((name) => name === "afterCreate").length, 3);
  assert.equal(await cards.create({ code: "old" }, { skipDuplicates: true }), null);
  await fails(
    () => cards.create([{ code: "x" }, { code: "y", position: sql`NULL` }], { skipDuplicates: true }),
    "NOT_NULL_VIOLATION",
  );
  assert.equal(await cards.count(), 4);

  assert.equal((await cards.upsert({ code: "dead", position: 9 }, { on: "code" })).id, made[1]!.id);
  assert.deepEqual(await cards.unscoped().where({ code: "dead" }).order("id").pluck("position"), [0, 9]);
});

testEach("200 cards each get their own position in a few statements", options, async (db, site) => {
  const cards = db.model(Card);
  const before = await cards.create(range(200).map((i) => ({ code: `c${i}` })));
  called.length = 0;
  const sent = await site.record(async () =>
    assert.equal(await cards.updateEach(before.map(({ id }) => ({ id, position: 500 - id }))), 200)
  );
  assert.equal(sent.length, 3);
  assert.deepEqual(called, []);
  const after = await cards.order("id").find();
  assert.ok(
    after.every((card) => card.position === 500 - card.id && card.version === 2 && card.updatedAt > card.createdAt),
  );

  await cards.of(after[2]!).delete();
  assert.equal(
    await cards.updateEach([{ id: 1, code: "x" }, { id: 2, position: sql`position + 1` }, { id: 3, code: "y" }, {
      id: 999,
      code: "z",
    }]),
    2,
  );
  const state = () => cards.select("code", "position").order("id").limit(2).find();
  const expected = [{ code: "x", position: 499 }, { code: "c1", position: 499 }];
  assert.deepEqual(await state(), expected);
  await fails(() => cards.updateEach([{ id: 1, position: 0 }, { id: 2, code: "c9" }]), "UNIQUE_VIOLATION");
  await fails(
    () => cards.updateEach([{ id: 1, position: 0, version: 3 }, { id: 2, position: 0, version: 2 }]),
    "STALE_RECORD",
  );
  await fails(() => cards.updateEach([{ id: 1, position: 0 }, { id: 1, position: 1 }]), "INVALID_QUERY", /same key/);
  await fails(() => cards.updateEach([untyped({ position: 0 })]), "INVALID_QUERY", /without its key/);
  assert.deepEqual(await state(), expected);
});

testEach("insert and updateEach store every kind of value, and keys are made in the process", options, async (db) => {
  const things = db.model(Thing);
  const odd = "tab\t line\n\r back\\ \\N \\. é😀";
  const values = {
    name: odd,
    bytes: new Uint8Array([0, 92, 255]),
    data: { odd },
    tags: [odd, '"', "NULL"],
    at: new Date(1),
    big: 2n ** 63n - 1n,
  };
  const blank = { name: "", bytes: null, data: null, tags: null, at: null, big: null };
  assert.equal(await things.insert([values, blank]), 2);
  const [first, second] = await things.order("name desc").find();
  assert.deepEqual([first, second], [{ id: first!.id, ...values, flag: true }, {
    id: second!.id,
    ...blank,
    flag: true,
  }]);
  assert.match(first!.id, /^.{14}7/);
  await things.updateEach([{ id: first!.id, ...blank }, { id: second!.id, ...values, flag: false }]);
  assert.deepEqual(await things.first(second!.id), { id: second!.id, ...values, flag: false });
  const made = await things.create([{ name: "a" }, { name: "b" }]);
  assert.deepEqual(await things.first(made[1]!.id), made[1]);
});

testEach("insert takes an iterable of any length, all or none", options, async (db) => {
  const cards = db.model(Card);
  async function* rows(count: number, last: () => { code: string }) {
    for (let i = 1; i < count; i++) yield { code: `c${i}` };
    yield last();
  }
  called.length = 0;
  await fails(() => cards.insert(rows(12_000, () => ({ code: "c1" }))), "UNIQUE_VIOLATION");
  await fails(() => cards.insert(rows(12_000, () => ({ code: "x".repeat(21) }))), "INVALID_VALUE", /Card.code/);
  await assert.rejects(cards.insert(rows(12_000, () => assert.fail("the source broke"))), /the source broke/);
  assert.equal(await cards.count(), 0);
  assert.equal(await cards.insert(rows(12_000, () => ({ code: "last" }))), 12_000);
  assert.equal(await cards.count({ position: 0, version: 1, createdAt: gt(new Date(0)) }), 12_000);
  assert.equal(await cards.insert([]), 0);
  assert.deepEqual(called, []);
  await fails(() => cards.insert(untyped({ code: "x" })), "INVALID_QUERY", /list or an iterable/);
});

const Count = defineModel("Count", { id: col.id(), n: col.int() });

testEach("many integers stay integers in a column of any type", { on: ["sqlite"], models: [Count] }, async (db) => {
  const rows = Array.from({ length: 40 }, (_, i) => ({ id: 2 ** 53 - 1 - i, n: i % 2 ? i : 1 - 2 ** 53 }));
  for (const [type, stored] of [["INTEGER", "integer"], ["BIGINT", "integer"], ["TEXT", "text"], ["", "integer"]]) {
    const name = `counts_${type}`;
    await db.exec(sql.raw(`CREATE TABLE ${name} (id INTEGER PRIMARY KEY, n ${type})`));
    assert.equal(await db.model(Count).table(name).insert(rows), rows.length);
    assert.deepEqual(
      await db.raw(sql`SELECT id, CAST(n AS TEXT) AS n, typeof(n) AS type FROM ${sql.id(name)} ORDER BY id DESC`),
      rows.map(({ id, n }) => ({ id, n: String(n), type: stored })),
    );
  }
});
