import { checkSignal } from "../../connection/builder_context.ts";
import type { Result } from "../../connection/driver.ts";
import { flattenBatches } from "../../connection/iterate_rows.ts";
import type { RunOptions, Stages } from "../../connection/session.ts";
import { originOf } from "../../connection/translate_errors.ts";
import { invalidQuery, isRefusal, type OrmError, RecordNotFoundError } from "../../errors.ts";
import type { ModelMeta } from "../../model/meta.ts";
import type { Model } from "../../model/model.ts";
import { consoleLogger } from "../../observe/logger.ts";
import { NO_SETTINGS } from "../../pipeline/operation.ts";
import type { Fragment } from "../../sql/fragment.ts";
import { toSql } from "../../sql/sql_tag.ts";
import type { Statement } from "../../sql/statement.ts";
import { resolve } from "../../sql/to_fragment.ts";
import { andThen, type Awaitable, orElse, promised } from "../../support/awaitable.ts";
import type { Row } from "../../support/objects.ts";
import { explain, type ExplainedStatement } from "../explain_statement.ts";
import { finishLoad, type LoadContext } from "../finish_load.ts";
import { type Graph, Load } from "../graph.ts";
import { keyReader } from "../keys.ts";
import { RowCollector } from "../row_collector.ts";
import type { TreeInput } from "./alias_tree.ts";
import { HydratePlan, type PlannedQuery } from "./hydrate_plan.ts";
import { wholeRoots } from "./stream_roots.ts";
import { aliasesOf } from "./tree_aliases.ts";

interface QueryInput extends TreeInput {
  readonly from: Fragment;
}

/** The untyped builder behind `db.hydrate`. `Hydration` in types.ts is its public face. */
export class HydrateBuilder {
  readonly #context: LoadContext;
  readonly #root: ModelMeta;
  readonly #queries: readonly QueryInput[];
  readonly #options: RunOptions;

  constructor(context: LoadContext, root: ModelMeta, queries: readonly QueryInput[] = [], options: RunOptions = {}) {
    this.#context = context;
    this.#root = root;
    this.#queries = queries;
    this.#options = options;
  }

