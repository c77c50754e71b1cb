import type { Undo } from "../dialects/copying.js";
import type { Query } from "../dialects/dialect.js";
import { ConstraintError, QueryError, ValidationError } from "../errors.js";
import { queryOn } from "../session/plain-sql.js";
import type { Session } from "../session/session.js";
import type { CallOptions } from "../session/settings.js";
import { checkSignal } from "../session/signals.js";
import { transact } from "../session/transaction.js";
import type { Pair } from "./pair.js";
import type { Plan, Reference } from "./plan.js";
import type { Counts, ReplicateOptions, SyncProgress } from "./types.js";

export interface Tally extends Counts {
  /** Updated rows whose key the target spelled in another way. */
  respelled: number;
}

/** The state of one copy, inside the source's snapshot and the target's transaction. */
export class Run {
  readonly source: Session;
  readonly target: Session;
  readonly plan: Plan;
  readonly options: ReplicateOptions;
  readonly call: CallOptions;
  readonly warnings = new Set<string>();
  /** The tables that may still differ from their source. */
  readonly unsure: Set<Pair>;
  /** Tables whose rows went in with references left for the next round. */
  readonly unfinished = new Set<Pair>();
  /** Foreign keys that the engine may have let pass. */
  readonly unchecked = new Set<Reference>();
  /** Round 0 copies. Later ones put right what the target changed by itself. */
  round = 0;
  private readonly tallies = new Map<Pair, Tally>();

  constructor(
    source: Session,
    target: Session,
    plan: Plan,
    options: ReplicateOptions,
  ) {
    this.source = source;
    this.target = target;
    this.plan = plan;
    this.options = options;
    this.call = { signal: options.signal };
    this.unsure = new Set(plan.groups.flatMap(({ pairs }) => pairs));
  }

  get query(): Query {
    return queryOn(this.target);
  }

  tally(pair: Pair): Tally {
    const tally = this.tallies.get(pair) ?? {
      inserted: 0,
      updated: 0,
      unchanged: 0,
      deleted: 0,
      respelled: 0,
    };
    this.tallies.set(pair, tally);
    return tally;
  }

  /** A trigger can write to any table. */
  triggersRan(): void {
    for (const { pairs } of this.plan.groups)
      for (const pair of pairs) this.unsure.add(pair);
  }

  /** Also lets timers and signals in, which an in-process engine would keep out. */
  async progress(
    pair: Pair,
    step: SyncProgress["step"],
    done: number,
    total: number,
  ): Promise<void> {
    const table = pair.source.table.name;
    this.options.onProgress?.({ step, table, done, total });
    await new Promise((resolve) => setImmediate(resolve));
    checkSignal(this.options.signal);
  }

  /** Runs `work` under a savepoint, and gives the target's refusal, if any, with the work undone. */
  async attempt(
    work: (tx: Session) => Promise<unknown>,
  ): Promise<Error | undefined> {
    try {
      await transact(this.target, work);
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

  /** Makes a change that the role may lack the rights for. Undefined if it does. */
  async tryChange(
    change: (query: Query) => Promise<Undo>,
  ): Promise<Undo | undefined> {
    let session = this.target;
    let undo: Undo | undefined;
    const refusal = await this.attempt(async (tx) => {
      session = tx;
      undo = await change((text, values) => queryOn(session)(text, values));
    });
    // The undo comes after the savepoint has ended.
    session = this.target;
    return refusal ? undefined : undo;
  }
}

/** Undoes also after a failure, since a session's settings outlive a rollback. The first failure is the one thrown. */
export async function undoing(
  work: () => Promise<void>,
  undo: () => Promise<void> | undefined,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    await undo()?.catch(() => undefined);
    throw error;
  }
  await undo();
}
