import assert from "node:assert/strict";
import { col, type Database, defineModel, hasMany, open, sql } from "../../mod.ts";
import { IS_DIRECT, lacking } from "../support/capabilities.ts";
import { type Catalogue, ids, models, seed, Textbook } from "../support/fixtures/catalogue.ts";
import { fails, insert, SERVERS, type Site, testEach, until } from "../support/suite.ts";
import { PIPELINES, skipWith } from "../support/variants.ts";

const MERGING = {
  on: SERVERS,
  skip: (kind: string) =>
    skipWith("deno-land", "its drivers do not tell the types of columns") ||
    skipWith("pglite", "merging saves no round trip") || lacking("merged loads")(kind),
};

const book = (db: Database<Catalogue>, id: number) =>
  db.model(Textbook).preload("author").preload("tags").preload("sections.exercises").firstOrThrow(id);

/** Whether the load goes as one statement, and what it gives. */
async function watch<T>(site: Site, load: () => Promise<T>): Promise<[merged: boolean, result: T]> {
  let result: T;
  const sent = await site.record(async () => result = await load());
  return [sent.length === 1, result!];
}

testEach("a small load that has run before is one statement", { models, ...MERGING }, async (db, site) => {
  await seed(db);
  const [merged, first] = await watch(site, () => book(db, 1));
  assert.equal(merged, false);
  assert.deepEqual(await watch(site, () => book(db, 1)), [true, first]);
  // The strategy depends on the driver.
  if (PIPELINES) await site.t.assertSnapshot(site.log.at(-1)!.sql);

  const [again, chemistry] = await watch(site, () => book(db, 3));
  assert.deepEqual([again, chemistry.title, chemistry.author, chemistry.sections], [true, "Chemistry", null, []]);
  const several = () => db.model(Textbook).where([3, 1, 2]).preload("tags").preload("sections").find();
  const expected = await several();
  assert.deepEqual(ids(expected), [1, 2, 3]);
  assert.deepEqual(await watch(site, several), [true, expected]);
});

testEach(
  "after a large load, the same reads go apart until they stay small",
  { models, ...MERGING },
  async (db, site) => {
    await seed(db);
    await insert(db, "exercises", "id, section_id, title", ...Array.from({ length: 3000 }, (_, i) => [10 + i, 3, "e"]));
    await book(db, 1);
    const [merged, large] = await watch(site, () => book(db, 2));
    assert.deepEqual([merged, large.sections[0]!.exercises.length], [true, 3001]);
    assert.deepEqual(await watch(site, () => book(db, 2)), [false, large]);
    const next = [];
    for (let i = 0; i < 10; i++) next.push((await watch(site, () => book(db, 1)))[0]);
    assert.deepEqual(next, [...Array(8).fill(false), true, true]);
  },
);

const values = {
  int: col.int(),
  big: col.bigint(),
  float: col.float(),
  bool: col.bool(),
  short: col.string({ size: 8 }),
  text: col.text(),
  uuid: col.uuid(),
  bytes: col.bytes(),
  json: col.json<unknown>(),
  at: col.timestamp(),
  day: col.date(),
  choice: col.enum(["a", "b"]),
};
const Whole = defineModel("Whole", {
  id: col.id(),
  ...values,
  price: col.decimal({ precision: 22, scale: 2 }),
  parts: hasMany("Part"),
  marks: hasMany("Mark"),
});
const Mark = defineModel("Mark", { id: col.id(), wholeId: col.int() });
const Part = defineModel("Part", {
  price: col.decimal({ precision: 9, scale: 4 }),
  wholeId: col.int(),
  ...Object.fromEntries(Object.entries(values).toReversed()) as typeof values,
  id: col.id(),
});