  query(tree: unknown, text: unknown, ...values: unknown[]): HydrateBuilder {
    if (typeof text === "function") text = text(aliasesOf(this.#root, tree));
    const from = resolve(toSql(text, values, "query()"), this.#context.dialect);
    return this.#with([...this.#queries, { tree, from, includes: [] }], this.#options);
  }

  include(model: Model, alias: unknown = true): HydrateBuilder {
    const last = this.#queries.at(-1);
    if (!last) throw invalidQuery("include() adds a model to the query before it, and there is none yet.");
    const includes = [...last.includes, { model: this.#context.registry.get(model), alias }];
    return this.#with(this.#queries.with(-1, { ...last, includes }), this.#options);
  }

  signal(signal: AbortSignal | undefined): HydrateBuilder {
    return this.#with(this.#queries, { ...this.#options, signal: checkSignal(signal) });
  }

  primary(): HydrateBuilder {
    return this.#with(this.#queries, { ...this.#options, primary: true });
  }

  debug(): HydrateBuilder {
    return this.#with(this.#queries, { ...this.#options, logger: consoleLogger });
  }

  find(): Promise<Row[]> {
    return this.#run((roots) => roots);
  }

  first(): Promise<Row | null> {
    return this.#run((roots) => roots[0] ?? null);
  }

  async firstOrThrow(): Promise<Row> {
    const record = await this.first();
    if (record) return record;
    throw new RecordNotFoundError(this.#root.name);
  }

  graph(): Promise<{ all(model: Model): Row[]; first(model: Model): Row | null }> {
    return this.#run((_, graph, load) => {
      const all = (model: Model) => recordsOf(this.#context.registry.get(model), graph, load);
      return { all, first: (model) => all(model)[0] ?? null };
    });
  }

  stream(): AsyncIterableIterator<Row> {
    return flattenBatches(this.#batches(), this.#options);
  }

  async explain(): Promise<ExplainedStatement[]> {
    const session = this.#context.reader(this.#options);
    const explained: ExplainedStatement[] = [];
    for (const { statement } of this.#plan().queries) {
      explained.push(await explain(this.#context.dialect, session, statement, this.#options));
    }
    return explained;
  }

  toSql(): { statements: { sql: string; params: readonly unknown[] }[] } {
    return { statements: this.#plan().queries.map(({ statement: { sql, params } }) => ({ sql, params })) };
  }

  #with(queries: readonly QueryInput[], options: RunOptions): HydrateBuilder {
    return new HydrateBuilder(this.#context, this.#root, queries, options);
  }

  #plan(): { plan: HydratePlan; queries: PlannedQuery[] } {
    const plan = HydratePlan.of(this.#root, this.#queries, this.#context);
    return { plan, queries: this.#queries.map(({ from }, i) => plan.query(i, from)) };
  }

  #run<T>(pick: (roots: Row[], graph: Graph, load: Load) => T): Promise<T> {
    const work = (site?: string) =>
      promised(() => {
        const { plan, queries } = this.#plan();
        return andThen(this.#read(plan, queries, site), (load) => {
          const statements = queries.map(({ statement }) => statement);
          const wired = finishLoad(this.#context, plan.graph, load, NO_SETTINGS, statements);
          return andThen(wired, (roots) => pick(roots, plan.graph, load));
        });
      });
    return this.#context.diagnostics?.read(this.#root.name, work) ?? work();
  }

  #read(plan: HydratePlan, queries: readonly PlannedQuery[], site: string | undefined): Awaitable<Load> {
    const { diagnostics, engine } = this.#context;
    const collector = new RowCollector(plan.graph, !diagnostics && !engine.driver.embedded);
    const checkFanOut = (index: number, { rows }: Result) => {
      const message = plan.checkRows(index, rows.length, collector.load);
      if (message) diagnostics!.warn({ kind: "fan-out", message, site: site! });
    };
    const stages: Stages = {
      count: 1,
      statements() {
        collector.begin(0);
        for (const { statement, projection } of queries) collector.add(statement, projection.read);
        return collector.statements;
      },
      receive: (_, results) => collector.end(results, diagnostics && checkFanOut),
    };
    const done = orElse(() => this.#context.reader(this.#options).load(stages, this.#options), (error) => {
      throw named(error, plan, collector.statements);
    });
    return andThen(done, () => collector.load);
  }

  async *#batches(): AsyncGenerator<Row[]> {
    const { plan, queries: [query, second] } = this.#plan();
    const { statement, projection: { read, rootKey } } = query!;
    if (second || !rootKey) {
      throw invalidQuery("stream() takes a hydrate of one query, ordered by its root. For several, use preloads.");
    }
    const batches = this.#context.reader(this.#options).stream(statement, this.#options);
    try {
      for await (const rows of wholeRoots(batches, keyReader(rootKey), this.#root.name)) {
        const load = new Load(plan.graph);
        read(rows, load);
        yield finishLoad(this.#context, plan.graph, load, NO_SETTINGS, [statement]);
      }
    } catch (error) {
      throw named(error, plan, [statement]);
    }
  }
}

/** Says in a database's error which of the queries it is about. */
function named(error: unknown, plan: HydratePlan, statements: readonly Statement[]): unknown {
  const origin = originOf(error);
  const index = origin && isRefusal(error) ? statements.indexOf(origin.statement) : -1;
  return index < 0 ? error : plan.explainFailure(index, error as OrmError, !!origin!.failure.unknownName);
}

/** A model's records from every node that it stands at. Where several hold a key, the first in the tree gives it. */
function recordsOf(model: ModelMeta, graph: Graph, load: Load): Row[] {
  const nodes = graph.nodes.filter((node) => node.model === model);
  if (nodes.length === 0) {
    throw invalidQuery(`No query loads ${model.name}. Put it in an alias tree, or add it with .include().`);
  }
  const records = new Map<unknown, Row>();
  for (const node of nodes) {
    load.identities[node.index]!.forEach((key, i) => {
      if (!records.has(key)) records.set(key, load.records[node.index]![i]!);
    });
  }
  return [...records.values()];
}
