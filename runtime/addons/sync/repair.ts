import type { Undo } from "./engines/contract.js";
import type { Pair } from "./pair.js";
import { undoing, type Run } from "./run.js";

/** A copy, two rounds of repairs, and one that must find nothing. */
export const LAST_ROUND = 3;

/** Lets the target's triggers act on the copy, and keeps them out of the repair of what they changed. */
export class Repair {
  private readonly run: Run;
  private readonly suspended = new Map<Pair, Undo | undefined>();

  constructor(run: Run) {
    this.run = run;
  }

  /** To be called before each write. */
  async before(pair: Pair): Promise<void> {
    const { run, suspended } = this;
    const { engine, model, table } = pair.target;
    const suspend = engine.copying.suspendTriggers?.bind(engine.copying);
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
