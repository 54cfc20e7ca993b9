// The drivers on their own, at their fastest: prepared statements, rows as arrays, their own parsing of times.

import { DatabaseSync } from "node:sqlite";
import type { Connection } from "mysql2";
import { createPool } from "mysql2/promise";
import postgres from "postgres";
import type { Site } from "./jobs.ts";

// deno-lint-ignore no-explicit-any
export type Rows = any[][];
export type Query = readonly [sql: string, params: readonly unknown[]];

export interface Bare {
  /** A SQLite driver answers at once. */
  one(query: Query): Rows | Promise<Rows>;
  /** Several queries in one snapshot. */
  snapshot(queries: readonly Query[]): Rows[] | Promise<Rows[]>;
  /** The same, with each query's rows given to its function as they arrive. */
  eachRow?(queries: readonly Query[], takers: readonly ((row: Rows[number]) => unknown)[]): Promise<unknown>;
  /** Several statements in one transaction. */
  transaction(queries: readonly Query[]): Rows[] | Promise<Rows[]>;
  /** The placeholder for the value at a position, counted from 1. */
  place(position: number): string;
  /** Makes a Date of what the driver returns for a time. */
  // deno-lint-ignore no-explicit-any
  time(stored: any): Date;
}

export function bareDriver({ kind, url }: Site): Bare {
  return { sqlite: bareSqlite, postgres: barePostgres, mysql: bareMysql }[kind](url);
}

function bareSqlite(url: string): Bare {
  const database = new DatabaseSync(url.slice("sqlite:".length));
  const statements = new Map();
  const prepared = (sql: string) => {
    if (!statements.has(sql)) statements.set(sql, database.prepare(sql)).get(sql).setReturnArrays(true);
    return statements.get(sql);
  };
  const one = ([sql, params]: Query) => prepared(sql).all(...params);
  const snapshot = (queries: readonly Query[]) => {
    prepared("BEGIN").run();
    const results = queries.map(one);
    prepared("COMMIT").run();
    return results;
  };
  return {
    one,
    snapshot,
    transaction: snapshot,
    place: () => "?",
    time: (stored) => new Date(`${stored}Z`),
  };
}

const SNAPSHOT = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

function barePostgres(url: string): Bare {
  const decode = (bytes: Uint8Array, start: number, end: number) => {
    let value = 0;
    for (let i = start; i < end; i++) value = value * 10 + bytes[i]! - 48;
    return value;
  };
  const client = postgres(url, { types: { int8: { to: 20, from: [20], parse: Number, decode } } });
  const options = { prepare: true, simple: false };
  const on = (connection: Pick<postgres.Sql, "unsafe">, [sql, params]: Query) =>
    connection.unsafe(sql, params as never, options).values();
  const between = (begin: string) => async (queries: readonly Query[]) => {
    const all: Query[] = [[begin, []], ...queries, ["COMMIT", []]];
    const results = (await client.batch(all.map((query) => on(client, query)) as never[])).slice(1, -1) as Rows[];
    // The driver's finished batches would keep their rows from dying young.
    return results.map((rows) => {
      const moved: Rows = new Array(rows.length);
      for (let i = 0; i < moved.length; i++) moved[i] = rows[i]!;
      rows.length = 0;
      return moved;
    });
  };
  return {
    one: (query) => on(client, query) as Promise<Rows>,
    snapshot: between(SNAPSHOT),
    async eachRow(queries, takers) {
      const send = (connection: Pick<postgres.Sql, "unsafe">) =>
        queries.map((query, i) => on(connection, query).forEach(takers[i]!));
      if (queries.length === 1) return await send(client)[0];
      const session = await client.reserve();
      await Promise.all([
        on(session, [SNAPSHOT, []]).execute(),
        ...send(session),
        on(session, ["COMMIT", []]).execute(),
      ]);
      session.release();
    },
    transaction: between("BEGIN"),
    place: (position) => `$${position}`,
    time: (stored) => stored,
  };
}

function bareMysql(uri: string): Bare {
  const pool = createPool({ uri, rowsAsArray: true, timezone: "Z", trace: false });
  const between = (begin: string) => async (queries: readonly Query[]) => {
    const connection = await pool.getConnection();
    await connection.query(begin);
    const results: Rows[] = [];
    for (const [sql, params] of queries) results.push((await connection.execute(sql, params as never))[0] as Rows);
    await connection.query("COMMIT");
    connection.release();
    return results;
  };
  return {
    one: async ([sql, params]) => (await pool.execute(sql, params as never))[0] as Rows,
    snapshot: between("START TRANSACTION READ ONLY"),
    async eachRow(queries, takers) {
      const session = await pool.getConnection();
      if (queries.length > 1) await session.query("START TRANSACTION READ ONLY");
      for (const [i, [sql, params]] of queries.entries()) {
        await new Promise((resolve, reject) =>
          (session.connection as unknown as Connection).execute(sql, params as never).on("result", takers[i] as never)
            .on("error", reject).on("end", () => resolve(null))
        );
      }
      if (queries.length > 1) await session.query("COMMIT");
      session.release();
    },
    transaction: between("START TRANSACTION"),
    place: () => "?",
    time: (stored) => typeof stored === "string" ? new Date(`${stored}Z`) : stored,
  };
}