testEach(
  "every type of value is the same in a merged load",
  { models: [Whole, Part, Mark], ...MERGING },
  async (db, site) => {
    const fields = (n: number) => ({
      int: 2 ** 53 - n,
      big: 2n ** 63n - BigInt(n),
      float: n / 3,
      bool: n === 1,
      short: n === 1 ? "" : "a ",
      text: "😀'\\".repeat(n * 400),
      uuid: `0000000${n}-0000-4000-8000-00000000000a`,
      bytes: new Uint8Array([0, 255, 128, n]),
      json: { list: [n, null, "é"] },
      at: new Date(Date.UTC(2021, 2, 14, 10, 0, 0, n)),
      day: `2021-03-1${n}`,
      choice: n === 1 ? "a" as const : "b" as const,
    });
    const stored = await db.model(Whole).create({
      ...fields(1),
      price: "12345678901234567890.10",
      parts: [{ ...fields(2), price: "0.1230" }],
      marks: [{}],
    });
    const load = () => db.model(Whole).preload("marks").preload("parts").strategy("batch").first(stored.id);
    assert.deepEqual(await watch(site, load), [false, stored]);
    assert.deepEqual(await watch(site, load), [true, stored]);
  },
);

testEach("columns of other collations, widths and kinds can share a load", { models, ...MERGING }, async (db, site) => {
  await seed(db);
  for (
    const change of site.pick({
      postgres: [
        `sections ALTER title TYPE text COLLATE "C", ALTER position TYPE smallint`,
        `exercises ALTER title TYPE text COLLATE "POSIX"`,
        "authors ALTER name TYPE char(5)",
      ],
      default: [
        "sections MODIFY title text COLLATE utf8mb4_unicode_ci, MODIFY position bigint unsigned",
        "exercises MODIFY title varchar(9) CHARSET latin1, MODIFY id int unsigned",
        "authors DROP name, ADD name uuid DEFAULT '00000000-0000-4000-8000-00000000000a'",
      ],
    })
  ) await db.exec(sql.raw(`ALTER TABLE ${change}`));
  const expected = await book(db, 1);
  assert.deepEqual(await watch(site, () => book(db, 1)), [true, expected]);
});

testEach(
  "a merged load survives a change of column type",
  { models, ...MERGING, pool: { max: 1 } },
  async (db, site) => {
    await seed(db);
    await insert(db, "exercises", "id, section_id, title", [2 ** 53 - 1, 1, "Last"]);
    const expected = await book(db, 1);
    await book(db, 1);
    const other = await site.open();
    for (const type of site.pick({ postgres: ["float8", "text"], default: ["float", "text"] })) {
      const change = site.pick({
        postgres: "ALTER position DROP DEFAULT, ALTER position TYPE",
        default: "MODIFY position",
      });
      await other.exec(sql.raw(`ALTER TABLE sections ${change} ${type}`));
      for (let i = 0; i < 3; i++) assert.deepEqual(await book(db, 1), expected, type);
    }
  },
);

testEach("a merged load fails with the error of the query at fault", { models, ...MERGING }, async (db, site) => {
  await seed(db);
  const load = (highest: number) => () =>
    db.hydrate(Textbook).query("t", "FROM textbooks t WHERE t.id = 1")
      .query({ sections: "s" }, sql`FROM sections s WHERE s.id = (SELECT id FROM tags WHERE id <= ${highest})`).find();
  const expected = await load(1)();
  for (let i = 0; i < 4; i++) await fails(load(2), "QUERY_FAILED", /^Query 2 of hydrate\(Textbook\)/);
  assert.deepEqual(await watch(site, load(1)), [true, expected]);
});

testEach("ordered reads keep their order, merged or not", { models, ...MERGING }, async (db, site) => {
  await seed(db);
  const load = () =>
    db.hydrate(Textbook).query("t", "FROM textbooks t ORDER BY t.title DESC")
      .query({ sections: "s" }, "FROM sections s WHERE s.title <> '$1 ?' ORDER BY s.position -- $2").find();
  await load();
  const [merged, books] = await watch(site, load);
  assert.deepEqual([ids(books), ids(books[2]!.sections)], [[3, 2, 1], [2, 1]]);
  assert.equal(merged, site.pick({ postgres: true, default: false }));
  const hidden = site.pick({ postgres: "ORDER BY t.title DESC", default: "/*! ORDER BY t.title DESC */" });
  const again = db.hydrate(Textbook).query("t", sql.raw(`FROM textbooks t ${hidden}`)).query(
    { cover: "c" },
    "FROM covers c",
  );
  assert.deepEqual([ids(await again.find()), ids(await again.find())], [[3, 2, 1], [3, 2, 1]]);
});

