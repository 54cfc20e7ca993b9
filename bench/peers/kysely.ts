import { DatabaseSync, type SQLInputValue } from "node:sqlite";
import {
  type CompiledQuery,
  type Dialect,
  type Expression,
  type Generated,
  Kysely,
  MysqlDialect,
  type MysqlPool,
  PostgresDialect,
  type PostgresPool,
  sql,
  type SqlBool,
  SqliteDialect,
} from "kysely";
import { jsonBuildObject } from "kysely/helpers/mysql";
import * as postgresJson from "kysely/helpers/postgres";
import * as sqliteJson from "kysely/helpers/sqlite";
import { createPool } from "mysql2";
import postgres from "postgres";
import type { Jobs, Kind, Library } from "../support/jobs.ts";
import { chunks, memoize, pg, PG_TYPES, POOL_SIZE, sqlitePath, toPlain, utc } from "./shared.ts";

interface Tables {
  authors: { id: number; name: string };
  textbooks: { id: number; name: string; author_id: number; created_at: Date | string };
  isbns: { id: number; textbook_id: number; code: string };
  sections: { id: number; textbook_id: number; title: string; created_at: Date | string };
  exercises: { id: number; section_id: number; title: string };
  tags: { id: number; name: string };
  textbook_tags: { textbook_id: number; tag_id: number };
  readings: { id: Generated<number>; sensor: string; value: number; note: string };
}

// Kysely's dialects keep no prepared statements. Each of these hands it a driver that does.

function overPg(url: string): Dialect {
  const pool = new pg.Pool({ connectionString: url, max: POOL_SIZE, idleTimeoutMillis: 0, types: PG_TYPES });
  let count = 0;
  const nameOf = memoize((_text: string) => `kysely_${count++}`);
  const prepared = memoize((client: pg.PoolClient) => ({
    query: (text: string, values: unknown[]) => client.query({ name: nameOf(text), text, values }),
    release: () => client.release(),
  }));
  return new PostgresDialect({
    pool: { connect: async () => prepared(await pool.connect()), end: () => pool.end() } as unknown as PostgresPool,
  });
}

function overPostgresJs(url: string): Dialect {
  const int8 = { to: 20, from: [20], parse: Number, serialize: String };
  const pool = postgres(url, { max: POOL_SIZE, types: { int8 } });
  async function connect() {
    const client = await pool.reserve();
    return {
      async query(text: string, values: never[]) {
        const rows = await client.unsafe(text, values, { prepare: true });
        return { command: rows.command, rowCount: rows.count, rows: [...rows] };
      },
      release: () => client.release(),
    };
  }
  return new PostgresDialect({ pool: { connect, end: () => pool.end() } as unknown as PostgresPool });
}

function overMysql2(url: string): Dialect {
  const pool = createPool({ uri: url, connectionLimit: POOL_SIZE, timezone: "Z", jsonStrings: true });
  pool.on("connection", (connection) => {
    // MariaDB cuts JSON_ARRAYAGG short at this length.
    connection.query("SET SESSION group_concat_max_len = 1073741824");
    Object.assign(connection, { query: connection.execute });
  });
  return new MysqlDialect({ pool: pool as unknown as MysqlPool });
}

function overNodeSqlite(url: string): Dialect {
  const database = new DatabaseSync(sqlitePath(url));
  const prepare = memoize((text: string) => {
    const statement = database.prepare(text);
    return {
      reader: statement.columns().length > 0,
      all: (values: readonly unknown[]) => statement.all(...values as SQLInputValue[]),
      run: (values: readonly unknown[]) => statement.run(...values as SQLInputValue[]),
      iterate: (values: readonly unknown[]) => statement.iterate(...values as SQLInputValue[]),
    };
  });
  return new SqliteDialect({ database: { prepare, close: () => database.close() } });
}

type Fields = Record<string, Expression<unknown>>;

/** Nests the rows of a correlated subquery as JSON. `key` orders a list. */
interface Nesting {
  many(from: Source, fields: Fields, key: string): Expression<unknown>;
  one(from: Source, fields: Fields): Expression<unknown>;
}

type Source = ReturnType<typeof source>;
const source = (db: Kysely<Tables>, table: keyof Tables, column: string, parent: string) =>
  db.selectFrom(table).where(sql.ref(column), "=", sql.ref(parent));
const aliased = (fields: Fields) => Object.entries(fields).map(([name, value]) => sql`${value}`.as(name));
const columns = (table: keyof Tables, ...names: string[]): Fields =>
  Object.fromEntries(
    names.map((name) => [name.replace(/_(.)/g, (_, c) => c.toUpperCase()), sql.ref(`${table}.${name}`)]),
  );

const withHelpers = (json: typeof postgresJson | typeof sqliteJson): Nesting => ({
  many: (from, fields, key) =>
    (json as typeof postgresJson).jsonArrayFrom(from.select(aliased(fields)).orderBy(sql.ref(key))),
  one: (from, fields) => (json as typeof postgresJson).jsonObjectFrom(from.select(aliased(fields))),
});

