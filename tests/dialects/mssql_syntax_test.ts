// The SQL that the SQL Server dialect sends, recorded by a driver that answers what it is told to.

import assert from "node:assert/strict";
import type { Statement } from "../../lib/sql/statement.ts";
import {
  alias,
  avg,
  belongsTo,
  col,
  contains,
  count,
  defineModel,
  exists,
  gt,
  has,
  hasMany,
  includes,
  matches,
  max,
  mssql,
  oneOf,
  open,
  overlaps,
  sql,
  sum,
} from "../../mod.ts";
import { fails } from "../support/suite.ts";

const Shop = defineModel("Shop", {
  id: col.int().primaryKey().autoIncrement(),
  name: col.string({ size: 40 }).unique(),
  open: col.bool().default(true),
  till: col.decimal({ precision: 20, scale: 2 }).nullable(),
  code: col.uuid().nullable().unique(),
  shelves: hasMany("Shelf"),
});
const Shelf = defineModel("Shelf", {
  shopId: col.int().primaryKey(),
  place: col.int().primaryKey(),
  filledAt: col.timestamp().nullable(),
  shop: belongsTo("Shop"),
  jars: hasMany("Jar", { foreignKey: ["shopId", "place"] }),
});
const Jar = defineModel("Jar", { id: col.int().primaryKey().autoIncrement(), shopId: col.int(), place: col.int() });
const Spot = defineModel("Spot", {
  id: col.custom<string>({ sqlType: "binary(16)", encode: String, decode: String }).primaryKey().default(sql`NEWID()`),
});

const Tally = defineModel("Tally", { n: col.int().primaryKey() });

const Note = defineModel("Note", {
  id: col.int().primaryKey(),
  text: col.string(),
  version: col.version(),
  parentId: col.int().nullable(),
  parent: belongsTo("Note"),
});

type Rows = unknown[][];

async function recording(reply: (statement: Statement) => Rows | undefined = () => undefined, server = [160, 1, 1]) {
  const sent: Statement[] = [];
  const execute = (statement: Statement) => {
    sent.push(statement);
    const rows = statement.sql.includes("compatibility_level")
      ? [server]
      : reply(statement) ?? (/sp_getapplock|^SELECT COUNT/.test(statement.sql) ? [[1]] : []);
    return { rows, affected: 1, columns: [] };
  };
  const stream = (statement: Statement) => [execute(statement)].values();
  const db = await open({
    dialect: mssql({ url: "mssql://127.0.0.1/app" }).dialect,
    driver: { address: "a recording", connect: () => ({ alive: true, execute, stream, close() {} }) },
  }, { models: [Shop, Shelf, Jar, Spot, Tally, Note] });
  sent.length = 0;
  const texts = () => sent.splice(0).map(({ sql }) => sql);
  return { db, sent, texts, shops: db.model(Shop), [Symbol.asyncDispose]: () => db.close() };
}

const numbers = (length: number) => Array.from({ length }, (_, i) => i);

Deno.test("mssql: paging, conditions, locks and subqueries", async (t) => {
  await using site = await recording();
  const { db, shops, texts } = site;
  const names = shops.select("name");
  await shops.first(1);
  await names.where({ open: true, name: contains("[a]"), till: gt("1.005") }).order("till desc nulls first").limit(5)
    .find();
  await names.offset(10).find();
  await names.limit(0).find();
  await shops.exists({ shelves: has() });
  await shops.distinct().select("open").count();
  await db.transaction(() => names.forUpdate({ skipLocked: true }).limit(1).find());
  await db.transaction(() => names.forShare({ noWait: true }).find());
  await names.where({ id: oneOf(db.model(Jar).select("shopId").order("place")) }).find();
  await names.where({ id: oneOf(db.model(Jar).select("shopId").order("place").limit(2)) }).find();
  await db.model(Jar).select({ row: sql`place / ${10}` }).group("row").find();
  await db.table("odd]name").where("[a?] = ? AND b IN (?)", 1, []).find();
  await t.assertSnapshot(texts());
  await fails(() => shops.where("(id, name) IN (?)", [[1, "a"]]).find(), "UNSUPPORTED", /list of rows/);
  await fails(() => shops.where("id = @p1").find(), "INVALID_QUERY", /placeholder @p1/);
});

