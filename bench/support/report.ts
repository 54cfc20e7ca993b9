import { cpus } from "node:os";
import { chart } from "./chart.ts";
import { GROWTH, median, type Outcome, type Race, races, ratio, TENFOLD } from "./figures.ts";

const DOCS = new URL("../../docs/", import.meta.url);

const ms = ({ rounds }: Outcome) => String(Number(median(rounds).toPrecision(3)));
const times = (a: Outcome, b: Outcome) => ratio(a, b).toFixed(2);
const kib = ({ bytes }: Outcome) => Number((bytes / 1024).toPrecision(2)).toLocaleString("en");

export function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/** The table of `docs/performance.md` that a job is in. */
function workloadOf({ job }: Race): string {
  return /callers?$/.test(job)
    ? "callers"
    : /^(insert|lookup|row loop)|flat rows$|counts$/.test(job)
    ? "rows"
    : "graphs";
}

function workloadTable(list: readonly Race[]): string {
  const sites = [...new Set(list.map(({ site }) => site))];
  const cell = (race: Race | undefined) => {
    if (!race) return "";
    const { usual, floor, bestPeer } = race;
    return times(usual, floor) + (bestPeer ? ` / ${times(bestPeer, usual)} ${bestPeer.label.split(/[ ,]/)[0]}` : "");
  };
  const rows = [...Map.groupBy(list, ({ job }) => job)].map(([job, races]) => [
    job,
    ...sites.map((site) => cell(races.find((race) => race.site === site))),
  ]);
  return table(["Job", ...sites], rows);
}

function growthOf(list: readonly Race[]): string {
  const ratios = list.flatMap(({ outcomes, usual, several }) =>
    [usual, several!].map((way) => ratio(outcomes.find(({ label }) => label === way.label + TENFOLD)!, way))
  );
  const [least, most] = [Math.min(...ratios), Math.max(...ratios)].map((value) => value.toFixed(1));
  return `With ten times the rows, a preload or a hydrate takes ${least} to ${most} times as long.`;
}

/** Prints every figure, and on request writes the tables and the chart of `docs/performance.md`. */
export function report(outcomes: readonly Outcome[], absent: readonly string[]): void {
  const { growth = [], all = [] } = Object.groupBy(
    races(outcomes),
    ({ job }) => job.startsWith(GROWTH) ? "growth" : "all",
  );
  for (const race of [...all, ...growth]) {
    for (const outcome of race.outcomes) {
      console.log(
        `= ${outcome.group.padEnd(40)} ${outcome.label.padEnd(28)} ${ms(outcome).padStart(9)} ms ${
          times(outcome, race.floor).padStart(7)
        }x ${kib(outcome).padStart(9)} KiB`,
      );
    }
  }
  for (const reason of absent) console.log(`Not run: ${reason}`);
  if (Deno.env.get("BENCH_REPORT") !== "1") return;
  const cores = Deno.env.get("BENCH_PINNED") ? "one half of them, and the benchmark on the other" : "the same";
  const machine = `Measured with Deno ${Deno.version.deno} on ${cpus().length} cores of ${cpus()[0]?.model}.`;
  publish("machine", [`${machine} The servers ran on ${cores}.`, ...absent.map((why) => `Not run: ${why}`)].join(" "));
  for (const [workload, list] of Map.groupBy(all, workloadOf)) publish(workload, workloadTable(list));
  publish("growth", growthOf(growth));
  Deno.writeTextFileSync(new URL("performance.svg", DOCS), chart(all.filter(({ site }) => !site.includes("+"))));
}

/** With BENCH_REPORT=1, puts text between the marks of this name in `docs/performance.md`. */
export function publish(name: string, text: string): void {
  if (Deno.env.get("BENCH_REPORT") !== "1") return;
  const page = new URL("performance.md", DOCS);
  const marked = new RegExp(`(?<=<!-- ${name} -->)[^]*(?=<!-- end of ${name} -->)`);
  Deno.writeTextFileSync(page, Deno.readTextFileSync(page).replace(marked, () => `\n\n${text}\n\n`));
  new Deno.Command(Deno.execPath(), { args: ["fmt", "--quiet", "docs/"], cwd: new URL("..", DOCS) }).outputSync();
}
