import { checkIsNoKeylessCopy, checkIsNoRoundedCopy, editsOf, findExisting } from "../association/existing_records.ts";
import { invalidQuery, RecordNotFoundError, UniqueViolationError } from "../errors.ts";
import { refuseClauses } from "../filter/clause_rules.ts";
import { isConditional } from "../filter/query_state.ts";
import { fieldsOf, memberOf } from "../model/meta.ts";
import { ReadBuilder } from "../query/read_builder.ts";
import { limitArguments } from "../support/arity.ts";
import { checkOptions, describe } from "../support/messages.ts";
import { type Row, toList } from "../support/objects.ts";
import { applyChain, fixedValues, overlay, toConflict } from "../write/arguments.ts";
import { assign, hasValues } from "../write/compare_and_copy.ts";
import { Drafts } from "../write/drafts.ts";
import { needOfHooks, needOfPlugins } from "../write/hooks_and_timestamps.ts";
import { insertAll } from "../write/insert/bulk_insert.ts";
import { onTableOf, sibling } from "../write/match_records.ts";
import type { WriteContext, WriteOperation } from "../write/operation.ts";
import { findStored } from "../write/read_stored.ts";
import { createRecords, runUnit, updateRecord } from "../write/start_operation.ts";
import { greatest, type Need, UnitOfWork } from "../write/unit_of_work.ts";
import { draftEach, isOneUpdate, updateEach } from "../write/update/update_each.ts";
import { checkNeverStored } from "../write/version.ts";
import { checkWritable } from "../write/write_rules.ts";
import { RecordBuilder } from "./record_builder.ts";
import { deleteWhere, restoreWhere, ReturningBuilder, updateWhere } from "./writes_by_condition.ts";

interface Fallbacks {
  readonly attrs?: Row;
  readonly assign?: Row;
}

/** The whole untyped builder: the finishers that write, on top of those that read. */
export class WriteBuilder extends ReadBuilder<WriteContext> {
  everyRow(): this {
    return this.derive({ ...this.state, everyRow: true });
  }

  of(record: unknown): RecordBuilder {
    return new RecordBuilder(this.context, this.state, record, (state) => this.derive(state));
  }

  isNew(record: Row): boolean {
    return !hasValues(record, this.state.model.key);
  }

  async create(input: unknown, options: { skipDuplicates?: boolean } = {}): Promise<Row | Row[] | null> {
    checkOptions(options, ["skipDuplicates"], "create()", "INVALID_QUERY");
    return await this.#create(input, { mode: options.skipDuplicates ? "skipDuplicates" : undefined });
  }

  async upsert(input: unknown, options = {}): Promise<Row | Row[] | null> {
    refuseClauses(this.state, ["joins()"], "upsert()");
    return await this.#create(input, { conflict: toConflict(this.state, options) });
  }

  async insert(rows: unknown): Promise<number> {
    if (typeof rows !== "object" || rows === null || !(Symbol.iterator in rows || Symbol.asyncIterator in rows)) {
      throw invalidQuery(`insert() takes a list or an iterable of rows, not ${describe(rows)}.`);
    }
    this.#checkCanStore(Infinity);
    const unit = new UnitOfWork();
    return await this.#runOwned(
      unit,
      greatest(needOfPlugins(this.context, "create"), this.#mayUseSeveralTables ? "several steps" : "one write"),
      (context) => insertAll(context, this.state, unit, rows as Iterable<unknown>),
    );
  }

  async updateEach(list: unknown): Promise<number> {
    const { context, state } = this;
    checkWritable(state, "update");
    refuseClauses(state, ["limit()", "offset()"], "updateEach()");
    const [records, unit] = [draftEach(state, list), new UnitOfWork()];
    if (records.length === 0) return 0;
    const isOne = isOneUpdate(state.model, records) && !this.#mayUseSeveralTables;
    const need = greatest(needOfPlugins(context, "update"), isOne ? "one write" : "several steps");
    return await runUnit(context, state, unit, need, (context) => updateEach(context, state, unit, records));
  }