const NESTING: Record<Kind, Nesting> = {
  postgres: withHelpers(postgresJson),
  sqlite: withHelpers(sqliteJson),
  // `jsonArrayFrom` and `jsonObjectFrom` correlate a derived table, which MariaDB refuses.
  mysql: {
    many(from, fields, key) {
      const list = sql`json_arrayagg(${jsonBuildObject(fields)} order by ${sql.ref(key)})`;
      return sql`json_extract(coalesce(${from.select(list.as("list"))}, '[]'), '$')`;
    },
    one: (from, fields) => from.select(jsonBuildObject(fields).as("object")),
  },
};

// deno-lint-ignore no-explicit-any -- a row's fields change type as it is revived
type Row = Record<string, any>;

function jobsOf(db: Kysely<Tables>, kind: Kind): Partial<Jobs> {
  const { many, one } = NESTING[kind];
  const section = columns("sections", "id", "textbook_id", "title", "created_at");
  const exercises = many(
    source(db, "exercises", "exercises.section_id", "sections.id"),
    columns("exercises", "id", "section_id", "title"),
    "exercises.id",
  );
  const children = {
    author: one(source(db, "authors", "authors.id", "textbooks.author_id"), columns("authors", "id", "name")),
    isbns: many(
      source(db, "isbns", "isbns.textbook_id", "textbooks.id"),
      columns("isbns", "id", "textbook_id", "code"),
      "isbns.id",
    ),
    sections: many(
      source(db, "sections", "sections.textbook_id", "textbooks.id"),
      { ...section, exercises },
      "sections.id",
    ),
  };
  const tags = many(
    source(db, "textbook_tags", "textbook_tags.textbook_id", "textbooks.id")
      .innerJoin("tags", "tags.id", "textbook_tags.tag_id") as unknown as Source,
    columns("tags", "id", "name"),
    "tags.id",
  );

  // Each query is compiled once, and a call only swaps its parameters.
  const books = (nested: Fields, filter: Expression<SqlBool>) =>
    db.selectFrom("textbooks")
      .select(aliased({ ...columns("textbooks", "id", "name", "author_id", "created_at"), ...nested }))
      .where(filter).orderBy("textbooks.id").compile();
  const among = (count: number) => sql<SqlBool>`textbooks.id in (${sql.join(Array(count).fill(0))})`;
  const hierarchy = memoize((count: number) => books(children, among(count)));
  const tagged = memoize((count: number) => books({ tags }, among(count)));
  const holders = db.selectFrom("sections as s").innerJoin("exercises as e", "e.section_id", "s.id")
    .select("s.textbook_id").where("e.title", "=", "");
  const search = books(children, sql`textbooks.id in ${holders}`);
  const lookup = db.selectFrom("sections").select(aliased(section)).where("id", "=", 0).compile();
  const flat = db.selectFrom("sections").select(aliased(section)).where("id", "<=", 0).orderBy("id").compile();

  const json = (value: unknown) => typeof value === "string" ? JSON.parse(value) : value;
  const nestedTime = kind === "postgres" ? (text: string) => new Date(text) : utc;
  async function read(query: CompiledQuery<Row>, parameters: unknown[]): Promise<Row[]> {
    const { rows } = await db.executeQuery<Row>({ ...query, parameters });
    if (kind === "sqlite") { for (const row of rows) row.createdAt = utc(row.createdAt); }
    return rows;
  }
  function revive(books: Row[]): Row[] {
    for (const book of books) {
      book.author = json(book.author);
      book.isbns = json(book.isbns);
      book.sections = json(book.sections);
      for (const section of book.sections) {
        section.createdAt = nestedTime(section.createdAt);
        section.exercises = json(section.exercises);
      }
    }
    return books;
  }
  return {
    hierarchy: async (ids) => revive(await read(hierarchy(ids.length), ids)),
    search: async (title) => revive(await read(search, [title])),
    async tagged(ids) {
      const books = await read(tagged(ids.length), ids);
      for (const book of books) book.tags = json(book.tags);
      return books;
    },
    lookup: async (id) => (await read(lookup, [id]))[0],
    flat: (highest) => read(flat, [highest]),
    insert: (rows) =>
      db.transaction().execute(async (tx) => {
        for (const chunk of chunks(rows)) await tx.insertInto("readings").values(chunk).execute();
      }),
  };
}

const DIALECTS: Record<Kind, Record<string, (url: string) => Dialect>> = {
  postgres: { "Kysely (postgres.js)": overPostgresJs, "Kysely (pg)": overPg },
  mysql: { Kysely: overMysql2 },
  sqlite: { Kysely: overNodeSqlite },
};

const kysely: Library = ({ kind, url }) =>
  Promise.resolve(
    Object.entries(DIALECTS[kind]).map(([name, dialect]) => ({
      name,
      jobs: jobsOf(new Kysely<Tables>({ dialect: dialect(url) }), kind),
      // The rows of node:sqlite have no prototype.
      plain: toPlain,
    })),
  );

export default kysely;
