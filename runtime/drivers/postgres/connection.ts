import type { MaybePromise, Result, Statement } from "../../core/dialect.js";
import type { Connection, RunContext } from "../../core/driver.js";
import { TransactionError } from "../../core/errors.js";
import {
  BatchConnection,
  isPrelude,
  type OnResult,
  type ServerFacts,
} from "../../dialects/postgres/batch-connection.js";
import {
  checkServerVersion,
  control,
  isGenerated,
} from "../../dialects/postgres/server.js";
import { typeGuard } from "../../dialects/postgres/type-guard.js";
import { isBytes } from "../../core/values/realm.js";
import { toBuffer } from "../../core/values/bytes.js";
import { stateOf } from "../../dialects/postgres/errors.js";
import {
  keyOf,
  StatementNames,
} from "../../dialects/postgres/statement-names.js";
import { connectionEnded } from "../connection-errors.js";
import { requestCancel } from "./cancel.js";
import type { Options, Pool, Query, Rows, Socket, Sql } from "./client.js";
import { normalize } from "./errors.js";

/** Under this type a value skips the app's serializers, and the server still infers its real type. */
const UNKNOWN = 705;
const MAX_PREPARED = 2000;
const NO_RESULT: Result = { rows: [], count: 0 };
const UNNAMED = { simple: false, prepare: false };
const NAMED = { simple: false, prepare: true };

const asText = (): null => null;
const ignore = (): void => undefined;

/** Shared by a pool and its transactions and reserved connections. */
interface PoolFacts extends ServerFacts {
  readonly options: Options;
  readonly names: StatementNames;
  /** The text to prepare for each name. Null for a statement that must not be. */
  readonly texts: Map<string, string | null>;
}

/** A batch on its way: the results that have come before its last. */
interface Sent {
  readonly before: Result[];
  readonly last: Promise<Result>;
}

export type Acquire = (onlyReads: boolean) => MaybePromise<Connection>;

const pools = new WeakMap<Options, PoolFacts>();

export function connectionsOf(sql: Sql | Pool, options: Options): Acquire {
  const known = pools.get(options);
  const facts = known ?? {
    options,
    names: new StatementNames(),
    texts: new Map(),
  };
  pools.set(options, facts);
  const checkVersion = (): void =>
    checkServerVersion(options.parameters.server_version ?? "");
  if (!("reserve" in sql)) {
    checkVersion();
    const connection = new PostgresJsConnection(sql, facts, true);
    return () => {
      if (connection.lost) throw connectionEnded("PostgreSQL");
      return connection;
    };
  }
  let checked = false;
  const reserve = (): Promise<Connection> =>
    sql.reserve().then(
      (reserved) => {
        try {
          if (!checked) checkVersion();
        } catch (error) {
          reserved.release?.();
          throw error;
        }
        checked = true;
        return new PostgresJsConnection(reserved, facts, false);
      },
      (error: unknown) => {
        throw normalize(error);
      },
    );
  // On the pool itself a statement shares its connection with the app's, which a request to cancel could hit.
  return (onlyReads) =>
    onlyReads && checked
      ? new PostgresJsConnection(sql, facts, false)
      : reserve();
}

class PostgresJsConnection extends BatchConnection {
  private sql: Sql;
  private readonly pool: PoolFacts;
  /** Known once a statement has run. */
  private socket: Socket | undefined;
  /** Oldest first. */
  private readonly running: Query<unknown>[] = [];
  private hasOwnScope = false;

  constructor(sql: Sql, pool: PoolFacts, shared: boolean) {
    super(pool, shared);
    this.sql = sql;
    this.pool = pool;
  }

  async inTransaction(): Promise<boolean> {
    if (this.lost) return false;
    // On its reserved connection the app may have sent a BEGIN without waiting for it.
    if (this.shared && !this.sql.savepoint) await this.send([control("")]);
    return !this.isIdle();
  }

  /** A pooler makes up the process id that it gives a client. */
  async isBehindPooler(): Promise<boolean> {
    const { rows } = await this.send([
      control("SELECT pg_backend_pid()", true),
    ]);
    return Number(rows[0]?.[0]) !== (rows as Rows).state.pid;
  }

  async cancel(): Promise<void> {
    const [query] = this.running;
    const { options } = this.pool;
    const socket = query?.connection;
    // Only postgres.js can make the app's kind of socket, or wait for a statement of the app's that is ahead of this one.
    await (!socket || this.shared || options.socket
      ? query?.cancel()
      : requestCancel(socket, options));
  }

  destroy(): void {
    this.lost = true;
    (this.running[0]?.connection ?? this.socket)?.destroy();
  }

  release(discard = false): void {
    if (discard) this.destroy();
    if (!this.shared) this.sql.release?.();
  }

  protected send(
    statements: readonly Statement[],
    context?: RunContext,
    onResult?: OnResult,
  ): Promise<Result> {
    if (
      this.sql.savepoint &&
      !this.hasOwnScope &&
      statements[0]!.begins === "savepoint"
    )
      return this.openScope().then(() =>
        this.send(statements, context, onResult),
      );
    const batches = statements.length > 1 ? batchesOf(statements) : undefined;
    if (batches && batches.length > 1) return this.sendEach(batches, onResult);
    const last = statements[statements.length - 1]!;
    const text = context && this.preparedText(last, context);
    if (!text) return this.sendBatch(statements, onResult);
    // Held back, since a failure may have them all run again.
    const results: Result[] = [];
    const report = (): void => results.forEach((each) => onResult?.(each));
    return this.sendBatch(statements, (each) => results.push(each), text).then(
      (result) => (report(), result),
      (error: unknown) => {
        const { names } = this.pool;
        if (!this.isIdle() || !names.mayBeStale(stateOf(error))) {
          report();
          throw error;
        }
        return this.sendBatch(statements, onResult).then((result) => {
          names.retire(keyOf(last, context));
          return result;
        });
      },
    );
  }