Deno.test("mssql: lists of any length stay under the cap on parameters", async (t) => {
  await using site = await recording();
  const { db, shops, sent, texts } = site;
  await shops.select("id").find(numbers(3));
  await shops.select("id").find(numbers(100_000));
  assert.deepEqual(sent.at(-1)!.params, [JSON.stringify(numbers(100_000))]);
  await shops.select("id").find({ till: oneOf(numbers(200).map((n) => `${n}.125`)) });
  await db.model(Shelf).select("place").find([[1, 2], [3, 4]]);
  await db.model(Shelf).select("place").find(numbers(5000).map((n): [number, number] => [n, n]));
  await t.assertSnapshot(texts());
  await fails(() => db.exec(sql`SELECT ${sql.join(numbers(2099))}`), "INVALID_QUERY", /mssql takes 2098/);
});

Deno.test("mssql: preloads run in a snapshot where the database allows one", async (t) => {
  await using site = await recording();
  const query = site.db.model(Shelf).select("place").order("filledAt").limit(2);
  await query.preload("jars", (jars) => jars.limit(3)).strategy("batch").find();
  await query.preload("jars").strategy("join").find();
  await t.assertSnapshot(site.texts());
  await using plain = await recording(undefined, [160, 0, 1]);
  await plain.shops.preload("shelves").strategy("batch").find();
  assert.equal(plain.texts()[0], "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; BEGIN TRANSACTION");
  await fails(() => recording(undefined, [120, 0, 1]), "UNSUPPORTED", /level 120/);
});

Deno.test("mssql: inserts give each record its key", async (t) => {
  let next = 0;
  await using site = await recording(({ sql }) =>
    sql.includes("written")
      ? numbers(sql.includes("MERGE") ? 2 : 1).map(() => sql.includes("[shops]") ? [++next, 1] : [++next])
      : undefined
  );
  const { db, shops, texts } = site;
  const blank = { open: true, till: null, code: null };
  assert.equal((await shops.create({ name: "a", ...blank })).id, 1);
  const many = await shops.create([{ name: "b", ...blank }, { name: "c", ...blank }, { id: 9, name: "d", ...blank }]);
  assert.deepEqual(many.map(({ id }) => id).slice(0, 2), [2, 3]);
  await db.model(Jar).create([{ id: 1, shopId: 1, place: 1 }, { id: 2, shopId: 1, place: 2 }]);
  await db.model(Spot).create([{}, {}]);
  await t.assertSnapshot(texts());
});

Deno.test("mssql: a large insert is cut at 1,000 rows and at the cap on parameters", async () => {
  await using site = await recording();
  const sizes = () => site.sent.splice(0).filter(({ kind }) => kind === "write").map(({ params }) => params.length);
  await site.db.model(Tally).create(numbers(2500).map((n) => ({ n })));
  assert.deepEqual(sizes(), [1000, 1000, 500]);
  await site.db.model(Jar).create(numbers(1500).map((id) => ({ id, shopId: 1, place: 1 })));
  assert.deepEqual(sizes(), [2097, 2097, 306]);
});

Deno.test("mssql: updates, deletes and upserts", async (t) => {
  await using site = await recording(({ sql }) =>
    /MERGE|^SELECT/.test(sql)
      ? [[1, "a", 1, "2.50", null]]
      : sql.includes("@written")
      ? [[1, "a", 1, "3.50", null]]
      : undefined
  );
  const { db, shops, texts } = site;
  const shop = await shops.upsert({ name: "a", till: "2.5", code: null }, { on: "name" });
  assert.deepEqual(shop, { id: 1, name: "a", open: true, till: "2.50", code: null });
  await shops.upsert({ id: 1, name: "a" }, { update: [] });
  await shops.where({ open: true }).upsert({ name: "a" }, { on: "name", update: { till: sql`till + ${1}` } });
  assert.equal((await shops.of(shop).update({ till: sql`till + 1` })).till, "3.50");
  await db.model(Shelf).where({ place: 1 }).order("filledAt").limit(5).update({ filledAt: new Date(0) });
  await db.model(Jar).joins("JOIN shops ON shops.id = shop_id").where({ place: 1 }).order("place").delete();
  await t.assertSnapshot(texts());
});

Deno.test("mssql: counts name every column of their subquery", async (t) => {
  await using site = await recording();
  const { shops, texts } = site;
  await shops.select("open").group("open").count();
  await shops.distinct().select("till").count();
  await shops.group("open").count();
  await t.assertSnapshot(texts());
});

