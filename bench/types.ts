// The time of `deno check` for 10 related models and 20 queries, and for 100 and 200, beside Drizzle and Kysely.
// Tributary is imported by URL, and by a path, for which Deno checks its source as well. An argument is the folder of
// another version to compare with.

import assert from "node:assert/strict";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { median } from "./support/figures.ts";

const range = (length: number) => Array.from({ length }, (_, i) => i);

function tributary(url: string, size: number): string {
  const at = (i: number) => `M${i % size}`;
  const models = Array.from({ length: size }, (_, i) =>
    `const ${at(i)} = defineModel("${at(i)}", {
      ...baseFields, name${i}: col.string(), rank: col.int(), note: col.text().nullable(), ownerId: col.int().nullable(),
      owner: belongsTo("${at(i + size - 1)}"), items: hasMany("${at(i + 1)}", { foreignKey: "ownerId" }),
      peers: manyToMany("${at(i + 3)}", { through: "peers${i}" }),
    });`);
  const queries = Array.from(
    { length: size },
    (_, i) =>
      `export const deep${i}: string | undefined = (await db.model(${at(i)}).where({ rank: gt(1), name${i}: "x" })
      .order("createdAt desc").preload("items.items.peers.owner.items").first())
      ?.items[0]?.items[0]?.peers[0]?.owner?.items[0]?.name${(i + 5) % size};
    export const narrow${i}: number | undefined = (await db.model(${at(i)}).select("id").preload("owner")
      .preload("items", (q) => q.where({ peers: has({ rank: 1 }) }).select("rank").limit(3)).find())[0]?.items[0]?.rank;`,
  );
  return `import { baseFields, belongsTo, col, defineModel, gt, has, hasMany, manyToMany, open } from "${url}";
    ${models.join("\n")}
    const db = await open("sqlite::memory:", { models: [${models.map((_, i) => at(i))}] });
    ${queries.join("\n")}`;
}

function drizzle(size: number): string {
  const at = (i: number) => `m${i % size}`;
  const tables = range(size).map((i) =>
    `${at(i)}: pgTable("${at(i)}", { id: serial().primaryKey(), createdAt: timestamp().notNull(),
      updatedAt: timestamp().notNull(), deletedAt: timestamp(), name${i}: text().notNull(), rank: integer().notNull(),
      note: text(), ownerId: integer() }), p${i}: pgTable("p${i}", { a: integer().notNull(), b: integer().notNull() })`
  );
  const relations = range(size).map((i) =>
    `${at(i)}: { owner: r.one.${at(i + size - 1)}({ from: r.${at(i)}.ownerId, to: r.${at(i + size - 1)}.id }),
      items: r.many.${at(i + 1)}({ from: r.${at(i)}.id, to: r.${at(i + 1)}.ownerId }),
      peers: r.many.${at(i + 3)}({ from: r.${at(i)}.id.through(r.p${i}.a), to: r.${
      at(i + 3)
    }.id.through(r.p${i}.b) }) }`
  );
  const queries = range(size).map((i) =>
    `export const deep${i}: string | undefined = (await db.query.${at(i)}.findFirst({
      where: { rank: { gt: 1 }, name${i}: "x" }, orderBy: { createdAt: "desc" },
      with: { items: { with: { items: { with: { peers: { with: { owner: { with: { items: true } } } } } } } } } }))
      ?.items[0]?.items[0]?.peers[0]?.owner?.items[0]?.name${(i + 5) % size};
    export const narrow${i}: number | undefined = (await db.query.${at(i)}.findMany({ columns: { id: true },
      with: { owner: true, items: { where: { peers: { rank: 1 } }, columns: { rank: true }, limit: 3 } } }))[0]?.items[0]?.rank;`
  );
  return `import { defineRelations } from "drizzle-orm";
    import { integer, pgTable, serial, text, timestamp } from "drizzle-orm/pg-core";
    import { drizzle } from "drizzle-orm/postgres-js";
    const db = drizzle("", { relations: defineRelations({ ${tables} }, (r) => ({ ${relations} })) });
    ${queries.join("\n")}`;
}

