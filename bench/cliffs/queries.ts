// What applications ask every day, each beside the SQL that someone who has read the plans would write for it.
// A hand-written query may break ties as its index does. The first column of its last statement holds the keys.
import { between, count, gt, gte, has, lacks, lt, ne, oneOf, sql, startsWith } from "../../mod.ts";
import { at, type Blog, Comment, Post, User } from "./blog.ts";

export interface Query {
  readonly name: string;
  ours(db: Blog): Promise<unknown>;
  /** One or more statements, for any database or for each. */
  readonly byHand: string | Partial<Record<"sqlite" | "postgres" | "mysql" | "default", string>>;
}

const query = (name: string, ours: Query["ours"], byHand: Query["byHand"]): Query => ({ name, ours, byHand });
const literal = (post: number) => `'${at(post).toISOString().replace("T", " ").slice(0, 23)}'`;
const range = (from: number, count: number) => Array.from({ length: count }, (_, i) => from + i);

const withStatus = (status: string) => `FROM comments c WHERE c.post_id = p.id AND c.status = '${status}'`;
const common = {
  mysql: `(SELECT 1 ${withStatus("shown")} LIMIT 1)`,
  default: `EXISTS (SELECT 1 ${withStatus("shown")})`,
};
const rare = (status: string) => `id IN (SELECT post_id FROM comments WHERE status = '${status}')`;
const each = <K extends string>(texts: Record<K, string>, make: (text: string) => string) =>
  Object.fromEntries(Object.entries<string>(texts).map(([kind, text]) => [kind, make(text)]));

function newestComments(first: number, order: string): Query["byHand"] {
  const posts = `SELECT * FROM posts WHERE id >= ${first} ORDER BY id LIMIT 20`;
  const newest = (list: string, post: string | number) =>
    `SELECT ${list} FROM comments WHERE post_id = ${post} ORDER BY ${order} DESC LIMIT 3`;
  return each({
    sqlite: `SELECT c.* FROM (${posts}) p CROSS JOIN comments c ON c.id IN (${newest("id", "p.id")})`,
    postgres: `SELECT c.* FROM (${posts}) p, LATERAL (${newest("*", "p.id")}) c`,
    mysql: range(first, 20).map((id) => `(${newest("*", id)})`).join(" UNION ALL "),
  }, (comments) => `${comments}; ${posts}`);
}

const cursors = new WeakMap<Blog, string | null>();

/** The page that starts in the middle of the table. */
async function middlePage(db: Blog) {
  const feed = db.model(Post).order("createdAt desc");
  if (!cursors.has(db)) cursors.set(db, (await feed.where({ createdAt: lt(at(9002)) }).page({ size: 1 })).next);
  return (await feed.page({ size: 20, after: cursors.get(db) })).records;
}