Deno.test("mssql: a page starts at its cursor, in either direction", async (t) => {
  await using site = await recording(() => [[1, "2024-05-06T07:08:09.123", 7], [2, null, 7]]);
  const shelves = site.db.model(Shelf).select("place").order("filledAt desc");
  const { next } = await shelves.page({ size: 1 });
  await shelves.page({ size: 1, after: next });
  assert.ok(site.sent.at(-1)!.params.includes("2024-05-06T07:08:09.123"));
  await shelves.page({ size: 1, before: next });
  await t.assertSnapshot(site.texts());
});

Deno.test("mssql: a version is checked and raised", async (t) => {
  await using site = await recording(({ sql }) => sql.includes("MERGE") ? [[1, "c", 3, null]] : undefined);
  const notes = site.db.model(Note);
  const note = { id: 1, text: "a", version: 1, parentId: null };
  assert.equal((await notes.of(note).update({ text: "b" })).version, 2);
  assert.equal((await notes.upsert({ id: 1, text: "c" })).version, 3);
  await notes.where({ text: "c" }).update({ text: "d" });
  await notes.of(note).delete();
  await t.assertSnapshot(site.texts());
});

Deno.test("mssql: a stream with preloads reads its keys and its batches in one snapshot", async (t) => {
  await using site = await recording(({ sql }) => /^SELECT [^(]* FROM \[shops\]/.test(sql) ? [[1]] : undefined);
  const shops = await Array.fromAsync(site.shops.select("id").preload("shelves").strategy("keys").stream());
  assert.deepEqual(shops, [{ id: 1, shelves: [] }]);
  await t.assertSnapshot(site.texts());
});

Deno.test("mssql: trees and plans are unsupported, and traces have OpenTelemetry's name", async () => {
  await using site = await recording();
  await fails(() => site.db.model(Note).preloadTree("parent").find(), "UNSUPPORTED", /preloadTree\(\).* mssql/);
  await fails(() => site.shops.explain(), "UNSUPPORTED", /explain\(\).* mssql/);
  assert.deepEqual(site.texts(), []);
  assert.equal(mssql({ url: "mssql://127.0.0.1/app" }).dialect.system, "microsoft.sql_server");
});

Deno.test("mssql: transactions and savepoints", async (t) => {
  await using site = await recording();
  const { db } = site;
  await db.transaction(async () => {
    await db.transaction(() => db.exec("kept"));
    await assert.rejects(db.transaction(() => Promise.reject(new Error("undone"))), /undone/);
  }, { isolation: "repeatable read" });
  await t.assertSnapshot(site.texts());
  await fails(() => db.transaction(() => {}, { readOnly: true }), "UNSUPPORTED", /read-only/);
});

Deno.test("mssql: error numbers", async () => {
  let failure: Error | undefined;
  await using site = await recording(() => {
    if (failure) throw failure;
    return undefined;
  });
  const cases = [
    [
      2627,
      "Violation of PRIMARY KEY constraint 'pk'. Cannot insert duplicate key in object 'dbo.shops'. The duplicate key value is (7).",
      "UNIQUE_VIOLATION",
      /\(table shops; constraint pk\)/,
    ],
    [
      2601,
      "Cannot insert duplicate key row in object 'dbo.shops' with unique index 'ix'.",
      "UNIQUE_VIOLATION",
      /constraint ix/,
    ],
    [1505, "… for the object name 'dbo.shops' and the index name 'ix'.", "UNIQUE_VIOLATION", /shops; constraint ix/],
    [547, 'The DELETE statement conflicted with the REFERENCE constraint "fk".', "FOREIGN_KEY_VIOLATION", /fk/],
    [547, 'The INSERT statement conflicted with the CHECK constraint "ck".', "CHECK_VIOLATION", /ck\)/],
    [
      515,
      "Cannot insert the value NULL into column 'name', table 'app.dbo.shops'; …",
      "NOT_NULL_VIOLATION",
      /shops; name/,
    ],
    [1205, "deadlocked", "DEADLOCK", /deadlocked/],
    [1222, "time out", "LOCK_TIMEOUT", /time out/],
    [3960, "update conflict", "SERIALIZATION_FAILURE", /update conflict/],
  ] as const;
  for (const [number, message, code, shown] of cases) {
    failure = Object.assign(new Error(message), { number, code: "EREQUEST" });
    await fails(() => site.db.exec("anything"), code, shown);
  }
});

Deno.test("mssql: tables are created under the migration lock", async (t) => {
  await using site = await recording();
  await site.db.migrator.autoMigrate(Shop, Shelf, Jar);
  await t.assertSnapshot(site.texts());
});

