// Tributary as a user would write it, with each chain built inside the timed call.

import { count, type Database, gte, has, lte, open, sql } from "../../mod.ts";
import { serve, shopModels } from "../shop/models.ts";
import { ourShop } from "../shop/ours.ts";
import { inKeyOrder } from "./hand_loads.ts";
import type { Entrant, Site } from "./jobs.ts";
import { type Catalogue, models, Reading, Section, Textbook } from "./models.ts";

/** The hydrate whose row loop is compared with a hand-written one, over the same SQL and driver. */
export function oneJoin(db: Database<Catalogue>, ids: number[]) {
  return db.hydrate(Textbook).query(
    { as: "t", sections: { as: "s", exercises: "e" } },
    sql`FROM textbooks t
        LEFT JOIN sections s ON s.textbook_id = t.id
        LEFT JOIN exercises e ON e.section_id = s.id
        WHERE t.id IN (${ids}) ORDER BY s.id, e.id`,
  );
}

export async function ours({ kind, url }: Site): Promise<Entrant[]> {
  const db = await open(url, { models: [...models, ...shopModels] });
  const shop = ourShop(db);
  const preloading = (strategy?: "batch" | "join" | "keys"): Entrant => {
    const books = () => strategy ? db.model(Textbook).strategy(strategy) : db.model(Textbook);
    const whole = () => books().preload("author").preload("isbns").preload("sections.exercises");
    return {
      name: strategy ? `preload (${strategy})` : "preload",
      jobs: {
        hierarchy: (ids) => whole().where(ids).find(),
        search: (title) => whole().where({ sections: has({ exercises: has({ title }) }) }).find(),
        tagged: (ids) => books().where(ids).preload("tags").find(),
      },
    };
  };

  const oneQuery = (ids: number[]) =>
    db.hydrate(Textbook).query(
      { as: "t", author: "a", isbns: "i", sections: { as: "s", exercises: "e" } },
      sql`FROM textbooks t JOIN authors a ON a.id = t.author_id
          LEFT JOIN isbns i ON i.textbook_id = t.id
          LEFT JOIN sections s ON s.textbook_id = t.id
          LEFT JOIN exercises e ON e.section_id = s.id
          WHERE t.id IN (${ids}) ORDER BY t.id, s.id, e.id, i.id`,
    ).find();

  // Whoever writes the SQL writes it for their database: few statements where each is a round trip, flat ones elsewhere.
  const splitJoins = (ids: number[]) =>
    db.hydrate(Textbook)
      .query(
        { as: "t", author: "a", isbns: "i" },
        sql`FROM textbooks t JOIN authors a ON a.id = t.author_id LEFT JOIN isbns i ON i.textbook_id = t.id WHERE t.id IN (${ids})`,
      )
      .query(
        { sections: { as: "s", exercises: "e" } },
        sql`FROM sections s LEFT JOIN exercises e ON e.section_id = s.id WHERE s.textbook_id IN (${ids})`,
      ).find();
  const flatTables = (ids: number[]) =>
    db.hydrate(Textbook)
      .query(
        { as: "t", author: "a" },
        sql`FROM textbooks t JOIN authors a ON a.id = t.author_id WHERE t.id IN (${ids})`,
      )
      .query({ isbns: "i" }, sql`FROM isbns i WHERE i.textbook_id IN (${ids})`)
      .query({ sections: "s" }, sql`FROM sections s WHERE s.textbook_id IN (${ids})`)
      .query(
        { sections: { exercises: "e" } },
        kind === "postgres"
          ? sql`FROM exercises e WHERE e.section_id = ANY(ARRAY(SELECT id FROM sections WHERE textbook_id IN (${ids})))`
          : sql`FROM exercises e WHERE e.section_id IN (SELECT id FROM sections WHERE textbook_id IN (${ids}))`,
      ).find();
  const several = kind === "mysql" ? splitJoins : flatTables;

  return [
    preloading(),
    ...(["batch", "join", "keys"] as const).map(preloading),
    { name: "hydrate (several)", jobs: { hierarchy: (ids) => several(ids).then(inKeyOrder) } },
    { name: "hydrate (one)", jobs: { hierarchy: oneQuery } },
    {
      name: "tributary",
      jobs: {
        shop: (traffic) => serve(shop, traffic),
        lookup: (id) => db.model(Section).first(id),
        flat: (highest) => db.model(Section).where({ id: lte(highest) }).order("id").find(),
        counted: (lowest) =>
          db.model(Section).annotate({ n: count("exercises") }).where({ id: gte(lowest) }).limit(100).find(),
        insert: (readings) => db.model(Reading).create(readings),
        rowLoop: ({ ids }) => oneJoin(db, ids).find(),
      },
    },
    { name: "tributary (insert)", jobs: { insert: (readings) => db.model(Reading).insert(readings) } },
  ];
}