testEach(
  "reads that may call a volatile function keep their transaction",
  { models, ...MERGING, on: ["postgres"] },
  async (db, site) => {
    await seed(db);
    const isMerged = async (sections: string) => {
      const load = () =>
        db.hydrate(Textbook).query("t", "FROM textbooks t").query({ sections: "s" }, sql.raw(sections)).find();
      await load();
      return (await watch(site, load))[0];
    };
    const body = "RETURNS boolean LANGUAGE sql AS 'SELECT count(*) > 0 FROM tags'";
    await db.exec(sql.raw(`CREATE FUNCTION steady() ${body} STABLE; CREATE FUNCTION fresh() ${body}`));
    assert.equal(await isMerged("FROM sections s WHERE steady()"), true);
    assert.equal(await isMerged("FROM sections s WHERE FRESH()"), false);
    await db.exec("CREATE VIEW shown AS SELECT * FROM sections WHERE fresh()");
    assert.equal(await isMerged("FROM shown s"), false);
  },
);

testEach(
  "a merged load sees one snapshot while another connection writes",
  { models, ...MERGING },
  async (db, site) => {
    await seed(db);
    const writer = await site.open({ models });
    let moves = 0;
    let isDone = false;
    const writing = (async () => {
      for (; !isDone; moves++) {
        await writer.transaction(async (tx) => {
          for (const table of ["textbooks", "exercises"]) {
            await tx.exec(sql`UPDATE ${sql.id(table)} SET title = ${`${moves}`}`);
          }
        });
      }
    })();
    try {
      await until(() => moves > 0, "the first write is committed");
      await book(db, 1);
      for (const last = moves + 100; moves < last;) {
        const [{ title, sections }, again] = await Promise.all([book(db, 1), book(db, 2)]);
        assert.equal(sections[0]!.exercises[1]!.title, title);
        assert.equal(again.sections[0]!.exercises[0]!.title, again.title);
      }
      assert.ok(site.log.filter(({ sql }) => sql.includes("UNION ALL")).length > 20);
    } finally {
      isDone = true;
      await writing;
    }
  },
);

testEach("a load of a few keys is not planned again on every call", {
  models,
  on: ["postgres"],
  pool: { max: 1 },
  skip: !IS_DIRECT && "it keeps no prepared statements",
}, async (db) => {
  await db.exec(`INSERT INTO textbooks (id, title) SELECT n, 't' FROM generate_series(1, 5000) n;
    INSERT INTO sections (textbook_id, title) SELECT n % 5000 + 1, 's' FROM generate_series(1, 20000) n; ANALYZE`);
  for (let i = 1; i <= 20; i++) {
    const keys = [i, 100 + i];
    const preloaded = await db.model(Textbook).where(keys).preload("sections").find();
    const hydrated = await db.hydrate(Textbook).query("t", sql`FROM textbooks t WHERE t.id IN (${keys}) ORDER BY id`)
      .query({ sections: "s" }, sql`FROM sections s WHERE s.textbook_id IN (${keys}) ORDER BY id`).find();
    assert.deepEqual(preloaded.map(({ id, sections }) => [id, sections.length]), [[i, 4], [100 + i, 4]]);
    assert.deepEqual(hydrated, preloaded);
  }
  const kept = await db.raw(
    "SELECT 1 FROM pg_prepared_statements WHERE statement LIKE '%UNION%' AND generic_plans > 10",
  );
  assert.equal(kept.length, 2);
});

