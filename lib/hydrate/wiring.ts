import type { Row } from "../support/objects.ts";
import { Finder } from "./finder.ts";
import type { Edge, Load } from "./graph.ts";
import type { Key } from "./keys.ts";

/** Gives each parent of an edge its related records. */
export function wire(edge: Edge, load: Load): void {
  const { kind, name } = edge.relation;
  if (kind === "belongsTo") {
    const parents = load.records[edge.parent.node.index]!;
    const keys = load.keys[edge.parent.index]!;
    const targets = new Finder(edge.child, load);
    for (let i = 0; i < parents.length; i++) parents[i]![name] = targets.find(keys[i] as Key | null) ?? null;
    return;
  }
  const parents = new Finder(edge.parent, load);
  if (kind === "manyToMany") wirePairs(edge, parents, load);
  else wireChildren(edge, parents, load);
  const { sortBy } = edge.child.node;
  if (sortBy !== undefined) {
    for (const parent of load.records[edge.parent.node.index]!) sortList(parent[name] as Row[], sortBy);
  }
  parents.copyToTwins(name);
}

/** Sorts records by a numeric property, unless they are in that order already. */
export function sortList(list: Row[], by: string): void {
  let previous = -Infinity;
  for (let i = 0; i < list.length; i++) {
    const value = list[i]![by] as number;
    if (value < previous) return void list.sort((a, b) => (a[by] as number) < (b[by] as number) ? -1 : 1);
    previous = value;
  }
}

function wireChildren({ relation: { name, many }, child }: Edge, parents: Finder, load: Load): void {
  const children = load.records[child.node.index]!;
  const keys = load.keys[child.index]!;
  let previous: Key | null = null;
  let list: Row[] | undefined;
  for (let i = 0; i < children.length; i++) {
    const key = keys[i] as Key | null;
    if (key !== previous) {
      const parent = parents.find(previous = key);
      if (many) list = parent?.[name] as Row[] | undefined;
      else if (parent) parent[name] ??= children[i];
    }
    list?.push(children[i]!);
  }
}

function wirePairs({ index, relation: { name }, parent, child }: Edge, parents: Finder, load: Load): void {
  const pairs = load.pairs[index]!;
  const children = new Finder(child, load);
  let previous: Key | undefined;
  let list: Row[] | undefined;
  for (let i = 0; i < pairs.length; i += 2) {
    if (pairs[i] !== previous) list = parents.find(previous = pairs[i]!)?.[name] as Row[] | undefined;
    const record = children.find(pairs[i + 1]!);
    if (record) list?.push(record);
  }
  // Other joins repeat a pair in many rows.
  for (const record of load.records[parent.node.index]!) {
    const found = record[name] as Row[];
    if (found.length > 8 || found.some((item, i) => found.indexOf(item) < i)) record[name] = [...new Set(found)];
  }
}
