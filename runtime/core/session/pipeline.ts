/** Sends several statements in one round trip, on a connection that can. */

import type { Result, Statement } from "../dialect.js";
import type { Connection, RunContext } from "../driver.js";
import { translate, type SessionInfo } from "./server-state.js";
import type { CallOptions } from "./settings.js";

/** Keeps one write to the socket from holding up the event loop. */
const MAX_CALLS = 1000;

/** A statement of a transaction, from when it joins the queue. */
export interface QueuedCall {
  readonly session: SessionInfo;
  readonly statement: Statement;
  readonly options: CallOptions | undefined;
  /** Set once it has been sent, which may be before its turn. */
  sent?: Promise<Result>;
}

/** What `Connection.pipeline` does, with a round trip for each statement and no transaction of its own. */
export async function runInTurn(
  connection: Connection,
  statements: readonly Statement[],
  context: RunContext,
  onResult: (result: Result) => void,
): Promise<void> {
  for (const statement of statements)
    onResult(await connection.run(statement, context));
}

/** Stops at the first failure. `onResult` is told each statement's position. */
export async function runAll(
  connection: Connection,
  statements: readonly Statement[],
  context: RunContext,
  onResult: (result: Result, at: number) => void,
): Promise<void> {
  let done = 0;
  const take = (result: Result): void => onResult(result, done++);
  try {
    await (connection.pipeline?.(statements, context, take) ??
      runInTurn(connection, statements, context, take));
  } catch (cause) {
    throw statements[done]?.explain?.(cause) ?? cause;
  }
}

/** Whether `next` may be sent behind `calls`. A request to cancel stops whichever is running, so all must stop for the same reasons. */
export function canFollow(
  calls: readonly QueuedCall[],
  next: QueuedCall,
): boolean {
  const [{ session, statement, options }] = calls as [QueuedCall];
  const { canPipeline } = session.state.dialect;
  return (
    calls.length < MAX_CALLS &&
    next.options?.signal === options?.signal &&
    next.options?.timeout === options?.timeout &&
    canPipeline?.(statement) === true &&
    canPipeline(next.statement)
  );
}

/**
 * Sends what the transaction has put off, and then `calls`, and sets their `sent`. After a failure the server skips the
 * rest. It returns when all have ended.
 */
export function sendInTransaction(
  { state, transaction, context }: SessionInfo,
  calls: readonly QueuedCall[],
): Promise<void> {
  const { root, connection } = transaction!;
  const groups = calls.map(
    ({ session, statement }) =>
      session.context.settings?.around(statement, root.settings) ?? [statement],
  );
  const deferred = root.deferred.splice(0);
  const statements = deferred.map(({ statement }) => statement);
  const results: Result[] = [];
  const ends = new Map<number, () => void>();
  const rejections: ((cause: unknown) => void)[] = [];
  calls.forEach((call, at) => {
    const group = groups[at]!;
    const position = statements.length + group.indexOf(call.statement);
    const last = statements.push(...group) - 1;
    call.sent = new Promise((resolve, reject) => {
      ends.set(last, () => resolve(results[position]!));
      rejections.push(reject);
    });
    // Its caller looks at it only in its turn.
    call.sent.catch(() => undefined);
  });
  const all = runAll(connection, statements, context, (result, at) => {
    results.push(result);
    deferred[at]?.onResult?.();
    ends.get(at)?.();
  });
  all.catch((cause: unknown) => {
    // Without its BEGIN or SAVEPOINT, later work would commit alone or be undone to the wrong point.
    if (results.length < deferred.length)
      root.abortedBy ??= translate(state, cause);
    for (const reject of rejections) reject(cause);
  });
  return all;
}