function kysely(size: number): string {
  const at = (i: number) => `m${i % size}`;
  const tables = range(size).map((i) =>
    `${at(i)}: { id: Generated<number>; createdAt: Date; updatedAt: Date; deletedAt: Date | null; name${i}: string;
      rank: number; note: string | null; ownerId: number | null }; p${i}: { a: number; b: number };`
  );
  const from = (i: number) => `q.selectFrom("${at(i)}")`;
  const items = (i: number, rest: string) =>
    `jsonArrayFrom(${from(i + 1)}.whereRef("${at(i + 1)}.ownerId", "=", "${at(i)}.id")${rest}).as("items")`;
  const owner = (i: number, rest: string) =>
    `jsonObjectFrom(${from(i + size - 1)}.whereRef("${at(i + size - 1)}.id", "=", "${
      at(i)
    }.ownerId")${rest}).as("owner")`;
  const peers = (i: number) =>
    `${from(i + 3)}.innerJoin("p${i % size}", "b", "${at(i + 3)}.id").whereRef("a", "=", "${at(i)}.id")`;
  const all = (i: number, more?: string) => `.selectAll("${at(i)}")${more ? `.select((q) => ${more})` : ""}`;
  const queries = range(size).map((i) =>
    `export const deep${i}: string | undefined = (await ${from(i)}.where("rank", ">", 1).where("name${i}", "=", "x")
      .orderBy("createdAt", "desc")${
      all(
        i,
        items(
          i,
          all(
            i + 1,
            items(
              i + 1,
              all(
                i + 2,
                `jsonArrayFrom(${peers(i + 2)}${
                  all(i + 5, owner(i + 5, all(i + 4, items(i + 4, all(i + 5)))))
                }).as("peers")`,
              ),
            ),
          ),
        ),
      )
    }.executeTakeFirst())?.items[0]?.items[0]?.peers[0]?.owner?.items[0]?.name${(i + 5) % size};
    export const narrow${i}: number | undefined = (await ${from(i)}.select((q) => ["id", ${
      owner(i, all(i + size - 1))
    }, ${
      items(i, `.where((q) => q.exists(${peers(i + 1)}.where("${at(i + 4)}.rank", "=", 1))).select("rank").limit(3)`)
    }]).execute())[0]?.items[0]?.rank;`
  );
  return `import type { Generated, Kysely } from "kysely";
    import { jsonArrayFrom, jsonObjectFrom } from "kysely/helpers/postgres";
    declare const q: Kysely<{ ${tables.join("")} }>;
    ${queries.join("\n")}`;
}

async function secondsToCheck(directory: string, program: string): Promise<number> {
  // A file that has not been seen before, so that no cached result is used.
  const file = `${directory}/${crypto.randomUUID()}.ts`;
  await Deno.writeTextFile(file, program);
  const args = ["check", "--config", `${import.meta.dirname}/deno.json`, "--no-lock", "--allow-import", file];
  const started = performance.now();
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
  return (performance.now() - started) / 1000;
}

const folders = [resolve(import.meta.dirname!, ".."), ...Deno.args.map((folder) => resolve(folder))];
// Deno keeps what it has fetched, so each run has an address of its own.
const run = crypto.randomUUID();
await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async ({ url }) => {
  const [, key, version, ...path] = new URL(url).pathname.split("/");
  if (key !== run) return new Response(null, { status: 404 });
  const source = await Deno.readFile(join(folders[Number(version)]!, ...path));
  return new Response(source, { headers: { "content-type": "application/typescript" } });
});

const programs: [string, (size: number) => string][] = [
  ...folders.flatMap((folder, i): typeof programs => [
    [
      `${i > 0 ? folder : "Tributary"} by URL`,
      (size) => tributary(`http://127.0.0.1:${server.addr.port}/${run}/${i}/mod.ts`, size),
    ],
    [`${i > 0 ? folder : "Tributary"} by path`, (size) => tributary(pathToFileURL(join(folder, "mod.ts")).href, size)],
  ]),
  ["Drizzle", drizzle],
  ["Kysely", kysely],
];
const directory = await Deno.makeTempDir({ prefix: "tributary-bench-" });
try {
  for (const size of [10, 100]) {
    const times = programs.map((): number[] => []);
    for (let round = 0; round < 5; round++) {
      for (const [i, [, program]] of programs.entries()) times[i]!.push(await secondsToCheck(directory, program(size)));
    }
    const medians = times.map(median);
    for (const [i, [name]] of programs.entries()) {
      console.log(`${size} models, ${name}: ${medians[i]!.toFixed(1)} s, ${(medians[i]! / medians[0]!).toFixed(2)}x`);
    }
  }
} finally {
  await Deno.remove(directory, { recursive: true });
}
