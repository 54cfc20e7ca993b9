// Hand-written loads of textbooks with their tags.

import type { Bare } from "./bare.ts";
import { andThen, type Loose, sorted } from "./hand_loads.ts";

const BOOKS = "t.id, t.name, t.author_id, t.created_at";

function toBook(row: Loose[], { time }: Bare) {
  return { id: row[0], name: row[1], authorId: row[2], createdAt: time(row[3]), tags: [] };
}

function inKeyOrder(books: Map<number, Loose>): Loose[] {
  const all = [...books.values()];
  sorted(all);
  for (const book of all) sorted(book.tags);
  return all;
}

export function tagsApart(bare: Bare, list: string, params: unknown[]) {
  const results = bare.snapshot([
    [`SELECT ${BOOKS} FROM textbooks t WHERE t.id ${list}`, params],
    [
      `SELECT tt.textbook_id, g.id, g.name FROM textbook_tags tt JOIN tags g ON g.id = tt.tag_id WHERE tt.textbook_id ${list}`,
      params,
    ],
  ]);
  return andThen(results, ([bookRows, tagRows]) => {
    const books = new Map<number, Loose>();
    for (const row of bookRows!) books.set(row[0], toBook(row, bare));
    for (const row of tagRows!) books.get(row[0]).tags.push({ id: row[1], name: row[2] });
    return inKeyOrder(books);
  });
}

export function tagsJoined(bare: Bare, list: string, params: unknown[]) {
  const sql = `SELECT ${BOOKS}, g.id, g.name FROM textbooks t LEFT JOIN textbook_tags tt ON tt.textbook_id = t.id
    LEFT JOIN tags g ON g.id = tt.tag_id WHERE t.id ${list}`;
  return andThen(bare.one([sql, params]), (rows) => {
    const books = new Map<number, Loose>();
    for (const row of rows) {
      let book = books.get(row[0]);
      if (!book) books.set(row[0], book = toBook(row, bare));
      if (row[4] !== null) book.tags.push({ id: row[4], name: row[5] });
    }
    return inKeyOrder(books);
  });
}
