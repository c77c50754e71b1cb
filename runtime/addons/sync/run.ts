import type { Undo } from "./engines/contract.js";
import type { Query } from "../../core/dialect.js";
import {
  ConstraintError,
  QueryError,
  ValidationError,
} from "../../core/errors.js";
import { queryOn } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import type { CallOptions } from "../../core/session/settings.js";
import { checkSignal } from "../../core/session/signals.js";
import { transact } from "../../core/session/transaction.js";
import type { TablePair } from "./table-pair.js";
import { mayChange, type SyncPlan, type TargetForeignKey } from "./plan.js";
import type { Counts, ReplicateOptions, SyncProgress } from "./types.js";

/** A copy, two rounds of repairs, and one that must find nothing. */
export const LAST_ROUND = 3;

export interface Tally extends Counts {
  /** The target's keys of the updated rows whose key it spelled in another way. */
  readonly respelled: Set<string>;
}

/** The state of one copy, inside the source's snapshot and the target's transaction. */
export class SyncRun {
  readonly source: Session;
  readonly target: Session;
  readonly plan: SyncPlan;
  readonly options: ReplicateOptions;
  readonly call: CallOptions;
  readonly warnings = new Set<string>();
  /** The tables that may still differ from their source. */
  readonly mayDiffer: Set<TablePair>;
  /** Tables whose rows went in with references left for the next round. */
  readonly unfinished = new Set<TablePair>();
  /** Foreign keys that the engine may have let pass. */
  readonly unchecked = new Set<TargetForeignKey>();
  /** Tables that a write to another row may have changed, so that this run's own counts can be off. */
  readonly changedIndirectly = new Set<TablePair>();
  /** What the first comparison of each table found. */
  readonly counts = new Map<TablePair, Counts>();
  /** What the latest one did. */
  readonly tallies = new Map<TablePair, Tally>();
  /** Whether the transaction is the caller's, and so goes on afterwards. */
  readonly nested: boolean;
  /** Round 0 copies. Later ones put right what the target changed by itself. */
  round = 0;

  constructor(
    source: Session,
    target: Session,
    plan: SyncPlan,
    options: ReplicateOptions,
    nested: boolean,
  ) {
    this.nested = nested;
    this.source = source;
    this.target = target;
    this.plan = plan;
    this.options = options;
    this.call = { signal: options.signal };
    this.mayDiffer = new Set(plan.pairs);
  }

  get query(): Query {
    return queryOn(this.target);
  }

  /** To be called as a comparison of the table starts. */
  newTally(pair: TablePair): Tally {
    const tally = { ...noCounts(), respelled: new Set<string>() };
    this.tallies.set(pair, tally);
    if (!this.counts.has(pair)) this.counts.set(pair, tally);
    return tally;
  }

  markChanged(pair: TablePair): void {
    this.mayDiffer.add(pair);
    this.changedIndirectly.add(pair);
  }

  /** A trigger can write to any table. */
  triggersRan(): void {
    for (const pair of this.plan.pairs) this.markChanged(pair);
  }

  /** An update can reach the rows that refer to its own, and so on. */
  updateRan(pair: TablePair): void {
    const reached = new Set([pair]);
    for (const parent of reached) {
      for (const reference of this.plan.references) {
        const { child, actsOnUpdate } = reference;
        if (reference.parent !== parent || !child || !actsOnUpdate) continue;
        if (!mayChange(reference)) continue;
        reached.add(child);
        this.markChanged(child);
        if (child !== pair && this.plan.triggered.has(child))
          this.triggersRan();
      }
    }
  }

  /** Also lets timers and signals in, which an in-process engine would keep out. */
  async progress(
    pair: TablePair,
    step: SyncProgress["step"],
    done: number,
    total: number,
  ): Promise<void> {
    const table = pair.source.table.name;
    this.options.onProgress?.({ step, table, done, total });
    await new Promise((resolve) => setImmediate(resolve));
    checkSignal(this.options.signal);
  }

  attempt(work: (tx: Session) => Promise<unknown>): Promise<Error | undefined> {
    return attempt(this.target, work);
  }

  /** Makes a change that the role may lack the rights for. Undefined if it does. */
  async tryChange(
    change: (query: Query) => Promise<Undo>,
  ): Promise<Undo | undefined> {
    let session = this.target;
    let undo: Undo | undefined;
    const failure = await this.attempt(async (tx) => {
      session = tx;
      undo = await change((text, values) => queryOn(session)(text, values));
    });
    // The undo comes after the savepoint has ended.
    session = this.target;
    return failure ? undefined : undo;
  }
}

/** Runs `work` under a savepoint, and returns the database's refusal, if any, with the work undone. */
export async function attempt(
  session: Session,
  work: (tx: Session) => Promise<unknown>,
): Promise<Error | undefined> {
  try {
    await transact(session, work);
    return undefined;
  } catch (error) {
    if (
      error instanceof ConstraintError ||
      error instanceof ValidationError ||
      error instanceof QueryError
    )
      return error;
    throw error;
  }
}

/** Undoes also after a failure, since a session's settings outlive a rollback. The first failure is the one thrown. */
export async function undoing<T>(
  work: () => Promise<T>,
  undo: () => Promise<void> | undefined,
): Promise<T> {
  let result: T;
  try {
    result = await work();
  } catch (error) {
    await undo()?.catch(() => undefined);
    throw error;
  }
  await undo();
  return result;
}

export function noCounts(): Counts {
  return { inserted: 0, updated: 0, unchanged: 0, deleted: 0 };
}
