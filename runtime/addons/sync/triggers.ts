import type { Undo } from "./engines/contract.js";
import type { TablePair } from "./table-pair.js";
import { undoing, type SyncRun } from "./run.js";

/** A copy, two rounds of repairs, and one that must find nothing. */
export const LAST_ROUND = 3;

/** Lets the target's triggers act on the copy, and keeps them out of the repair of what they changed. */
export class TriggerControl {
  private readonly run: SyncRun;
  private readonly suspended = new Map<TablePair, Undo | undefined>();

  constructor(run: SyncRun) {
    this.run = run;
  }

  /** To be called before each write. */
  async before(pair: TablePair): Promise<void> {
    const { run, suspended } = this;
    const { database, model, table } = pair.target;
    const suspend = database.engine.suspendTriggers?.bind(database.engine);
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

  around(work: () => Promise<void>): Promise<void> {
    return undoing(work, async () => {
      for (const undo of this.suspended.values()) await undo?.();
    });
  }
}
