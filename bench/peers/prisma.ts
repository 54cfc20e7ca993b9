import { fileURLToPath, pathToFileURL } from "node:url";
import type { Entrant, Kind, Library } from "../support/jobs.ts";
import { inKeyOrder, memoize, POOL_SIZE, sqlitePath } from "./shared.ts";

/** Generates a client in a directory, and imports its class. */
async function generate(kind: Kind, directory: string) {
  await Deno.writeTextFile(
    `${directory}/schema.prisma`,
    `generator client {
      provider = "prisma-client"
      output = "./client"
      runtime = "deno"
      compilerBuild = "fast"
      previewFeatures = [${kind === "postgres" ? '"relationJoins"' : ""}]
    }
    datasource db {
      provider = "${kind === "postgres" ? "postgresql" : kind}"
    }
    ${await Deno.readTextFile(new URL("models.prisma", import.meta.url))}`,
  );
  const config = fileURLToPath(new URL("../deno.json", import.meta.url));
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--config", config, "prisma", "generate"],
    cwd: directory,
    // Generating needs no schema engine, and naming any file as one keeps Prisma from downloading it.
    env: { CHECKPOINT_DISABLE: "1", PRISMA_SCHEMA_ENGINE_BINARY: `${directory}/schema.prisma` },
  }).output();
  if (!success) throw new Error(`Cannot generate Prisma's client: ${new TextDecoder().decode(stderr)}`);
  return (await import(pathToFileURL(`${directory}/client/client.ts`).href)).PrismaClient;
}

const ADAPTERS: Record<Kind, (url: string) => Promise<unknown>> = {
  async postgres(url) {
    const { PrismaPg } = await import("@prisma/adapter-pg");
    let count = 0;
    const nameOf = memoize((_text: string) => `prisma_${count++}`);
    // The adapter takes a session's time zone for UTC.
    return new PrismaPg({ connectionString: url, max: POOL_SIZE, idleTimeoutMillis: 0, options: "-c TimeZone=UTC" }, {
      statementNameGenerator: ({ sql }) => nameOf(sql),
    });
  },
  async mysql(url) {
    const { PrismaMariaDb } = await import("@prisma/adapter-mariadb");
    const { hostname, port, username, password, pathname } = new URL(url);
    return new PrismaMariaDb({
      host: hostname,
      port: Number(port || 3306),
      user: decodeURIComponent(username),
      password: decodeURIComponent(password),
      database: pathname.slice(1),
      connectionLimit: POOL_SIZE,
      prepareCacheLength: 256,
    });
  },
  // The better-sqlite3 adapter needs a version of that driver whose binary is not on npm.
  async sqlite(url) {
    const { PrismaLibSql } = await import("@prisma/adapter-libsql");
    return new PrismaLibSql({ url: `file:${sqlitePath(url)}` });
  },
};

// The lists are sorted afterwards: with an `orderBy`, Prisma cannot split a query that has too many parameters.
const HIERARCHY = { author: true, isbns: true, sections: { include: { exercises: true } } };
const TAGS = { tags: { select: { tag: true } } };

const prisma: Library = async ({ kind, url, directory }) => {
  const Client = await generate(kind, await Deno.makeTempDir({ dir: directory }));
  const db = new Client({ adapter: await ADAPTERS[kind](url), transactionOptions: { timeout: 60_000 } });
  // Prisma can join relations on neither SQLite nor MariaDB.
  const strategies = kind === "postgres" ? ["join", "query"] : [undefined];
  return strategies.map((relationLoadStrategy): Entrant => {
    const strategy = relationLoadStrategy ? { relationLoadStrategy } : {};
    const books = (where: object, include: object) => db.textbook.findMany({ where, include, ...strategy });
    return {
      name: relationLoadStrategy ? `Prisma (${relationLoadStrategy})` : "Prisma",
      // A query runs only once it is awaited.
      jobs: {
        hierarchy: async (ids) => inKeyOrder(await books({ id: { in: ids } }, HIERARCHY)),
        search: async (title) =>
          inKeyOrder(await books({ sections: { some: { exercises: { some: { title } } } } }, HIERARCHY)),
        async tagged(ids) {
          // A join table that Prisma did not name is a model of its own, whose rows stand between the two.
          const found = await books({ id: { in: ids } }, TAGS);
          for (const book of found) book.tags = book.tags.map(({ tag }: { tag: unknown }) => tag);
          return inKeyOrder(found);
        },
        lookup: async (id) => await db.section.findUnique({ where: { id } }),
        flat: async (highest) => await db.section.findMany({ where: { id: { lte: highest } }, orderBy: { id: "asc" } }),
        // `createMany` splits the rows itself, inside one transaction.
        insert: async (data) => await db.reading.createMany({ data }),
      },
    };
  });
};

export default prisma;
