import type {
  PoolConnection,
  Query,
  Connection as RawConnection,
} from "mysql2";
import { ValidationError } from "../../errors.js";
import { sizeOfValues } from "../../values/size.js";
import type {
  Connection,
  Cursor,
  Result,
  RunContext,
  Statement,
} from "../dialect.js";
import { dropLink, killQuery } from "./cancel.js";
import { cursorOver } from "./cursor.js";
import { endsConnection } from "./errors.js";
import {
  ask,
  hasValueOptions,
  optionsFor,
  resultOf,
  type Callback,
} from "./exchange.js";
import {
  MAX_PLACEHOLDERS,
  textFor,
  withValuesInline,
  type MysqlServer,
} from "./server.js";

/** The server allows 16,382 across all its clients. */
const MAX_PREPARED = 128;
const MAX_KEPT_LENGTH = 100_000;
const NOT_PREPARABLE = 1295;
/** The server has no room for another prepared statement, or a schema change has spoilt this one. */
const PREPARE_ANEW = new Set([1461, 1615]);

export class MysqlConnection implements Connection {
  readonly server: MysqlServer;
  lost = false;
  private readonly raw: RawConnection;
  private readonly identity: unknown;
  private readonly pooled: boolean;
  private readonly configured: boolean;
  /** The texts that are prepared, oldest first. */
  private readonly prepared = new Set<string>();
  private transient: string | undefined;

  constructor(
    raw: RawConnection,
    server: MysqlServer,
    identity: unknown,
    pooled: boolean,
  ) {
    this.raw = raw;
    this.server = server;
    this.identity = identity;
    this.pooled = pooled;
    this.configured = hasValueOptions(raw);
    const lose = (): unknown => (this.lost = true);
    raw.on("error", lose).on("end", lose);
  }

  run(
    statement: Statement,
    context: RunContext,
    isRetry = false,
  ): Promise<Result> {
    if (statement.effect === "control") return this.ask(statement.text);
    return new Promise((resolve, reject) => {
      this.execute(statement, context, (error, result, fields) => {
        if (!error)
          return resolve(resultOf(result, fields as unknown[] | undefined));
        const { errno = 0 } = error as { errno?: number };
        if (errno === NOT_PREPARABLE && statement.values.length === 0)
          resolve(this.ask(statement.text));
        else if (!isRetry && this.clearsWay(error, statement))
          resolve(this.run(statement, context, true));
        else reject(this.noted(error));
      });
    });
  }

  openCursor(statement: Statement, context: RunContext): Cursor {
    // Dropping the connection is the only way to skip the rest of a result.
    const abandon =
      this.pooled && !context.inTransaction
        ? (): void => {
            this.destroy();
          }
        : undefined;
    const start = (): Cursor =>
      cursorOver(this.raw, () => this.execute(statement, context), abandon);
    let cursor = start();
    return {
      blocksApp: true,
      // Preparing fails before the first row, so none is given twice.
      read: async (count) => {
        try {
          return await cursor.read(count);
        } catch (error) {
          if (!this.clearsWay(error, statement)) throw error;
          return (cursor = start()).read(count);
        }
      },
      // Nobody would ever answer a wait for the rest of its rows.
      close: () => (this.lost ? undefined : cursor.close()),
    };
  }

  async inTransaction(): Promise<boolean> {
    return !this.lost && (await this.ask("DO 0")).inTransaction === true;
  }

  cancel(): Promise<void> {
    return killQuery(this.raw, this.identity);
  }

  destroy(): void {
    this.lost = true;
    dropLink(this.raw);
  }

  release(discard = false): void {
    if (discard || this.lost) this.destroy();
    else if (this.pooled) (this.raw as PoolConnection).release();
  }

  private ask(text: string): Promise<Result> {
    return ask(this.raw, text).catch((error: Error) =>
      Promise.reject(this.noted(error)),
    );
  }

  /** A pool can spare a connection that may be sound. The app's only one is lost when mysql2 says so. */
  private noted(error: Error & { fatal?: boolean }): Error {
    this.lost ||= this.pooled ? endsConnection(error) : error.fatal === true;
    return error;
  }

  /** Forgets every prepared statement if that lets this one run. A procedure may have failed so after a write. */
  private clearsWay(error: unknown, { text }: Statement): boolean {
    if (
      !PREPARE_ANEW.has((error as { errno?: number }).errno ?? 0) ||
      /\b(call|begin)\b/i.test(text)
    )
      return false;
    for (const prepared of this.prepared) this.unprepare(prepared);
    return true;
  }

  private execute(
    statement: Statement,
    { prepare }: RunContext,
    done?: Callback,
  ): Query {
    const inline = statement.values.length > MAX_PLACEHOLDERS;
    const fitted = textFor(statement, this.server);
    const text = inline ? withValuesInline(fitted, statement.values) : fitted;
    // The server would answer by dropping the connection.
    if (
      text.length + (inline ? 0 : sizeOfValues(statement.values)) >
      this.server.maxPacket
    ) {
      throw new ValidationError(
        "the statement is larger than the server's max_allowed_packet; split it, or raise that setting",
      );
    }
    if (
      this.server.emptyIsNull &&
      statement.effect === "write" &&
      statement.values.includes("")
    )
      throw new ValidationError(
        "this session would store empty text as NULL; pass null, or take EMPTY_STRING_IS_NULL out of its sql_mode",
      );
    this.makeRoomFor(text, prepare && text.length <= MAX_KEPT_LENGTH);
    const values = (inline ? [] : statement.values) as never[];
    const { effect } = statement;
    // mysql2 spends more on merging options than on the rest of a small statement, so they are left out on no need.
    const plain =
      effect !== "raw" &&
      (this.configured ||
        (effect === "write" && !text.includes(" RETURNING ")));
    return plain
      ? this.raw.execute(text, values, done)
      : this.raw.execute(
          optionsFor(this.raw, text, effect === "raw"),
          values,
          done,
        );
  }

  /** One that is not to be kept goes when the next statement comes. */
  private makeRoomFor(text: string, keep: boolean): void {
    if (this.transient !== undefined && this.transient !== text)
      this.unprepare(this.transient);
    this.transient = keep ? undefined : text;
    if (!keep || this.prepared.has(text)) return;
    if (this.prepared.add(text).size <= MAX_PREPARED) return;
    const [oldest = ""] = this.prepared;
    this.unprepare(oldest);
  }

  private unprepare(text: string): void {
    this.prepared.delete(text);
    // mysql2 keeps it under one of two keys.
    this.raw.unprepare(text);
    this.raw.unprepare(optionsFor(this.raw, text, false) as never);
  }
}
