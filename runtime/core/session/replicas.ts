import type { MaybePromise } from "../dialect.js";
import { ConflictError, ConnectionError } from "../errors.js";
import { warn } from "./server-state.js";
import { Session, type ReadRouter } from "./session.js";

/** How long a replica that failed is skipped. */
const SKIP_MS = 5000;

/** Takes the replicas in turn, and the primary when none answers. Repeating a read is always safe. */
export class Replicas implements ReadRouter {
  readonly primary: Session;
  private readonly replicas: readonly Session[];
  private readonly skipUntil = new Map<Session, number>();
  private turn = 0;

  constructor(primary: Session) {
    this.primary = primary;
    this.replicas = primary.state.replicas.map((state) => new Session(state));
  }

  async read<T>(work: (session: Session) => MaybePromise<T>): Promise<T> {
    const first = (this.turn = (this.turn + 1) % this.replicas.length);
    for (const replica of [
      ...this.replicas.slice(first),
      ...this.replicas.slice(0, first),
    ]) {
      if (!this.mayTry(replica)) continue;
      try {
        const result = await work(replica);
        this.skipUntil.delete(replica);
        return result;
      } catch (error) {
        if (error instanceof ConnectionError) this.skip(replica, error);
        // A replica also cancels reads that conflict with the changes that it is applying.
        else if (!(error instanceof ConflictError)) throw error;
      }
    }
    return work(this.primary);
  }

  /** Warns once for each outage, or a mistyped URL would load the primary for ever without a sign. */
  private skip(replica: Session, { message }: Error): void {
    if (!this.skipUntil.has(replica) && !replica.state.closed)
      warn(
        `replicas[${this.replicas.indexOf(replica)}] is passed over until it answers again: ${message}`,
      );
    this.skipUntil.set(replica, performance.now() + SKIP_MS);
  }

  /** After that time, one call finds out whether a replica is back while the others still skip it. */
  private mayTry(replica: Session): boolean {
    const until = this.skipUntil.get(replica);
    if (until === undefined) return true;
    if (performance.now() < until) return false;
    this.skipUntil.set(replica, performance.now() + SKIP_MS);
    return true;
  }
}