export const QUERIES: Query[] = [
  query(
    "newest",
    (db) => db.model(Post).order("createdAt desc").limit(20).find(),
    "SELECT * FROM posts ORDER BY created_at DESC LIMIT 20",
  ),
  query(
    "100 with their numbers of comments",
    (db) => db.model(Post).where({ id: gte(100) }).annotate({ n: count("comments") }).order("id").limit(100).find(),
    "SELECT *, (SELECT COUNT(*) FROM comments WHERE post_id = p.id) FROM posts p WHERE id >= 100 ORDER BY id LIMIT 100",
  ),
  query(
    "newest with their numbers of comments",
    (db) => db.model(Post).annotate({ n: count("comments") }).order("createdAt desc").limit(100).find(),
    `SELECT *, (SELECT COUNT(*) FROM comments WHERE post_id = p.id) FROM posts p ORDER BY created_at DESC LIMIT 100`,
  ),
  query(
    "newest with totals of a join, fifth page",
    (db) =>
      db.model(Post).joins("LEFT JOIN comments c ON c.post_id = posts.id").group("id").select("id", {
        n: sql`COUNT(c.id)`,
      }).order("createdAt desc").limit(20).offset(80).find(),
    "SELECT id, (SELECT COUNT(*) FROM comments WHERE post_id = p.id) FROM (SELECT id, created_at FROM posts ORDER BY created_at DESC LIMIT 20 OFFSET 80) p ORDER BY created_at DESC",
  ),
  query(
    "oldest",
    (db) => db.model(Post).order("createdAt").limit(20).find(),
    "SELECT * FROM posts ORDER BY created_at LIMIT 20",
  ),
  query(
    "newest, fifth page",
    (db) => db.model(Post).order("createdAt desc").limit(20).offset(80).find(),
    "SELECT * FROM posts ORDER BY created_at DESC LIMIT 20 OFFSET 80",
  ),
  query(
    "newest, by cursor",
    middlePage,
    `SELECT * FROM posts WHERE created_at < ${literal(9001)} ORDER BY created_at DESC LIMIT 20`,
  ),
  query(
    "the last",
    (db) => db.model(Post).order("createdAt").last(),
    "SELECT * FROM posts ORDER BY created_at DESC LIMIT 1",
  ),
  query(
    "newest by key",
    (db) => db.model(Post).order("id desc").limit(20).find(),
    "SELECT * FROM posts ORDER BY id DESC LIMIT 20",
  ),
  query(
    "newest by a nullable time",
    (db) => db.model(Post).order("publishedAt desc").limit(20).find(),
    "SELECT * FROM posts WHERE published_at IS NOT NULL ORDER BY published_at DESC LIMIT 20",
  ),
  query(
    "newest published",
    (db) => db.model(Post).where({ publishedAt: ne(null) }).order("publishedAt desc").limit(20).find(),
    "SELECT * FROM posts WHERE published_at IS NOT NULL ORDER BY published_at DESC LIMIT 20",
  ),
  query(
    "newest with their authors",
    (db) => db.model(Post).order("createdAt desc").limit(20).preload("user").find(),
    "SELECT p.*, name, email FROM posts p LEFT JOIN users u ON u.id = p.user_id ORDER BY p.created_at DESC LIMIT 20",
  ),
  ...[["a busy", 1], ["a quiet", 9]].map(([kind, userId]) =>
    query(
      `newest of ${kind} author`,
      (db) => db.model(Post).where({ userId: Number(userId) }).order("createdAt desc").limit(10).find(),
      `SELECT * FROM posts WHERE user_id = ${userId} ORDER BY created_at DESC LIMIT 10`,
    )
  ),
  query(
    "newest of followed authors",
    (db) => db.model(Post).where({ userId: oneOf(range(2, 8)) }).order("createdAt desc").limit(20).find(),
    `SELECT * FROM posts WHERE user_id IN (${range(2, 8)}) ORDER BY created_at DESC LIMIT 20`,
  ),
  ...["live", "held"].flatMap((state) => [
    query(
      `newest ${state}`,
      (db) => db.model(Post).where({ state }).order("createdAt desc").limit(20).find(),
      `SELECT * FROM posts WHERE state = '${state}' ORDER BY created_at DESC LIMIT 20`,
    ),
    query(
      `first ${state}`,
      (db) => db.model(Post).where({ state }).limit(20).find(),
      `SELECT * FROM posts WHERE state = '${state}' ORDER BY id LIMIT 20`,
    ),
    query(
      `count ${state}`,
      (db) => db.model(Post).count({ state }),
      `SELECT COUNT(*) FROM posts WHERE state = '${state}'`,
    ),
  ]),
  query(
    "a day's",
    (db) => db.model(Post).where({ createdAt: between(at(5000), at(5144)) }).order("id").find(),
    `SELECT * FROM posts WHERE created_at BETWEEN ${literal(5000)} AND ${literal(5144)} ORDER BY id`,
  ),
  query(
    "count since",
    (db) => db.model(Post).count({ createdAt: gt(at(5000)) }),
    `SELECT COUNT(*) FROM posts WHERE created_at > ${literal(5000)}`,
  ),
  query(
    "most viewed, with comments",
    (db) => db.model(Post).where({ state: "live" }).order("views desc").limit(20).preload("comments").find(),
    "SELECT * FROM comments WHERE post_id BETWEEN 100 AND 119; SELECT * FROM posts WHERE state = 'live' ORDER BY views DESC, id LIMIT 20",
  ),
  ...([["busy", 1], ["quiet", 500]] as const).flatMap(([kind, first]) =>
    ([["createdAt desc", "created_at"], ["id desc", "id"]] as const).map(([order, column]) =>
      query(
        `3 comments each by ${column}, ${kind} posts`,
        (db) =>
          db.model(Post).where({ id: gte(first) }).limit(20).preload("comments", (q) => q.order(order).limit(3)).find(),
        newestComments(first, column),
      )
    )
  ),
  query(
    "a busy post's newest comments",
    (db) => db.model(Post).of({ id: 1 }).related("comments").order("createdAt desc").limit(20).find(),
    "SELECT * FROM comments WHERE post_id = 1 ORDER BY created_at DESC LIMIT 20",
  ),
  query(
    "count a busy post's comments",
    (db) => db.model(Comment).count({ postId: 1 }),
    "SELECT COUNT(*) FROM comments WHERE post_id = 1",
  ),
  query(
    "has a common value",
    (db) => db.model(Post).where({ comments: has({ status: "shown" }) }).limit(20).find(),
    each(common, (test) => `SELECT * FROM posts p WHERE ${test} ORDER BY id LIMIT 20`),
  ),
  query(
    "exists, common",
    (db) => db.model(Post).exists({ comments: has({ status: "shown" }) }),
    each(common, (test) => `SELECT 1 FROM posts p WHERE ${test} LIMIT 1`),
  ),
  ...["flagged", "absent"].flatMap((status) => [
    query(
      `has ${status}`,
      (db) => db.model(Post).where({ comments: has({ status }) }).limit(20).find(),
      `SELECT * FROM posts WHERE ${rare(status)} ORDER BY id LIMIT 20`,
    ),
    query(
      `exists, ${status}`,
      (db) => db.model(Post).exists({ comments: has({ status }) }),
      `SELECT 1 FROM posts WHERE ${rare(status)} LIMIT 1`,
    ),
  ]),
  query(
    "count has flagged",
    (db) => db.model(Post).count({ comments: has({ status: "flagged" }) }),
    `SELECT COUNT(*) FROM posts WHERE ${rare("flagged")}`,
  ),
  query(
    "has any",
    (db) => db.model(Post).where({ comments: has() }).limit(20).find(),
    each(
      common,
      (test) => `SELECT * FROM posts p WHERE ${test.replace(/ AND c.status = '.*'/, "")} ORDER BY id LIMIT 20`,
    ),
  ),
  query(
    "lacks a value",
    (db) => db.model(Post).where({ comments: lacks({ status: "hidden" }) }).limit(20).find(),
    `SELECT * FROM posts p WHERE (SELECT 1 ${withStatus("hidden")} LIMIT 1) IS NULL ORDER BY id LIMIT 20`,
  ),
  query(
    "by the author's address",
    (db) => db.model(Post).where({ user: has({ email: "u9@example.com" }) }).limit(20).find(),
    "SELECT * FROM posts WHERE user_id = (SELECT id FROM users WHERE email = 'u9@example.com') ORDER BY id LIMIT 20",
  ),
  query(
    "with a common tag",
    (db) => db.model(Post).where({ tags: has({ name: "tag1" }) }).limit(20).find(),
    "SELECT p.* FROM post_tags l JOIN posts p ON p.id = l.post_id WHERE l.tag_id = (SELECT id FROM tags WHERE name = 'tag1') ORDER BY l.post_id LIMIT 20",
  ),
  query(
    "with a rare tag",
    (db) => db.model(Post).where({ tags: has({ name: "tag100" }) }).limit(20).find(),
    "SELECT * FROM posts WHERE id IN (SELECT post_id FROM post_tags WHERE tag_id = 100) ORDER BY id LIMIT 20",
  ),
  query(
    "by address",
    (db) => db.model(User).first({ email: "u9@example.com" }),
    "SELECT * FROM users WHERE email = 'u9@example.com'",
  ),
  query(
    "names that start so",
    (db) => db.model(User).where({ name: startsWith("User 12") }).order("name").limit(10).find(),
    "SELECT * FROM users WHERE name LIKE 'User 12%' ORDER BY name LIMIT 10",
  ),
  query(
    "a thread",
    (db) => db.model(Comment).preloadTree("replies").first(1),
    "WITH RECURSIVE t (id) AS (SELECT id FROM comments WHERE parent_id = 1 UNION ALL SELECT c.id FROM t JOIN comments c ON c.parent_id = t.id) SELECT c.* FROM t JOIN comments c ON c.id = t.id; SELECT * FROM comments WHERE id = 1",
  ),
  query(
    "update a rare value",
    (db) => db.model(Post).where({ state: "gone" }).update({ views: 0 }),
    "UPDATE posts SET views = 0 WHERE state = 'gone'",
  ),
  query(
    "update by a relation",
    (db) => db.model(Post).where({ comments: has({ status: "absent" }) }).update({ views: 0 }),
    {
      mysql: "UPDATE posts p JOIN comments c ON c.post_id = p.id SET views = 0 WHERE status = 'absent'",
      default: `UPDATE posts SET views = 0 WHERE ${rare("absent")}`,
    },
  ),
  query(
    "delete what is old",
    (db) => db.model(Post).where({ createdAt: lt(at(0)) }).delete(),
    `DELETE FROM posts WHERE created_at < ${literal(0)}`,
  ),
];

export function statementsOf({ byHand }: Query, kind: string): string[] {
  return (typeof byHand === "string" ? byHand : byHand[kind as "default"] ?? byHand.default!).split("; ");
}
