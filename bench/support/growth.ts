// A shape against ten times its rows, in one race, so that the machine is the same for both.

import { compare, equals } from "./compare.ts";
import { SHAPES } from "./data.ts";
import { GROWTH, isHeadline, TENFOLD } from "./figures.ts";
import type { Player } from "./libraries.ts";

/** Long enough for the smaller shape to pay for its garbage as well. */
const TURN_MS = 50;

export async function compareGrowth(site: string, players: readonly Player[]): Promise<void> {
  const able = players.filter(({ name, jobs }) =>
    jobs.includes("hierarchy") && (name === "by hand" || isHeadline(name))
  );
  for (const [shape, tenfold] of [[SHAPES[2]!, SHAPES[4]!], [SHAPES[3]!, SHAPES[5]!]] as const) {
    const contestants = able.flatMap(({ name, given }) => [
      given({ job: "hierarchy", argument: shape.ids }),
      given({ job: "hierarchy", argument: tenfold.ids }, name + TENFOLD),
    ]);
    await compare(`${site} | ${GROWTH}${shape.name}`, contestants, {
      check: (answer, label) => equals((label.includes(TENFOLD) ? tenfold : shape).books).check(answer, label),
      turnMs: TURN_MS,
    });
  }
}
