// Each library runs in a worker. In a shared heap, one's garbage is collected in another's turn, and the code of a
// driver that several use is compiled for all of them.

import type { Contestant } from "./compare.ts";
import type { Jobs, Site, Task } from "./jobs.ts";
import type { Requests } from "./worker.ts";

/** An entrant, as seen from outside its worker. */
export interface Player {
  readonly name: string;
  readonly jobs: readonly (keyof Jobs)[];
  given(task: Task, label?: string): Contestant;
}

/** Starts a library on a database. Gives its entrants, or why it cannot run there. */
export async function start(library: string, { name, kind, url, directory }: Site): Promise<Player[] | string> {
  const worker = new Worker(new URL("worker.ts", import.meta.url), { type: "module", name: `${library} on ${name}` });
  const ask = <Name extends keyof Requests>(request: Name, ...args: Parameters<Requests[Name]>) =>
    new Promise<Awaited<ReturnType<Requests[Name]>>>((resolve, reject) => {
      worker.onmessage = ({ data }) => "failure" in data ? reject(new Error(data.failure)) : resolve(data.value);
      worker.postMessage([request, ...args]);
    });
  const entrants = await ask("start", library, { name, kind, url, directory });
  if (typeof entrants === "string") return entrants;
  return entrants.map(({ name, jobs }) => ({
    name,
    jobs,
    given(task, label = name) {
      let work: number | undefined;
      const assigned = async () => work ??= await ask("assign", name, task);
      return {
        label,
        answer: async () => ask("answer", await assigned()),
        time: async (calls, untimed = 0) => ask("time", await assigned(), calls, untimed),
      };
    },
  }));
}

/** The contestants for a task: all who can do its job. */
export function takingOn(task: Task, players: readonly Player[]): Contestant[] {
  return players.filter(({ jobs }) => jobs.includes(task.job)).map((player) => player.given(task));
}
