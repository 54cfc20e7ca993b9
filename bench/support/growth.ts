// A shape against ten times its rows, in one race, so that the machine is the same for both.

import { compare, equals } from "./compare.ts";
import { SHAPES } from "./data.ts";
import { GROWTH, isHeadline, TENFOLD } from "./figures.ts";
import type { Entrant } from "./jobs.ts";

/** Long enough for the smaller shape to pay for its garbage as well. */
const TURN_MS = 50;

export async function compareGrowth(site: string, entrants: readonly Entrant[]): Promise<void> {
  const able = entrants.filter(({ name, jobs }) => jobs.hierarchy && (name === "by hand" || isHeadline(name)));
  for (const [shape, tenfold] of [[SHAPES[2]!, SHAPES[4]!], [SHAPES[3]!, SHAPES[5]!]] as const) {
    const contestants = able.flatMap(({ name, jobs }) => [
      { label: name, work: () => jobs.hierarchy!(shape.ids) },
      { label: name + TENFOLD, work: () => jobs.hierarchy!(tenfold.ids) },
    ]);
    await compare(`${site} | ${GROWTH}${shape.name}`, contestants, {
      check: (answer, label) => equals((label.includes(TENFOLD) ? tenfold : shape).books).check(answer, label),
      turnMs: TURN_MS,
    });
  }
}