  returning(...names: string[]): ReturningBuilder {
    const { context, state } = this;
    if (state.model.anyColumn) throw invalidQuery("returning() needs a model. For a bare table, use db.raw().");
    refuseClauses(state, ["preload()"], "A chain before returning()");
    const members = names.length === 0
      ? [...state.model.members.values()]
      : names.flat().map((name) => memberOf(state.model, name, "return"));
    return new ReturningBuilder(context, state, members.flatMap(fieldsOf));
  }

  save(input: unknown): Promise<Row | Row[] | null> {
    const { state } = this;
    const need = greatest(
      needOfHooks(this.context, state.model, "create"),
      needOfHooks(this.context, state.model, "update"),
      toList(input).length > 1 && "several steps",
    );
    const unit = new UnitOfWork(true);
    return this.#store(input, unit, need, async (context, records) => {
      const stored = await findExisting(context, state, records);
      if (isConditional(state)) {
        const allowed = await findStored(context, state, state.model.key, [...stored.keys()]);
        if (allowed.size < stored.size) throw new RecordNotFoundError(state.model.name);
      }
      const updates = [...stored].map(([record, previous]) => ({
        record,
        previous,
        changes: editsOf(unit, state.model, record, previous),
      }));
      const fresh = records.filter((record) => !stored.has(record));
      checkNeverStored(state.model, fresh);
      for (const record of fresh) checkIsNoKeylessCopy(state.model, record);
      await checkIsNoRoundedCopy(context, state, fresh);
      await createRecords(context, state, unit, fresh);
      for (const update of updates) {
        unit.progress.set(update.record, "stored");
        await updateRecord(context, update.previous.deletedAt ? { ...state, unscoped: true } : state, unit, update);
      }
    });
  }

  update(changes: unknown): Promise<number> {
    return updateWhere(this.context, this.state, changes, false);
  }

  updateColumns(changes: unknown): Promise<number> {
    return updateWhere(this.context, this.state, changes, true);
  }

  restore(): Promise<number> {
    return restoreWhere(this.context, this.state);
  }

  async delete(...unexpected: unknown[]): Promise<number> {
    if (unexpected.length > 0) {
      throw invalidQuery("delete() takes no argument. Use where(…).delete() or of(record).delete().");
    }
    return await deleteWhere(this.context, this.state);
  }

  async firstOrInit(condition: unknown = {}, fallbacks: Fallbacks = {}): Promise<Row> {
    const { query, initial } = this.#seeking(condition, fallbacks);
    const { model } = this.state;
    const found = await query.first();
    return found ? assign(model.fields.values(), found, overlay(model, fallbacks.assign)) : initial;
  }

  async firstOrCreate(condition: unknown = {}, fallbacks: Fallbacks = {}): Promise<Row> {
    const { query, initial } = this.#seeking(condition, fallbacks);
    const { context, state } = this;
    const plain = {
      ...sibling(state, state.model),
      table: state.table,
      unscoped: state.unscoped,
      owned: state.owned,
      owner: state.owner,
    };
    const { inTransaction } = context.session();
    let found = await query.first();
    try {
      // A savepoint keeps a lost race from failing the caller's transaction.
      const create = (context: WriteContext) => new WriteBuilder(context, plain).create(initial) as Promise<Row>;
      if (!found) return await (inTransaction ? context.atomically(state.options, create) : create(context));
    } catch (error) {
      // A locking read sees the winner's row, which the transaction's snapshot may not.
      found = error instanceof UniqueViolationError ? await (inTransaction ? query.forShare() : query).first() : null;
      if (!found) throw error;
    }
    return fallbacks.assign ? await this.derive(plain).of(found).update(fallbacks.assign) : found;
  }

  #seeking(condition: unknown, fallbacks: Fallbacks): { query: WriteBuilder; initial: Row } {
    checkOptions(fallbacks, ["attrs", "assign"], "firstOrInit() and firstOrCreate()", "INVALID_QUERY");
    const query: WriteBuilder = this.where(condition).primary();
    const { state } = query;
    if (!state.where && !state.scoped) throw invalidQuery("firstOrInit() and firstOrCreate() need a condition.");
    checkWritable(state, "find or create");
    if (state.selection || state.preloads.length > 0) {
      throw invalidQuery(
        "firstOrInit() and firstOrCreate() cannot select or preload. Load the record again afterwards.",
      );
    }
    const initial = overlay(
      state.model,
      fallbacks.attrs,
      fixedValues(state),
      state.owned ?? undefined,
      fallbacks.assign,
    );
    return { query: this.derive(onTableOf(state, initial)), initial };
  }

  #create(input: unknown, how: Partial<Pick<WriteOperation, "conflict" | "mode">>): Promise<Row | Row[] | null> {
    const { context, state } = this;
    const unit = new UnitOfWork();
    const need = greatest(
      needOfHooks(context, state.model, "create"),
      this.#mayUseSeveralTables && toList(input).length > 1 && "several steps",
      !!how.mode && "one write",
    );
    return this.#store(input, unit, need, (context, records) => {
      // The row of an upsert may have related rows already.
      if (how.conflict) { for (const record of records) unit.before.set(record, {}); }
      return createRecords(context, state, unit, records, how);
    });
  }

  get #mayUseSeveralTables(): boolean {
    return typeof this.state.model.options.table === "function";
  }

  #checkCanStore(count: number): void {
    const { state } = this;
    if (state.model.anyColumn) throw invalidQuery("Inserting needs a model. For a bare table, use db.exec().");
    if (state.owned === null) {
      throw invalidQuery(
        "A record that is written through this related() query would not be linked. Use association(…).append().",
      );
    }
    checkWritable(state, "write");
    refuseClauses(state, count > (state.limit ?? Infinity) ? ["limit()"] : ["offset()"], "A write of given records");
  }

  /** Runs a write of records, unless their owner fails the conditions of the chain that `related` was called on. */
  #runOwned<T>(unit: UnitOfWork, need: Need, work: (context: WriteContext) => Promise<T>): Promise<T> {
    const { owner } = this.state;
    return runUnit(this.context, this.state, unit, need, async (context) => {
      if (owner && !await new WriteBuilder(context, owner).exists()) throw new RecordNotFoundError(owner.model.name);
      return await work(context);
    });
  }

  /** Copies one record or a list, runs `work` on the copies, and returns them in the same form. */
  async #store(
    input: unknown,
    unit: UnitOfWork,
    least: Need,
    work: (context: WriteContext, records: Row[]) => Promise<unknown>,
  ): Promise<Row | Row[] | null> {
    const { state } = this;
    this.#checkCanStore(toList(input).length);
    const drafts = new Drafts();
    const records = drafts.copyAll(state.model, toList(input));
    for (const record of records) applyChain(state, record);
    const distinct = drafts.hasRepeats ? [...new Set(records)] : records;
    const need = drafts.hasRelations ? "several steps" : least;
    // Otherwise the one statement checks its own values before it is sent.
    if (need !== "nothing" || unit.updatesNested) drafts.checkTypes();
    if (drafts.hasRelations) { for (const record of distinct) unit.progress.set(record, "started"); }
    if (records.length > 0) await this.#runOwned(unit, need, (context) => work(context, distinct));
    const stored = unit.skipped.size > 0 ? records.filter((record) => !unit.skipped.has(record)) : records;
    return Array.isArray(input) ? stored : stored[0] ?? null;
  }
}

limitArguments(
  WriteBuilder.prototype,
  {
    create: 2,
    insert: 1,
    updateEach: 1,
    upsert: 2,
    save: 1,
    update: 1,
    updateColumns: 1,
    restore: 0,
    firstOrInit: 2,
    firstOrCreate: 2,
  },
  "INVALID_QUERY",
  { async: true },
);