Deno.test("mssql: the catalog is read back as the models, and columns are changed", async (t) => {
  const column = (...details: unknown[]) => ["dbo", "shops", "dbo", "U", ...details, null];
  const columns = [
    column("id", "bigint", 8, 19, 0, false, true, false, null),
    column("name", "nvarchar", 80, 0, 0, false, false, false, null),
    column("open", "bit", 1, 1, 0, false, false, false, "((1))"),
    column("till", "decimal", 13, 20, 2, true, false, false, null),
    column("code", "uniqueidentifier", 16, 0, 0, true, false, false, null),
  ];
  const indexes = [
    ["dbo", "shops", "pk", "id", true, true, false, null, 1],
    ["dbo", "shops", "uq_name", "name", false, true, true, null, 1],
    ["dbo", "shops", "ix_code", "code", false, true, false, "([code] IS NOT NULL)", 1],
  ];
  await using site = await recording(({ sql }) =>
    sql.includes("sys.columns") ? columns : sql.includes("is_primary_key") ? indexes : undefined
  );
  const { migrator } = site.db;
  assert.deepEqual([await migrator.plan(Shop), await migrator.differences(Shop)], [[], []]);
  columns[2] = column("open", "int", 4, 10, 0, true, false, false, "((0))");
  site.texts();
  await migrator.modifyColumn(Shop, "open");
  await migrator.dropColumn(Shop, "open");
  await migrator.removeIndex(Shop, "uq_name");
  await migrator.removeIndex(Shop, "ix_code");
  await t.assertSnapshot(site.texts().filter((sql) => sql.includes("[shops]")));
});

Deno.test("mssql: named values and aliases", async (t) => {
  await using site = await recording();
  const { db, shops, texts } = site;
  const [ids, jars] = [shops.select("id"), db.model(Jar)];
  const stocked = ids.annotate({ n: count("shelves", { place: gt(1) }), any: exists("shelves") });
  await stocked.where({ n: gt(2), any: true }).order("n desc").page({ size: 2 });
  await ids.annotate({ last: max("shelves.filledAt"), mean: avg("shelves.place") }).find();
  await db.model(Shelf).select("place").annotate({ shopName: "shop.name" }).order("shopName").find();
  await shops.group("open").select("open", { n: count(), total: sum("till") }).having({ n: gt(1) }).find();
  await shops.select({ mean: avg("till"), some: max("open"), dear: count("id", { till: gt("9") }) }).find();
  const [j, shop] = [alias(Jar, "j"), alias(Shop)];
  await shops.joins(sql`JOIN ${j} ON ${j.shopId} = ${shop.id}`).select("name", { at: j.place }).find();
  await db.hydrate(Shelf).query(
    { as: "s", jars: "j" },
    ({ s, j }) => sql`FROM ${s} LEFT JOIN ${j} ON ${j.$on} ORDER BY ${s.place}`,
  ).find();
  await t.assertSnapshot(texts());
  await fails(() => jars.useIndex("by_place").find(), "UNSUPPORTED", /mssql/);
  for (const test of [matches({ a: 1 }), includes(1), overlaps([1])]) {
    await fails(() => db.table("jars").where({ tags: test }).find(), "UNSUPPORTED", /not available on mssql/);
  }
  assert.deepEqual(texts(), []);
});

Deno.test("mssql: batch writes", async (t) => {
  await using site = await recording(({ sql, params }) => {
    if (sql.includes("@written") && params[1] === 3) throw Object.assign(new Error("Duplicate"), { number: 2627 });
    return /^SELECT \[jars|@written/.test(sql) ? [[7, 1, 2]] : undefined;
  });
  const { db, texts } = site;
  const jars = db.model(Jar);
  const rows = [{ shopId: 1, place: 2 }, { shopId: 1, place: 3 }];
  const next = jars.where({ place: 1 }).order("id").limit(1).forUpdate({ skipLocked: true });
  assert.deepEqual(await next.returning().update({ place: 2 }), [{ id: 7, shopId: 1, place: 2 }]);
  assert.deepEqual(await jars.where({ place: 2 }).returning("id").delete(), [{ id: 7 }]);
  assert.equal(await jars.insert(rows), 2);
  assert.deepEqual(await jars.create(rows, { skipDuplicates: true }), [{ id: 7, ...rows[0] }]);
  await jars.updateEach([{ id: 7, place: 1 }, { id: 8, place: 2 }]);
  await t.assertSnapshot(texts());
});
