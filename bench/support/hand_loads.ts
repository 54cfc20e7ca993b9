// Hand-written loads of the hierarchy on the bare drivers, with the same consistency: several statements share a snapshot.

import type { Bare, Query, Rows } from "./bare.ts";
import type { Site } from "./jobs.ts";

/** The answer at once from SQLite, or a promise of it. */
export function andThen<T, U>(value: T | Promise<T>, next: (value: T) => U): U | Promise<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

const byId = (a: { id: number }, b: { id: number }) => a.id - b.id;

/** An index mostly gives children in key order, so checking costs less than an ORDER BY. */
export function sorted(list: { id: number }[]): void {
  for (let i = 1; i < list.length; i++) if (list[i - 1]!.id > list[i]!.id) return void list.sort(byId);
}

// deno-lint-ignore no-explicit-any
export type Loose = any;

/** Puts textbooks and all their lists in key order. */
export function inKeyOrder(all: Loose[]): Loose[] {
  sorted(all);
  for (const book of all) {
    sorted(book.isbns);
    sorted(book.sections);
    for (const section of book.sections) sorted(section.exercises);
  }
  return all;
}

const BOOKS = "t.id, t.name, t.author_id, t.created_at, a.name";

function toBook(row: Loose[], { time }: Bare) {
  return {
    id: row[0],
    name: row[1],
    authorId: row[2],
    createdAt: time(row[3]),
    author: { id: row[2], name: row[4] },
    isbns: [],
    sections: [],
  };
}

function amongSections(kind: Site["kind"], list: string): string {
  const sections = `SELECT id FROM sections WHERE textbook_id ${list}`;
  return kind === "postgres" ? `= ANY(ARRAY(${sections}))` : `IN (${sections})`;
}

function flatQueries(kind: Site["kind"], list: string, params: unknown[]): Query[] {
  return [
    [`SELECT ${BOOKS} FROM textbooks t JOIN authors a ON a.id = t.author_id WHERE t.id ${list}`, params],
    [`SELECT id, textbook_id, code FROM isbns WHERE textbook_id ${list}`, params],
    [`SELECT id, textbook_id, title, created_at FROM sections WHERE textbook_id ${list}`, params],
    [`SELECT id, section_id, title FROM exercises WHERE section_id ${amongSections(kind, list)}`, params],
  ];
}

/** The flat tables, with each row made a record as it arrives. */
export async function streamed(bare: Bare, kind: Site["kind"], list: string, params: unknown[]) {
  const books = new Map<number, Loose>();
  const sections = new Map<number, Loose>();
  await bare.eachRow!(flatQueries(kind, list, params), [
    (row) => books.set(row[0], toBook(row, bare)),
    (row) => books.get(row[1]).isbns.push({ id: row[0], textbookId: row[1], code: row[2] }),
    (row) => {
      const section = { id: row[0], textbookId: row[1], title: row[2], createdAt: bare.time(row[3]), exercises: [] };
      sections.set(row[0], section);
      books.get(row[1]).sections.push(section);
    },
    (row) => sections.get(row[1]).exercises.push({ id: row[0], sectionId: row[1], title: row[2] }),
  ]);
  return inKeyOrder([...books.values()]);
}

export function flatTables(bare: Bare, kind: Site["kind"], list: string, params: unknown[]) {
  return andThen(
    bare.snapshot(flatQueries(kind, list, params)),
    ([bookRows, isbnRows, sectionRows, exerciseRows]) => {
      const books = new Map<number, Loose>();
      const sections = new Map<number, Loose>();
      for (const row of bookRows!) books.set(row[0], toBook(row, bare));
      for (const row of isbnRows!) books.get(row[1]).isbns.push({ id: row[0], textbookId: row[1], code: row[2] });
      for (const row of sectionRows!) {
        const section = { id: row[0], textbookId: row[1], title: row[2], createdAt: bare.time(row[3]), exercises: [] };
        sections.set(row[0], section);
        books.get(row[1]).sections.push(section);
      }
      for (const row of exerciseRows!) {
        sections.get(row[1]).exercises.push({
          id: row[0],
          sectionId: row[1],
          title: row[2],
        });
      }
      return inKeyOrder([...books.values()]);
    },
  );
}