  private isIdle(): boolean {
    return this.socket ? this.socket.status === "I" : !this.shared;
  }

  /**
   * postgres.js fails a transaction for any failed statement of its own, even one that a savepoint has undone. So from
   * our first savepoint on, statements go through one of its savepoints, which lasts as long as the transaction.
   */
  private async openScope(): Promise<void> {
    try {
      this.sql = await new Promise((resolve, reject) => {
        this.sql.savepoint!(
          (inner) => (resolve(inner), new Promise(ignore)),
        ).catch(reject);
      });
    } catch (error) {
      throw this.failure(error);
    }
    this.hasOwnScope = true;
  }

  /** Only outside transactions, where a statement that a schema change has invalidated can be run again. */
  private preparedText(
    statement: Statement,
    context: RunContext,
  ): string | null | undefined {
    if (
      !context.prepare ||
      context.inTransaction ||
      !this.isIdle() ||
      !isGenerated(statement)
    )
      return undefined;
    const { names, texts } = this.pool;
    const name = names.of(keyOf(statement, context));
    if (name === undefined) return undefined;
    let text = texts.get(name);
    if (text === undefined) {
      if (texts.size >= MAX_PREPARED) texts.clear();
      // postgres.js names a statement by its text, and cannot keep a guard as old as the statement.
      text = typeGuard(statement) ? null : `${statement.text} /* ${name} */`;
      texts.set(name, text);
    }
    return text;
  }

  /** Once a transaction is open, a failure makes the server refuse the batches behind it. */
  private async sendEach(
    batches: readonly Statement[][],
    onResult: OnResult = ignore,
  ): Promise<Result> {
    const start = (batch: readonly Statement[]): Sent => {
      const before: Result[] = [];
      const last = this.sendBatch(batch, (each) => before.push(each));
      last.catch(ignore);
      return { before, last };
    };
    const sent: Sent[] = [];
    for (let at = 0; ; at++) {
      const upTo = this.isIdle() ? at + 1 : batches.length;
      sent.push(...batches.slice(sent.length, upTo).map(start));
      const { before, last } = sent[at]!;
      try {
        await last;
      } catch {
        await Promise.allSettled(sent.map((each) => each.last));
      }
      for (const result of before) onResult(result);
      if (at === batches.length - 1) return last;
      onResult(await last);
    }
  }

  /** `prepared` is the last statement's text, if that is to be prepared. */
  private sendBatch(
    statements: readonly Statement[],
    onResult?: OnResult,
    prepared?: string,
  ): Promise<Result> {
    const { sql, running } = this;
    const last = statements.length - 1;
    const queries = statements.map(({ text, values }, at) =>
      sql
        .unsafe(
          at === last && prepared ? prepared : text,
          values.map((value) => sql.typed(toText(value), UNKNOWN)),
          at === last && prepared ? NAMED : UNNAMED,
        )
        .values()
        .parsers(asText)
        .transform(false),
    );
    const query: Query<Rows | Rows[]> =
      last === 0 ? queries[0]! : sql.batch(queries);
    running.push(query);
    const ended = (): void => {
      void running.splice(running.indexOf(query), 1);
      // The pool's own handle holds no connection.
      if (!("reserve" in sql)) this.socket = query.connection ?? this.socket;
    };
    return query.then(
      (answer) => {
        ended();
        if (last === 0) return this.resultOf(statements[0]!, answer as Rows);
        const all = answer as Rows[];
        for (let at = 0; at < last; at++)
          onResult?.(this.resultOf(statements[at]!, all[at]!));
        return this.resultOf(statements[last]!, all[last]!);
      },
      (error: { index?: number }) => {
        ended();
        // A failed batch keeps no results. `batchesOf` sees to it that none of these is wanted.
        const done = Math.min(error.index ?? 0, last);
        for (let at = 0; at < done; at++) onResult?.(NO_RESULT);
        throw this.failure(error);
      },
    );
  }

  private resultOf({ effect }: Statement, rows: Rows): Result {
    return {
      rows,
      count: rows.count ?? 0,
      fields:
        effect === "raw" || effect === "control"
          ? (rows.columns ?? []).map(({ name, type }) => ({
              name,
              dataTypeID: type,
            }))
          : [],
      rolledBack: rows.command === "ROLLBACK",
      inTransaction: !this.isIdle(),
    };
  }

  private failure(cause: unknown): unknown {
    const error = normalize(cause);
    // The app has ended its transaction or reservation, so the socket may be someone else's now.
    if (error instanceof TransactionError) this.socket = undefined;
    this.lost ||= Boolean(this.socket?.closed);
    return error;
  }
}

function toText(value: unknown): string | null {
  if (value === null || typeof value === "string") return value;
  return isBytes(value)
    ? `\\x${toBuffer(value).toString("hex")}`
    : (value as number | bigint).toString();
}

/** One for each statement whose result is wanted, with the steps before it. The last also takes those after it. */
function batchesOf(statements: readonly Statement[]): Statement[][] {
  const batches: Statement[][] = [];
  let steps: Statement[] = [];
  for (const statement of statements) {
    steps.push(statement);
    const { effect, returnsRows } = statement;
    if (isPrelude(statement) || (effect === "control" && !returnsRows))
      continue;
    batches.push(steps);
    steps = [];
  }
  batches.push([...(batches.pop() ?? []), ...steps]);
  return batches;
}
