/** Defers foreign keys and suspends triggers, as far as needed, while a group of tables is written. */

import type { TableName } from "../../core/schema.js";
import { checkReference } from "./check-reference.js";
import type { ColumnMapping } from "./column-mapping.js";
import type { Undo } from "./engines/contract.js";
import { nullableOf, type TableGroup } from "./plan.js";
import { undoing, type SyncRun } from "./run.js";
import type { TablePair } from "./table-pair.js";

export class GroupWriter {
  /** Columns that are left for the next round, where the checks cannot be put off. */
  readonly later = new Set<ColumnMapping>();
  readonly run: SyncRun;
  readonly group: TableGroup;
  private readonly suspended = new Map<TablePair, Undo | undefined>();
  private undo: Undo | undefined;
  private relaxed = false;

  constructor(run: SyncRun, group: TableGroup) {
    this.run = run;
    this.group = group;
  }

  /** Whether a foreign key's refusal may be for want of the rights to defer it. */
  get cannotDefer(): boolean {
    return this.relaxed && !this.undo;
  }

  /** For when a foreign key has refused a write, as most never do. Returns whether the write is worth another try. */
  async relax(): Promise<boolean> {
    const { run, group } = this;
    if (this.relaxed || group.cycle.length === 0) return false;
    this.relaxed = true;
    if (await this.defer([])) return true;
    for (const reference of run.round === 0 ? group.cycle : []) {
      const names = nullableOf(reference);
      for (const mapping of reference.child?.mappings ?? [])
        if (names.includes(mapping.to.property)) this.later.add(mapping);
    }
    return this.later.size > 0;
  }

  /** Puts off the checks among the group's tables and `others`. Returns whether this call did. */
  async defer(others: readonly TableName[]): Promise<boolean> {
    const { pairs } = this.group;
    if (this.undo) return false;
    const tables = [...pairs.map(({ target }) => target.model), ...others];
    this.undo = await this.run.tryChange((query) =>
      this.run.plan.engine.deferForeignKeys(query, tables),
    );
    return this.undo !== undefined;
  }

  /** To be called before each write. Triggers act on the copy, but not on the repair of what they changed. */
  async beforeWrite(pair: TablePair): Promise<void> {
    const { run, suspended } = this;
    const { model, table } = pair.target;
    const suspend = run.plan.engine.suspendTriggers?.bind(run.plan.engine);
    const triggered = run.plan.triggered.has(pair);
    if (run.round > 0 && !suspended.has(pair)) {
      suspended.set(
        pair,
        triggered && suspend
          ? await run.tryChange((query) => suspend(query, model))
          : undefined,
      );
      if (!run.unfinished.has(pair))
        run.warnings.add(
          `${table.name}: the target's triggers or foreign keys changed copied rows, which were put back` +
            (suspended.get(pair) ? " with this table's triggers off" : ""),
        );
    }
    if (triggered && !suspended.get(pair)) run.triggersRan();
  }

  /** Runs the group's writes, and then brings its foreign keys and triggers back in force. */
  around(work: () => Promise<void>): Promise<void> {
    const { run, group } = this;
    const checked = async (): Promise<void> => {
      await work();
      for (const reference of this.undo ? run.plan.references : []) {
        if (group.pairs.some((pair) => pair === reference.child))
          await checkReference(run, reference);
        else if (
          run.plan.engine.deferringSkipsChecks &&
          group.pairs.some((pair) => pair === reference.parent)
        )
          run.unchecked.add(reference);
      }
    };
    return undoing(
      () => undoing(checked, () => this.undo?.()),
      async () => {
        for (const undo of this.suspended.values()) await undo?.();
      },
    );
  }
}
