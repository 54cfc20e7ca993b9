// A limit that is met through an index gives the rows, the order and the ties of the whole result cut short.
import assert from "node:assert/strict";
import { col, defineModel, gt, has, hasMany, oneOf, sql } from "../../mod.ts";
import { forAll } from "../support/fixtures/random_world.ts";
import { testEach, USUAL_KINDS } from "../support/suite.ts";

const Post = defineModel("Post", { id: col.id(), notes: hasMany("Note") });
const Note = defineModel("Note", {
  id: col.id(),
  postId: col.int().index(),
  at: col.timestamp().index(),
  seen: col.timestamp().nullable().index(),
  day: col.date().index(),
  epoch: col.timestamp({ epoch: "seconds" }).nullable().index(),
  score: col.int().nullable().index(),
}, { indexes: (["at", "seen", "score"] as const).map((field) => ({ fields: ["postId", field] })) });

const SPELLINGS = [
  "2024-03-10 10:00:00.000",
  "2024-03-10 10:00:00",
  "2024-03-10T10:00:00.000Z",
  "2024-03-09 23:00:00-12:00",
  "2024-03-11 00:00:00+14:00",
  "2024-03-10",
  "2024-03-10 09:59:59.9995",
  "2024-03-10T03:00",
  "2024-03-12 00:00:00.000",
  "2020-01-01 00:00:00.000",
];

testEach("the first rows are those of the whole order", { models: [Post, Note], on: USUAL_KINDS }, async (db, site) => {
  await db.model(Post).create([{}, {}, {}]);
  const times = site.pick({ sqlite: SPELLINGS, default: SPELLINGS.filter((time) => /\.000$/.test(time)) });
  await forAll(12, async (dice) => {
    await db.exec("DELETE FROM notes");
    const orNull = <T>(value: T) => dice.upTo(3) === 0 ? null : value;
    const rows = Array.from({ length: 1 + dice.upTo(25) }, (_, i) => {
      const day = dice.one([
        "2024-03-10",
        "2024-03-09",
        site.pick({ sqlite: "2024-03-09 15:00:00-09:00", default: "2024-01-01" }),
      ]);
      const epoch = dice.one([1710064800, 5, 1810064800, site.pick<unknown>({ sqlite: dice.one(times), default: 7 })]);
      return sql`(${
        sql.join([
          i + 1,
          1 + dice.upTo(1),
          dice.one(times),
          orNull(dice.one(times)),
          day,
          orNull(epoch),
          orNull(dice.upTo(3)),
        ])
      })`;
    });
    await db.exec(sql`INSERT INTO notes VALUES ${sql.join(rows)}`);
    for (const field of ["at", "seen", "day", "epoch", "score"]) {
      const order = `${field} ${dice.one(["asc", "desc", "desc"])}${dice.one(["", " nulls first", " nulls last"])}${
        dice.one(["", ", id desc"])
      }`;
      const [limit, offset, where] = [
        1 + dice.upTo(5),
        dice.one([0, 0, 3]),
        dice.one([{}, { postId: 1 }, { score: gt(0) }]),
      ];
      const notes = db.model(Note).where(where).order(order);
      const all = await notes.find();
      const cut = (list: typeof all) => list.slice(offset, offset + limit);
      assert.deepEqual(await notes.limit(limit).offset(offset).find(), cut(all), order);
      for (const strategy of ["batch", "join", "keys"] as const) {
        const posts = await db.model(Post).preload(
          "notes",
          (q) => q.where(where).order(order).limit(limit).offset(offset),
        ).strategy(strategy).find();
        assert.deepEqual(
          posts.map(({ notes }) => notes),
          posts.map(({ id }) => cut(all.filter(({ postId }) => postId === id))),
          order,
        );
      }
    }
  });
});

testEach("a limited has gives the same from either side", { models: [Post, Note], on: USUAL_KINDS }, async (db) => {
  const note = (score: number) => ({ score, at: new Date(0), day: "2024-01-01" });
  await db.model(Post).create([{ notes: [note(2)] }, { notes: Array.from({ length: 2100 }, () => note(1)) }, {
    notes: [note(1), note(2)],
  }]);
  const ids = (score: number) => db.model(Post).where({ notes: has({ score }) }).limit(5).pluck("id");
  assert.deepEqual([await ids(1), await ids(2), await ids(3)], [[2, 3], [1, 3], []]);
  assert.equal(await db.model(Post).exists({ notes: has({ score: 1 }) }), true);
});

