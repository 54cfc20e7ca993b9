import assert from "node:assert/strict";
import { gt, has, like, oneOf, open, sql } from "../../mod.ts";
import { Author, models, Textbook } from "../support/fixtures/catalogue.ts";
import { typeOf } from "../support/suite.ts";

Deno.test("the builder is typed from end to end", async () => {
  await using db = await open("sqlite::memory:", { models });
  await db.migrator.createTable(...models);
  const books = db.model(Textbook);

  const deep = await db.model(Author).select("name")
    .preload("textbooks", (q) => q.select("id").preload("tags", (q) => q.select("name")))
    .preload("textbooks.sections.textbook.author.mentor", (q) => q.select("name")).first();
  typeOf(deep?.textbooks[0]?.sections[0]?.textbook?.author?.mentor).is<{ name: string } | null | undefined>();
  typeOf(deep?.textbooks[0]?.tags).is<{ name: string }[] | undefined>();
  typeOf(await books.pluck("authorId")).is<(number | null)[]>();
  typeOf(await books.select("id").select("title").find()).is<{ title: string }[]>();
  // @ts-expect-error not preloaded
  assert.equal((await books.first())?.sections, undefined);

  const text = "1 = 1" as string;
  books.where({ authorId: oneOf([1, null]), title: like("a%"), sections: has({ position: gt(1) }) }).order(
    text.slice(9) + "id",
  );
  const _mistakes = () => [
    // @ts-expect-error no such field
    books.where({ name: "x" }),
    // @ts-expect-error the wrong type
    books.where({ title: 1 }),
    // @ts-expect-error the wrong type in an operator
    books.where({ title: gt(1) }),
    // @ts-expect-error a pattern on a number
    books.where({ id: like("1") }),
    // @ts-expect-error not nullable
    books.where({ title: null }),
    // @ts-expect-error a list needs oneOf
    books.where({ id: [1] }),
    // @ts-expect-error no such field behind a relation
    books.where({ sections: has({ name: "x" }) }),
    // @ts-expect-error keys of the wrong type
    books.where(["1"]),
    // @ts-expect-error SQL must be a literal
    books.where(text),
    // @ts-expect-error SQL must be a literal
    books.find(`id = ${text}`),
    // @ts-expect-error SQL must be a literal
    books.joins(text),
    // @ts-expect-error SQL must be a literal
    books.preload("sections", text),
    // @ts-expect-error first takes a key, not SQL
    books.first("id = 1"),
    // @ts-expect-error no such field
    books.order("name desc"),
    // @ts-expect-error no such field
    books.select("name"),
    // @ts-expect-error an expression needs a name
    books.select(sql`1`),
    // @ts-expect-error no such field
    books.pluck("name"),
    // @ts-expect-error a callback's query is on the related model
    books.preload("sections", (q) => q.where({ authorId: 1 })),
    // @ts-expect-error so is a condition
    books.preload("sections", { authorId: 1 }),
    // @ts-expect-error a field is no relation
    books.preload("sections.title"),
  ];
});

Deno.test("a preload's callback may be generic, or reuse its parameter", async () => {
  await using db = await open("sqlite::memory:", { models });
  await db.migrator.createTable(...models);
  const top = <Query extends { limit(count: number): Query }>(query: Query) => query.limit(3);
  const authors = db.model(Author);

  typeOf((await authors.preload("textbooks", top).first())?.textbooks[0]?.title).is<string | undefined>();
  const narrow = await authors.preload(
    "textbooks",
    (q) => [1, 2].reduce((all, id) => all.or({ id }), top(q)).select("id"),
  ).first();
  typeOf(narrow?.textbooks).is<{ id: number }[] | undefined>();
});
