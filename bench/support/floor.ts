import { shopByHand } from "../shop/by_hand.ts";
import { serve } from "../shop/models.ts";
import { bareDriver, type Query } from "./bare.ts";
import { andThen, flatTables, type Loose, oneJoin, oneUnion, splitJoins, streamed } from "./hand_loads.ts";
import { tagsApart, tagsJoined } from "./hand_tags.ts";
import type { Entrant, Jobs, Site } from "./jobs.ts";

const ROWS_PER_INSERT = 2000;

/** The ways to write each job by hand. The floor of a job is the fastest of them in that run. */
export function floors(site: Site): Entrant[] {
  const { kind } = site;
  const bare = bareDriver(site);
  const { place, time } = bare;
  const among = (ids: number[]): [string, unknown[]] => {
    if (ids.length === 1 || kind === "mysql") return [`IN (${ids.map((_, i) => place(i + 1))})`, ids];
    // For a long list of placeholders, SQLite would scan whole tables.
    return kind === "postgres" ? ["= ANY($1)", [`{${ids}}`]] : ["IN (SELECT value FROM json_each(?))", [`[${ids}]`]];
  };
  const toSection = (row: Loose[]) => ({ id: row[0], textbookId: row[1], title: row[2], createdAt: time(row[3]) });
  const SECTIONS = "SELECT id, textbook_id, title, created_at FROM sections WHERE id";
  const [byKey, upTo] = [`${SECTIONS} = ${place(1)}`, `${SECTIONS} <= ${place(1)} ORDER BY id`];
  const counted = `SELECT id, textbook_id, title, created_at, (SELECT COUNT(*) FROM exercises WHERE section_id = s.id)
    FROM sections s WHERE id >= ${place(1)} ORDER BY id LIMIT 100`;
  const tuples = Array.from({ length: ROWS_PER_INSERT }, (_, i) => `(${[1, 2, 3].map((n) => place(3 * i + n))})`);
  const insert = `INSERT INTO readings (sensor, value, note) VALUES ${tuples} RETURNING id`;

  const loading = (load: typeof flatTables): Pick<Jobs, "hierarchy" | "search"> => ({
    hierarchy: (ids) => load(bare, kind, ...among(ids)),
    // Finding the keys outside the snapshot gives the floor a little less to do than ours.
    async search(title) {
      const holders = load === splitJoins
        ? "sections s JOIN exercises e ON e.section_id = s.id WHERE e.title = ?"
        : "sections WHERE id IN (SELECT section_id FROM exercises WHERE title = ?)";
      const rows = await bare.one([`SELECT DISTINCT textbook_id FROM ${holders.replace("?", place(1))}`, [title]]);
      return load(bare, kind, ...among(rows.map((row) => row[0])));
    },
  });
  const flatStreamed = async (highest: number) => {
    const sections: unknown[] = [];
    await bare.eachRow!([[upTo, [highest]]], [(row) => sections.push(toSection(row))]);
    return sections;
  };
  const shop = shopByHand(bare);
  const others: Partial<Jobs> = {
    shop: (traffic) => serve(shop, traffic),
    lookup: (id) => andThen(bare.one([byKey, [id]]), (rows) => toSection(rows[0]!)),
    flat: (highest) => andThen(bare.one([upTo, [highest]]), (rows) => rows.map(toSection)),
    counted: (lowest) =>
      andThen(
        bare.one([counted, [lowest]]),
        (rows) =>
          rows.map((row) => ({ id: row[0], textbookId: row[1], title: row[2], createdAt: time(row[3]), n: row[4] })),
      ),
    rowLoop: ({ sql, params }) => andThen(bare.one([sql, params]), (rows) => oneJoin(rows, bare)),
    tagged: (ids) => tagsApart(bare, ...among(ids)),
    async insert(readings) {
      const queries: Query[] = [];
      for (let start = 0; start < readings.length; start += ROWS_PER_INSERT) {
        const params = [];
        for (const { sensor, value, note } of readings.slice(start, start + ROWS_PER_INSERT)) {
          params.push(sensor, value, note);
        }
        queries.push([insert, params]);
      }
      const keys = (await bare.transaction(queries)).flat();
      return readings.map(({ sensor, value, note }, i) => ({ id: keys[i]![0], sensor, value, note }));
    },
  };
  return [
    { name: "by hand", jobs: { ...loading(flatTables), ...others } },
    { name: "by hand (joins)", jobs: { ...loading(splitJoins), tagged: (ids) => tagsJoined(bare, ...among(ids)) } },
    { name: "by hand (union)", jobs: loading(oneUnion) },
    ...bare.eachRow ? [{ name: "by hand (streamed)", jobs: { ...loading(streamed), flat: flatStreamed } }] : [],
  ];
}
