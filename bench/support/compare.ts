import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { getHeapStatistics } from "node:v8";
import { isHeadline, type Outcome, sideOf } from "./figures.ts";

/** One way to do a job. */
export interface Contestant {
  readonly label: string;
  readonly work: () => unknown;
  /** Turns its answer into what the check expects. */
  readonly plain?: (answer: unknown) => unknown;
}

export interface Rules {
  /** Throws if an answer is wrong. */
  check(answer: unknown, label: string): unknown;
  /** Runs, untimed, before each call. */
  reset?(): unknown;
  /** How long each contestant runs before it is timed. Code that is new to the compiler needs thousands of calls. */
  readonly warmUpMs?: number;
  /** How long a turn lasts, at least. */
  readonly turnMs?: number;
}

const ROUNDS = Number(Deno.env.get("BENCH_ROUNDS") ?? 21);
/** Slow jobs stop after this long, once they have had two thirds of the rounds. */
const RACE_MS = ROUNDS * 500;
/** A round is long enough for the baseline's share of garbage collection to fall into it. */
const ROUND_MS = 30;
/** A call that takes longer is timed by the one that is checked, where connecting and compiling no longer show. */
const LONG_MS = 1000;
/** A contestant this many times slower than the best of its side takes no turns: no noise could change its place. */
const FAR_BEHIND = 2;

/** What has been measured. */
export const outcomes: Outcome[] = [];

export const isWanted = (group: string) => new RegExp(Deno.env.get("BENCH_ONLY") ?? "").test(group);
const allocated = () => (getHeapStatistics() as unknown as { total_allocated_bytes: number }).total_allocated_bytes;

/** What some calls of one contestant have cost. */
class Tally {
  calls = 0;
  ms = 0;
  bytes = 0;

  get each(): number {
    return this.ms / this.calls;
  }

  /** Times calls, and gives the last answer. */
  async add(work: () => unknown, calls: number, reset: Rules["reset"]): Promise<unknown> {
    await reset?.();
    const before = allocated();
    const started = performance.now();
    for (let i = 1; i < calls; i++) await work();
    const answer = await work();
    this.ms += performance.now() - started;
    this.bytes += allocated() - before;
    this.calls += calls;
    return answer;
  }
}

interface Runner extends Contestant {
  readonly warm: Tally;
  readonly rounds: Tally[];
}

/** Checks every contestant's answer, races them, and registers them as a `Deno.bench` group. The first is its baseline. */
export async function compare(group: string, contestants: readonly Contestant[], rules: Rules): Promise<void> {
  if (!isWanted(group)) return;
  const runners: Runner[] = [];
  for (const contestant of contestants) {
    runners.push({ ...contestant, warm: await warmUp(contestant, group, rules), rounds: [] });
  }
  const bestOf = (side: string) =>
    Math.min(...runners.filter(({ label }) => sideOf(label) === side).map(({ warm }) => warm.each));
  await race(
    runners.filter(({ label, warm }) =>
      rules.turnMs || isHeadline(label) || warm.each < FAR_BEHIND * bestOf(sideOf(label))
    ),
    rules,
  );
  for (const runner of runners) {
    const { label, work, warm } = runner;
    const rounds = runner.rounds.length > 0 ? runner.rounds : [warm];
    const bytes = Math.min(...rounds.map(({ bytes, calls }) => bytes / calls));
    outcomes.push({ group, label, rounds: rounds.map(({ each }) => each), bytes });
    if (warm.each > LONG_MS) continue;
    const options = { group, baseline: runner === runners[0], n: Math.ceil(ROUND_MS / warm.each), warmup: 0 };
    Deno.bench(label, options, async (timer) => {
      if (rules.reset) (await rules.reset(), timer.start());
      await work();
    });
  }
}

/** Gives what the calls cost by the end. */
async function warmUp({ label, work, plain }: Contestant, group: string, rules: Rules): Promise<Tally> {
  const { check, reset, warmUpMs = 200 } = rules;
  let tally = new Tally();
  const answer = await tally.add(work, 1, reset);
  await check(plain ? plain(answer) : answer, `${label}, in ${group},`);
  if (tally.ms > LONG_MS) return tally;
  let best = tally;
  for (const end = performance.now() + warmUpMs; performance.now() < end;) {
    const calls = reset ? 1 : Math.ceil(ROUND_MS / tally.each);
    await (tally = new Tally()).add(work, calls, reset);
    if (tally.each < best.each) best = tally;
  }
  return best;
}

/** Short turns in changing order spread each busy moment of the machine over all contestants. */
async function race(runners: Runner[], { reset, turnMs = 3 }: Rules): Promise<void> {
  const callsOf = ({ warm }: Runner) => reset ? 1 : Math.ceil(turnMs / warm.each);
  const turns = Math.ceil(ROUND_MS / (callsOf(runners[0]!) * runners[0]!.warm.each));
  const end = performance.now() + RACE_MS;
  for (let round = 0; round < ROUNDS && (round < ROUNDS * 2 / 3 || performance.now() < end); round++) {
    for (const { rounds } of runners) rounds.push(new Tally());
    for (let turn = 0; turn < turns; turn++) {
      for (const runner of shuffled(runners)) {
        // The first short call after another contestant's finds the processor's caches cold.
        if (runner.warm.each < 1) await runner.work();
        await runner.rounds[round]!.add(runner.work, callsOf(runner), reset);
      }
    }
  }
}

function shuffled<T>(items: readonly T[]): T[] {
  return items.map((item) => ({ item, place: Math.random() })).sort((a, b) => a.place - b.place).map(({ item }) =>
    item
  );
}

/** The rule that the answer equals `expected`. */
export function equals(expected: unknown): Rules {
  return { check: (answer, label) => assert.ok(isDeepStrictEqual(answer, expected), `${label} gave a wrong answer`) };
}
