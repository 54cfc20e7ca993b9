import { DatabaseSync, type SQLInputValue } from "node:sqlite";
import mysql2 from "mysql2";
import {
  DataTypes,
  type Includeable,
  Model,
  type ModelAttributes,
  Op,
  type Options,
  Sequelize,
  type WhereOptions,
} from "sequelize";
import type { Entrant, Library } from "../support/jobs.ts";
import { chunks, type Graph, inKeyOrder, pg, PG_TYPES, POOL_SIZE, sqlitePath, toPlain, utc } from "./shared.ts";

type Callback = (this: unknown, error: unknown, rows?: unknown[]) => void;

/** What Sequelize uses of the `sqlite3` package, whose binary is not on npm, over node:sqlite. */
class Sqlite3 {
  readonly #database: DatabaseSync;

  constructor(readonly filename: string, _mode: number, opened: Callback) {
    this.#database = new DatabaseSync(filename);
    queueMicrotask(() => opened(null));
  }

  serialize(work: () => void): void {
    work();
  }

  all(text: string, values?: Record<string, SQLInputValue> | Callback, done?: Callback): void {
    if (typeof values === "function") return this.all(text, undefined, values);
    let rows;
    try {
      rows = this.#database.prepare(text).all(Array.isArray(values) ? {} : values ?? {});
    } catch (error) {
      if (!done) throw error;
      return done.call({}, error);
    }
    done?.call({}, null, rows);
  }

  run = this.all;

  close(): void {
    this.#database.close();
  }
}

/** Sequelize passes no `types` on to `pg`, and reads BIGINT as text. */
class PgClient extends pg.Client {
  constructor(config: pg.ClientConfig) {
    super({ ...config, types: PG_TYPES });
  }
}

function defineModels(db: Sequelize) {
  const { BIGINT, DATE, STRING } = DataTypes;
  const define = (name: string, attributes: ModelAttributes) =>
    db.define(name, { id: { type: BIGINT, primaryKey: true, autoIncrement: true }, ...attributes });
  const Author = define("author", { name: STRING });
  const Tag = define("tag", { name: STRING });
  const Textbook = define("textbook", { name: STRING, authorId: BIGINT, createdAt: DATE(3) });
  const Isbn = define("isbn", { textbookId: BIGINT, code: STRING });
  const Section = define("section", { textbookId: BIGINT, title: STRING, createdAt: DATE(3) });
  const Exercise = define("exercise", { sectionId: BIGINT, title: STRING });
  Textbook.belongsTo(Author);
  Textbook.hasMany(Isbn);
  Textbook.hasMany(Section);
  Textbook.belongsToMany(Tag, { through: "textbook_tags" });
  Section.hasMany(Exercise);
  return { Textbook, Section, Reading: define("reading", { sensor: STRING, value: BIGINT, note: STRING }) };
}

const plain = (answer: unknown): unknown =>
  Array.isArray(answer) ? answer.map(plain) : toPlain(answer instanceof Model ? answer.get({ plain: true }) : answer);

/** Sequelize parses a time on SQLite only if the column is declared DATETIME. */
function reviveTimes(row: Model | object): void {
  const values = row instanceof Model ? row.dataValues : row;
  if (typeof values.createdAt === "string") values.createdAt = utc(values.createdAt);
  values.sections?.forEach(reviveTimes);
}

const sequelize: Library = async ({ kind, url }) => {
  const common: Options = {
    logging: false,
    pool: { max: POOL_SIZE },
    define: { underscored: true, timestamps: false },
  };
  const db = kind === "sqlite"
    ? new Sequelize({ ...common, dialect: "sqlite", storage: sqlitePath(url), dialectModule: { Database: Sqlite3 } })
    : new Sequelize(url, { ...common, dialectModule: kind === "mysql" ? mysql2 : { ...pg, Client: PgClient } });
  await db.authenticate();
  const { Textbook, Section, Reading } = defineModels(db);
  function revived<T extends object>(rows: T[]): T[] {
    if (kind === "sqlite") rows.forEach(reviveTimes);
    return rows;
  }
  const books = async (where: WhereOptions, include: Includeable[], replacements?: { title: string }) =>
    inKeyOrder(revived(await Textbook.findAll({ where, include, replacements })) as unknown as Graph[]);
  const holders = Sequelize.literal(
    "(SELECT s.textbook_id FROM sections s JOIN exercises e ON e.section_id = s.id WHERE e.title = :title)",
  );
  return [false, true].map((separate): Entrant => {
    const hierarchy = (): Includeable[] => [
      { association: "author" },
      { association: "isbns", separate },
      { association: "sections", separate, include: [{ association: "exercises", separate }] },
    ];
    return {
      name: `Sequelize (${separate ? "separate" : "joined"})`,
      plain,
      jobs: {
        hierarchy: (ids) => books({ id: ids }, hierarchy()),
        search: (title) => books({ id: { [Op.in]: holders } }, hierarchy(), { title }),
        // Only a has-many can be loaded separately.
        tagged: (ids) => books({ id: ids }, [{ association: "tags", through: { attributes: [] } }]),
        lookup: async (id) => revived(await Section.findAll({ where: { id }, raw: true }))[0],
        flat: async (highest) =>
          revived(await Section.findAll({ where: { id: { [Op.lte]: highest } }, order: ["id"], raw: true })),
        insert: (rows) =>
          db.transaction(async (transaction) => {
            // Unlike `bulkCreate`, this builds no instances.
            for (const chunk of chunks(rows)) {
              await db.getQueryInterface().bulkInsert(Reading.tableName, chunk, { transaction });
            }
          }),
      },
    };
  });
};

export default sequelize;