testEach("a page of groups is that of all the groups", { models: [Post, Note], on: USUAL_KINDS }, async (db) => {
  const note = (id: number) => sql`(${id}, ${1 + id * id % 7}, '2024-01-01 00:00:00', '2024-01-01', ${id % 3})`;
  await db.exec(sql`INSERT INTO posts (id) VALUES ${sql.join(Array.from({ length: 9 }, (_, i) => sql`(${i + 1})`))}`);
  await db.exec(
    sql`INSERT INTO notes (id, post_id, at, day, score) VALUES ${
      sql.join(Array.from({ length: 20 }, (_, i) => note(i + 1)))
    }`,
  );
  const totals = (...joins: string[]) =>
    joins.reduce((chain, join) => chain.joins(sql.raw(join)), db.model(Post).group("id"))
      .select("id", { n: sql`COUNT(a.id)`.as(col.int()) });
  const [left, second] = ["LEFT JOIN notes a ON a.post_id = posts.id", "JOIN notes b ON b.id = a.id AND b.score = 1"];
  assert.deepEqual(await totals(left).limit(2).offset(2).find(), [{ id: 3, n: 6 }, { id: 4, n: 0 }]);

  const narrowed = [
    totals(left),
    totals(left).where({ id: gt(2) }).order("id desc"),
    totals(left).where({ notes: has({ score: 2 }) }),
    totals(`${left} AND a.score IN (0, 1)`, `left outer ${second}`),
  ];
  const plain = [
    totals(left.slice(5)),
    totals(`${left} ${second}`),
    totals(left, second),
    totals(left).where("a.score = 1"),
    totals(left).having({ n: gt(2) }),
    totals(left).having("COUNT(a.id) > 2"),
    totals(left).order("n desc"),
    totals(left).group(sql`a.score`),
  ];
  for (const chain of [...narrowed, ...plain]) {
    const page = chain.limit(2).offset(1);
    const text = page.toSql().statements[0]!.sql;
    assert.equal(text.includes("_key0"), narrowed.includes(chain), text);
    assert.deepEqual(await page.find(), (await chain.limit(100).find()).slice(1, 3), text);
  }
});

const Shop = defineModel("Shop", {
  code: col.string({ size: 8 }).primaryKey(),
  openedAt: col.timestamp().nullable().index(),
  deletedAt: col.timestamp().nullable(),
  sales: hasMany("Sale", { foreignKey: "shopCode" }),
});
const Sale = defineModel("Sale", { id: col.id(), shopCode: col.string({ size: 8 }), amount: col.int() });

testEach("a page of groups keeps its order, soft delete and preloads", { models: [Shop, Sale] }, async (db) => {
  await db.exec(
    `INSERT INTO shops VALUES ('a', '2024-01-02 00:00:00', NULL), ('b', NULL, NULL), ('c', '2024-01-02 00:00:00', NULL),
      ('d', '2024-01-09 00:00:00', '2024-02-01 00:00:00'), ('e', '2024-01-03 00:00:00', NULL)`,
  );
  await db.exec("INSERT INTO sales (shop_code, amount) VALUES ('c', 1), ('c', 2), ('d', 4), ('b', 8), ('e', 16)");
  const shops = db.model(Shop).joins("LEFT JOIN sales s ON s.shop_code = shops.code").group("code", "openedAt")
    .select("code", { total: sql`SUM(s.amount)`.as(col.int().nullable()) }).order("openedAt desc");
  const page = shops.limit(3).offset(1);
  const expected = [{ code: "a", total: null }, { code: "c", total: 3 }, { code: "b", total: 8 }];
  assert.deepEqual(await page.find(), expected);
  assert.deepEqual(await Array.fromAsync(page.rows()), expected);
  assert.deepEqual(await page.pluck("total"), [null, 3, 8]);
  assert.deepEqual((await page.preload("sales").find()).map(({ sales }) => sales.length), [0, 2, 1]);
  assert.equal(await db.model(Sale).count({ shopCode: oneOf(page.select("code")) }), 3);
  assert.equal(await page.count(), 4);
  assert.deepEqual([await shops.first(), await shops.last()], [{ code: "e", total: 16 }, expected[2]]);
  assert.deepEqual(await shops.unscoped().first(), { code: "d", total: 4 });
  assert.deepEqual([await shops.limit(0).find(), await shops.limit(2).offset(4).find()], [[], []]);
});
