import { BigIntType, Collection, EntitySchema, MikroORM, Type } from "@mikro-orm/core";
import { MariaDbDriver } from "@mikro-orm/mariadb";
import { PostgreSqlDriver } from "@mikro-orm/postgresql";
import { NodeSqliteDialect, SqliteDriver } from "@mikro-orm/sql";
import type { Entrant, Kind, Library } from "../support/jobs.ts";
import { chunks, POOL_SIZE, sqlitePath, utc } from "./shared.ts";

// deno-lint-ignore no-explicit-any -- the entities have schemas but no classes
type Entity = any;

/** MikroORM's own times are integers on SQLite. */
class TextTime extends Type<Date, string> {
  override convertToJSValue = (text: string | Date) => typeof text === "string" ? utc(text) : text;
  override convertToDatabaseValue = (time: Date | string) =>
    typeof time === "string" ? time : time.toISOString().replace("T", " ").slice(0, -1);
  override getColumnType = () => "text";
}

function defineEntities(kind: Kind) {
  const int = () => ({ type: kind === "sqlite" ? "integer" : new BigIntType("number") });
  const text = () => ({ type: "string" });
  const time = () => kind === "sqlite" ? { type: new TextTime() } : { type: "datetime", length: 3 };
  const parent = (entity: () => Entity) => ({ kind: "m:1", entity });
  const children = (entity: () => Entity, mappedBy: string) => ({
    kind: "1:m",
    entity,
    mappedBy,
    orderBy: { id: "asc" },
  });
  const define = (name: string, properties: Entity): EntitySchema<Entity> =>
    new EntitySchema<Entity>({
      name,
      tableName: `${name.toLowerCase()}s`,
      properties: { id: { ...int(), primary: true, autoincrement: true }, ...properties },
    });
  const Author = define("Author", { name: text() });
  const Tag = define("Tag", { name: text() });
  const Textbook: EntitySchema<Entity> = define("Textbook", {
    name: text(),
    createdAt: time(),
    author: parent(() => Author),
    isbns: children(() => Isbn, "textbook"),
    sections: children(() => Section, "textbook"),
    tags: {
      kind: "m:n",
      entity: () => Tag,
      pivotTable: "textbook_tags",
      joinColumn: "textbook_id",
      inverseJoinColumn: "tag_id",
      orderBy: { id: "asc" },
    },
  });
  const Isbn = define("Isbn", { textbook: parent(() => Textbook), code: text() });
  const Section: EntitySchema<Entity> = define("Section", {
    textbook: parent(() => Textbook),
    title: text(),
    createdAt: time(),
    exercises: children(() => Exercise, "section"),
  });
  const Exercise = define("Exercise", { section: parent(() => Section), title: text() });
  const Reading = define("Reading", { sensor: text(), value: int(), note: text() });
  return { Author, Tag, Textbook, Isbn, Section, Exercise, Reading };
}

/** Writes a reference to a parent as its key, and leaves out what was not loaded. */
function plain(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(plain);
  const record: Record<string, unknown> = {};
  for (const name in value as object) {
    const field = (value as Entity)[name];
    if (field instanceof Collection) {
      if (field.isInitialized()) record[name] = plain(field.getItems());
    } else if (typeof field === "object" && !(field instanceof Date)) {
      record[`${name}Id`] = field.id;
      if (name === "author" && field.name !== undefined) record.author = plain(field);
    } else record[name] = field;
  }
  return record;
}

const mikroOrm: Library = async ({ kind, url }) => {
  const entities = defineEntities(kind);
  const { Textbook, Section, Reading } = entities;
  const server = { clientUrl: url, pool: { max: POOL_SIZE } };
  const connection = {
    postgres: () => ({ driver: PostgreSqlDriver, ...server }),
    mysql: () => ({ driver: MariaDbDriver, ...server }),
    sqlite: () => ({
      driver: SqliteDriver,
      dbName: sqlitePath(url),
      driverOptions: new NodeSqliteDialect(sqlitePath(url)),
    }),
  }[kind]();
  const { em } = await MikroORM.init(
    { ...connection, entities: Object.values(entities), forceUtcTimezone: true, ensureDatabase: false } as Parameters<
      typeof MikroORM.init
    >[0],
  );
  const orderBy = { id: "asc" } as const;
  const HIERARCHY = ["author", "isbns", "sections.exercises"];
  // "joined" saves round trips and "select-in" saves rows. The default, "balanced", falls between them.
  return (["select-in", "joined"] as const).map((strategy): Entrant => {
    const books = (where: Entity, populate: Entity) => em.fork().find(Textbook, where, { populate, orderBy, strategy });
    return {
      name: `MikroORM (${strategy})`,
      plain,
      jobs: {
        hierarchy: (ids) => books({ id: { $in: ids } }, HIERARCHY),
        search: (title) => books({ sections: { $some: { exercises: { title } } } }, HIERARCHY),
        tagged: (ids) => books({ id: { $in: ids } }, ["tags"]),
        lookup: (id) => em.fork().findOne(Section, id),
        flat: (highest) => em.fork().find(Section, { id: { $lte: highest } }, { orderBy }),
        insert: (rows) =>
          em.fork().transactional(async (tx) => {
            for (const chunk of chunks(rows)) await tx.insertMany(Reading, chunk);
          }),
      },
    };
  });
};

export default mikroOrm;
