import BetterSqlite3 from "better-sqlite3";
import mysql2 from "mysql2";
import {
  DataSource,
  type DataSourceOptions,
  EntitySchema,
  type EntitySchemaColumnOptions,
  In,
  LessThanOrEqual,
  Raw,
} from "typeorm";
import type { Kind, Library } from "../support/jobs.ts";
import { chunks, type Graph, inKeyOrder, pg, PG_TYPES, POOL_SIZE, sqlitePath, toPlain } from "./shared.ts";

function defineEntities(kind: Kind): EntitySchema[] {
  const int = (name: string): EntitySchemaColumnOptions => ({ name, type: kind === "sqlite" ? "integer" : "bigint" });
  const text = { type: "varchar" } as const;
  const createdAt = { name: "created_at", type: kind === "postgres" ? "timestamptz" : "datetime" } as const;
  const parent = (target: string, name: string) => ({ type: "many-to-one", target, joinColumn: { name } }) as const;
  const children = (target: string, inverseSide: string) => ({ type: "one-to-many", target, inverseSide }) as const;
  const define = (name: string, columns: Record<string, EntitySchemaColumnOptions>, relations = {}) =>
    new EntitySchema<Record<string, unknown>>({
      name,
      tableName: `${name.toLowerCase()}s`,
      columns: { id: { ...int("id"), primary: true, generated: true }, ...columns },
      relations,
    });
  const textbook = parent("Textbook", "textbook_id");
  return [
    define("Author", { name: text }),
    define("Tag", { name: text }),
    define("Textbook", { name: text, authorId: int("author_id"), createdAt }, {
      author: parent("Author", "author_id"),
      isbns: children("Isbn", "textbook"),
      sections: children("Section", "textbook"),
      tags: {
        type: "many-to-many",
        target: "Tag",
        joinTable: {
          name: "textbook_tags",
          joinColumn: { name: "textbook_id" },
          inverseJoinColumn: { name: "tag_id" },
        },
      },
    }),
    define("Isbn", { textbookId: int("textbook_id"), code: text }, { textbook }),
    define("Section", { textbookId: int("textbook_id"), title: text, createdAt }, {
      textbook,
      exercises: children("Exercise", "section"),
    }),
    define("Exercise", { sectionId: int("section_id"), title: text }, { section: parent("Section", "section_id") }),
    define("Reading", { sensor: text, value: int("value"), note: text }),
  ];
}

const HIERARCHY = { author: true, isbns: true, sections: { exercises: true } };
const HOLDERS = "SELECT s.textbook_id FROM sections s JOIN exercises e ON e.section_id = s.id WHERE e.title = :title";

const typeorm: Library = async ({ kind, url }) => {
  const server = { url, poolSize: POOL_SIZE };
  const connection = {
    postgres: { type: "postgres", driver: pg, ...server, extra: { types: PG_TYPES } },
    mysql: {
      type: "mariadb",
      driver: mysql2,
      ...server,
      timezone: "Z",
      supportBigNumbers: false,
      bigNumberStrings: false,
    },
    sqlite: { type: "better-sqlite3", driver: BetterSqlite3, database: sqlitePath(url) },
  }[kind];
  const source = await new DataSource({ ...connection, entities: defineEntities(kind) } as DataSourceOptions)
    .initialize();
  const textbooks = source.getRepository<Graph>("Textbook");
  const sections = source.getRepository<Graph>("Section");
  // The "query" strategy takes quadratic time in the rows, so it pays only where the joins make MariaDB filter slowly.
  const searchStrategy = kind === "mysql" ? "query" : "join";
  const books = async (where: object, relations: object, relationLoadStrategy: "join" | "query" = "join") =>
    inKeyOrder(await textbooks.find({ where, relations, relationLoadStrategy }));
  return [{
    name: "TypeORM",
    plain: toPlain,
    jobs: {
      hierarchy: (ids) => books({ id: In(ids) }, HIERARCHY),
      // A filter on the relation itself would also drop the other sections and exercises from the answer.
      search: (title) => books({ id: Raw((id) => `${id} IN (${HOLDERS})`, { title }) }, HIERARCHY, searchStrategy),
      tagged: (ids) => books({ id: In(ids) }, { tags: true }),
      lookup: (id) => sections.findOneBy({ id }),
      flat: (highest) => sections.find({ where: { id: LessThanOrEqual(highest) }, order: { id: "ASC" } }),
      insert: (rows) =>
        source.transaction(async (tx) => {
          for (const chunk of chunks(rows)) {
            await tx.createQueryBuilder().insert().into("Reading", ["sensor", "value", "note"]).values(chunk)
              .updateEntity(false).callListeners(false).execute();
          }
        }),
    },
  }];
};

export default typeorm;