const asStored = () => col.custom({ sqlType: "text", encode: String, decode: (stored) => stored });
const Box = defineModel("Box", { id: col.id(), value: asStored(), items: hasMany("Item") });
const Item = defineModel("Item", { id: col.id(), boxId: col.int(), value: asStored() });

testEach("a column reads the same beside any other, also after its type has changed", {
  models: [Box, Item],
  create: false,
  ...MERGING,
}, async (db, site) => {
  // The type of both columns, the one that the box's becomes, and the value.
  const cases = site.pick({
    postgres: [
      ["float8", "real", "0.1"],
      ["float8", "bigint", "9007199254740993"],
      ["text", "char(5)", "'a'"],
      ["numeric", "int", "7"],
      ["timestamptz", "date", "'2021-03-10'"],
      ["bigint", "numeric(4, 1)", "7"],
      ["short", "char(5)", "'a'"],
    ],
    default: [
      ["binary(4)", "binary(8)", "'a'"],
      ["varchar(9)", "int", "'7'"],
      ["varchar(9)", "varbinary(9)", "'a'"],
      ["double", "float", "0.1"],
      ["decimal(8, 2) zerofill", "decimal(8, 1) zerofill", "1.5"],
      ["bigint", "decimal(4, 1)", "7"],
    ],
  });
  if (site.kind === "postgres") await db.exec("CREATE DOMAIN short AS text");
  for (const [before, after, value] of cases) {
    await db.exec(sql.raw(`DROP TABLE IF EXISTS boxes, items;
      CREATE TABLE boxes (id int, value ${before}); CREATE TABLE items (id int, box_id int, value ${before});
      INSERT INTO boxes VALUES (1, ${value}); INSERT INTO items VALUES (1, 1, ${value})`));
    await using reader = await site.open({ models: [Box, Item], pool: { max: 1 } });
    const load = (handle = reader) => handle.model(Box).preload("items").strategy("batch").find();
    const first = await load();
    assert.deepEqual(await watch(site, load), [!before!.includes("zerofill"), first], before);
    const change = site.pick({ postgres: "ALTER value TYPE", default: "MODIFY value" });
    await db.exec(sql.raw(`ALTER TABLE boxes ${change} ${after}; UPDATE boxes SET value = ${value}`));
    await using fresh = await site.open({ models: [Box, Item] });
    const expected = await load(fresh);
    for (let i = 0; i < 3; i++) assert.deepEqual(await load(), expected, `${before} to ${after}`);
  }
});

testEach("slow reads are not merged, since they would share one time limit", {
  models,
  ...MERGING,
  on: ["mysql"],
  statementTimeoutMs: 2000,
}, async (db, site) => {
  await seed(db);
  const load = () =>
    db.hydrate(Textbook).query("t", "FROM textbooks t JOIN (SELECT SLEEP(0.55)) pause WHERE t.id = 1").query({
      cover: "c",
    }, "FROM covers c").find();
  const expected = await load();
  assert.deepEqual(await watch(site, load), [false, expected]);
});

testEach("a server that only speaks the protocol is not trusted with the order of a subquery", {
  models,
  on: ["postgres"],
  skip: !IS_DIRECT && "it sets the search path in the URL",
}, async (plain, site) => {
  await seed(plain);
  await plain.exec("CREATE FUNCTION public.version() RETURNS text IMMUTABLE LANGUAGE sql AS $$SELECT 'Other 1.0'$$");
  const url = new URL(site.url);
  url.searchParams.set("options", "-csearch_path=public,pg_catalog");
  await using db = await open(url.href, { models, logger: (entry) => site.log.push(entry) });
  const first = await book(db, 1);
  assert.deepEqual(await watch(site, () => book(db, 1)), [false, first]);
  assert.deepEqual(ids(await db.model(Textbook).limit(1).offset(1).find()), [2]);
  assert.doesNotMatch(site.log.at(-1)!.sql, /\(SELECT/);
});
