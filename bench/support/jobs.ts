import type { Traffic } from "../shop/models.ts";

export type Kind = "sqlite" | "postgres" | "mysql";

/** A database that holds the catalogue. */
export interface Site {
  readonly name: string;
  readonly kind: Kind;
  readonly url: string;
  /** For files that the run removes at its end. */
  readonly directory: string;
}

/** What every contestant is asked to do, on the tables of `models.ts`. A list in an answer is in key order. */
export interface Jobs {
  /** The textbooks with these keys, each with its author, ISBNs, sections and their exercises: `Book` of `data.ts`. */
  hierarchy(ids: number[]): unknown;
  /** The same for the textbooks that have an exercise with this title, which no index helps to find. */
  search(title: string): unknown;
  /** The textbooks with these keys, each with its `tags`. */
  tagged(ids: number[]): unknown;
  /** One section by its key. */
  lookup(id: number): unknown;
  /** The sections whose keys are at most this. */
  flat(highest: number): unknown;
  /** The first hundred sections from this key on, each with the number of its exercises as `n`. */
  counted(lowest: number): unknown;
  /** The answers to requests to the shop. */
  shop(traffic: Traffic): unknown;
  /** Inserts readings, all or none. The answer is not checked, but the table is. */
  insert(readings: { sensor: string; value: number; note: string }[]): unknown;
  /** The textbooks with these keys, each with its sections and their exercises, from the one join that is given. */
  rowLoop(load: { ids: number[]; sql: string; params: readonly unknown[] }): unknown;
}

/** A job with its argument. With `callers`, each call is that many at once. */
export type Task = {
  [Job in keyof Jobs]: { readonly job: Job; readonly argument: Parameters<Jobs[Job]>[0]; readonly callers?: number };
}[keyof Jobs];

/** One way of using a library. A job that it cannot do is left out. */
export interface Entrant {
  /** The library, and in brackets what sets this way apart from its others. */
  readonly name: string;
  readonly jobs: Partial<Jobs>;
  /** Turns an answer into plain objects for the check. It is not timed. */
  readonly plain?: (answer: unknown) => unknown;
}

/** A library: its entrants on a database, or why it cannot run there. */
export type Library = (site: Site) => Entrant[] | Promise<Entrant[] | string>;