/** Two joins, with each row made records as it arrives where the driver can give it early. */
export function splitJoins(bare: Bare, _: Site["kind"], list: string, params: unknown[]) {
  const books = new Map<number, Loose>();
  const sections = new Map<number, Loose>();
  const takeBook = (row: Loose[]) => {
    let book = books.get(row[0]);
    if (!book) books.set(row[0], book = toBook(row, bare));
    if (row[5] !== null) book.isbns.push({ id: row[5], textbookId: row[0], code: row[6] });
  };
  const takeSection = (row: Loose[]) => {
    let section = sections.get(row[0]);
    if (!section) {
      section = { id: row[0], textbookId: row[1], title: row[2], createdAt: bare.time(row[3]), exercises: [] };
      sections.set(row[0], section);
      books.get(row[1]).sections.push(section);
    }
    if (row[4] !== null) section.exercises.push({ id: row[4], sectionId: row[0], title: row[5] });
  };
  const queries: Query[] = [
    [
      `SELECT ${BOOKS}, i.id, i.code FROM textbooks t JOIN authors a ON a.id = t.author_id LEFT JOIN isbns i ON i.textbook_id = t.id WHERE t.id ${list}`,
      params,
    ],
    [
      `SELECT s.id, s.textbook_id, s.title, s.created_at, e.id, e.title FROM sections s LEFT JOIN exercises e ON e.section_id = s.id WHERE s.textbook_id ${list}`,
      params,
    ],
  ];
  const done = bare.eachRow?.(queries, [takeBook, takeSection]) ??
    andThen(bare.snapshot(queries), ([bookRows, sectionRows]) => {
      for (const row of bookRows!) takeBook(row);
      for (const row of sectionRows!) takeSection(row);
    });
  return andThen<unknown, Loose[]>(done, () => inKeyOrder([...books.values()]));
}

/** One statement is a snapshot by itself. Its branches share their columns, and come in turn. */
export function oneUnion(bare: Bare, kind: Site["kind"], list: string, params: unknown[]) {
  const sql =
    `SELECT 0, t.id, t.name, t.author_id, t.created_at, a.name FROM textbooks t JOIN authors a ON a.id = t.author_id WHERE t.id ${list}
    UNION ALL SELECT 1, id, code, textbook_id, NULL, NULL FROM isbns WHERE textbook_id ${list}
    UNION ALL SELECT 2, id, title, textbook_id, created_at, NULL FROM sections WHERE textbook_id ${list}
    UNION ALL SELECT 3, id, title, section_id, NULL, NULL FROM exercises WHERE section_id ${amongSections(kind, list)}`;
  return andThen(bare.one([sql, kind === "postgres" ? params : params.concat(params, params, params)]), (rows) => {
    const books = new Map<number, Loose>();
    const sections = new Map<number, Loose>();
    for (const row of rows) {
      if (row[0] === 3) sections.get(row[3]).exercises.push({ id: row[1], sectionId: row[3], title: row[2] });
      else if (row[0] === 2) {
        const section = { id: row[1], textbookId: row[3], title: row[2], createdAt: bare.time(row[4]), exercises: [] };
        sections.set(row[1], section);
        books.get(row[3]).sections.push(section);
      } else if (row[0] === 1) books.get(row[3]).isbns.push({ id: row[1], textbookId: row[3], code: row[2] });
      else books.set(row[1], toBook(row.slice(1), bare));
    }
    return inKeyOrder([...books.values()]);
  });
}

/** The rows of one join of textbooks, sections and exercises. */
export function oneJoin(rows: Rows, { time }: Bare) {
  const books = new Map();
  const sections = new Map();
  const exercises = new Set();
  for (const row of rows) {
    let book = books.get(row[0]);
    if (!book) {
      books.set(row[0], book = { id: row[0], name: row[1], authorId: row[2], createdAt: time(row[3]), sections: [] });
    }
    if (row[4] === null) continue;
    let section = sections.get(row[4]);
    if (!section) {
      sections.set(
        row[4],
        section = { id: row[4], textbookId: row[5], title: row[6], createdAt: time(row[7]), exercises: [] },
      );
      book.sections.push(section);
    }
    if (row[8] === null || exercises.has(row[8])) continue;
    exercises.add(row[8]);
    section.exercises.push({ id: row[8], sectionId: row[9], title: row[10] });
  }
  return [...books.values()];
}
