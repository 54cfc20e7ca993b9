// One library on one database, with a heap and compiled code of its own. `libraries.ts` is the other end.

import { getHeapStatistics } from "node:v8";
import { PEERS } from "../peers/mod.ts";
import type { Entrant, Jobs, Library, Site, Task } from "./jobs.ts";

const LIBRARIES: Record<string, () => Promise<Library>> = {
  floor: async () => (await import("./floor.ts")).floors,
  tributary: async () => (await import("./ours.ts")).ours,
  ...PEERS,
};

const allocated = () => (getHeapStatistics() as unknown as { total_allocated_bytes: number }).total_allocated_bytes;

let entrants: Entrant[];
const works: { run(): unknown; plain: Entrant["plain"] }[] = [];

const requests = {
  /** Gives the library's entrants, or why it cannot run here. */
  async start(library: string, site: Site) {
    const result = await (await LIBRARIES[library]!())(site);
    if (typeof result === "string") return result;
    entrants = result;
    return entrants.map(({ name, jobs }) => ({ name, jobs: Object.keys(jobs) as (keyof Jobs)[] }));
  },

  /** Gives the number by which to ask for an entrant's work on a task. */
  assign(entrant: string, { job, argument, callers }: Task) {
    const { jobs, plain } = entrants.find(({ name }) => name === entrant)!;
    const once = () => jobs[job]!(argument as never);
    const together = () => Promise.all(Array.from({ length: callers! }, once)).then((answers) => answers.at(-1));
    return works.push({ run: callers ? together : once, plain: job === "insert" ? () => undefined : plain }) - 1;
  },

  async answer(work: number) {
    const { run, plain } = works[work]!;
    const { answer, ...cost } = await measure(run, 1);
    return { ...cost, answer: plain ? plain(answer) : answer };
  },

  async time(work: number, calls: number, untimed: number) {
    const { run } = works[work]!;
    for (let i = 0; i < untimed; i++) await run();
    const { ms, bytes } = await measure(run, calls);
    return { ms, bytes };
  },
};

export type Requests = typeof requests;

async function measure(run: () => unknown, calls: number) {
  const before = allocated();
  const started = performance.now();
  for (let i = 1; i < calls; i++) await run();
  const answer = await run();
  return { ms: performance.now() - started, bytes: allocated() - before, answer };
}

const port = self as unknown as Pick<Worker, "onmessage" | "postMessage">;
port.onmessage = async ({ data: [name, ...args] }) => {
  try {
    port.postMessage({ value: await Reflect.apply(requests[name as keyof Requests], undefined, args) });
  } catch (error) {
    port.postMessage({ failure: error instanceof Error ? error.stack : String(error) });
  }
};
