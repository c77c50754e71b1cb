import type {
  PoolConnection,
  Query,
  Connection as RawConnection,
} from "mysql2";
import { ValidationError } from "../../core/errors.js";
import { sizeOfValues } from "../../core/values/size.js";
import type { Result, Statement } from "../../core/dialect.js";
import type { Connection, Cursor, RunContext } from "../../core/driver.js";
import { readError, type Mysql2Error } from "./errors.js";
import { closeSocket, killQuery } from "./cancel.js";
import {
  isCharsetError,
  withoutCharsetMisses,
} from "../../dialects/mysql/charset-misses.js";
import { cursorOver } from "./cursor.js";
import { endsConnection } from "../../dialects/mysql/errors.js";
import {
  query,
  hasValueOptions,
  optionsFor,
  resultOf,
  type Callback,
} from "./exchange.js";
import { roundedJsonError } from "../../dialects/mysql/json.js";
import {
  MAX_PLACEHOLDERS,
  withValuesInline,
} from "../../dialects/mysql/placeholders.js";
import { parameterTypes, PreparedStatements } from "./prepared.js";
import {
  modeSettings,
  textFor,
  type MysqlServer,
} from "../../dialects/mysql/server.js";

const MAX_KEPT_LENGTH = 100_000;
const NOT_PREPARABLE = 1295;
/** The server has no room for another prepared statement, or a schema change has invalidated this one. */
const PREPARE_ANEW = new Set([1461, 1615]);
const SETS_MODE = /^\s*set\b.*sql_mode/is;

export class MysqlConnection implements Connection {
  server: MysqlServer;
  lost = false;
  private readonly raw: RawConnection;
  private readonly identity: unknown;
  private readonly pooled: boolean;
  private readonly configured: boolean;
  private readonly prepared = new PreparedStatements((text) => {
    // mysql2 keeps it under one of two keys.
    this.raw.unprepare(text);
    this.raw.unprepare(optionsFor(this.raw, text, false) as never);
  });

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

  get native(): unknown {
    return this.raw;
  }

  run(statement: Statement, context: RunContext): Promise<Result> {
    if (statement.effect === "control") return this.query(statement.text);
    const result = this.send(statement, context, true);
    return statement.effect === "raw" && SETS_MODE.test(statement.text)
      ? result.then((done) => this.readMode().then(() => done))
      : result;
  }

  openCursor(statement: Statement, context: RunContext): Cursor {
    // Dropping the connection is the only way to skip the rest of a result.
    const abandon =
      this.pooled && !context.inTransaction
        ? (): void => this.destroy()
        : undefined;
    const start = (given: Statement): Cursor =>
      cursorOver(this.raw, () => this.execute(given, context), abandon);
    let cursor = start(statement);
    return {
      blocksApp: true,
      // What is tried again fails before the first row, so none is given twice.
      read: async (count) => {
        try {
          return await cursor.read(count);
        } catch (error) {
          const retry = await this.retryFor(error, statement, context);
          if (!retry) throw error;
          return (cursor = start(retry)).read(count);
        }
      },
      // Nobody would ever answer a wait for the rest of its rows.
      close: () => (this.lost ? undefined : cursor.close()),
    };
  }

  async inTransaction(): Promise<boolean> {
    return !this.lost && (await this.query("DO 0")).inTransaction === true;
  }

  cancel(): Promise<void> {
    return killQuery(this.raw, this.identity);
  }

  destroy(): void {
    this.lost = true;
    closeSocket(this.raw);
  }

  release(discard = false): void {
    if (discard || this.lost) this.destroy();
    else if (this.pooled) (this.raw as PoolConnection).release();
  }

  private send(
    statement: Statement,
    context: RunContext,
    mayRetry: boolean,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.execute(statement, context, (error, result, fields) => {
        if (error)
          this.recover(error, statement, context, mayRetry).then(
            resolve,
            reject,
          );
        else resolve(resultOf(result, fields as unknown[] | undefined));
      });
    });
  }

  private async recover(
    error: Mysql2Error,
    statement: Statement,
    context: RunContext,
    mayRetry: boolean,
  ): Promise<Result> {
    if (error.errno === NOT_PREPARABLE && statement.values.length === 0)
      return this.query(statement.text);
    const retry = mayRetry && (await this.retryFor(error, statement, context));
    if (retry) return this.send(retry, context, false);
    throw roundedJsonError(error, statement) ?? this.checkLost(error);
  }

  /** The statement to run in place of one that failed, if the cause can be removed. */
  private async retryFor(
    error: unknown,
    statement: Statement,
    context: RunContext,
  ): Promise<Statement | undefined> {
    if (isCharsetError(error))
      return withoutCharsetMisses(statement, (trial) =>
        this.send(trial, { ...context, prepare: false }, false),
      );
    // A procedure may have failed so after a write.
    if (
      !PREPARE_ANEW.has((error as Mysql2Error).errno ?? 0) ||
      (statement.effect === "raw" && /\b(call|begin)\b/i.test(statement.text))
    )
      return undefined;
    this.prepared.clear();
    return statement;
  }

  private async readMode(): Promise<void> {
    const { rows } = await this.query("SELECT @@sql_mode");
    this.server = { ...this.server, ...modeSettings(String(rows[0]?.[0])) };
  }

  private query(text: string): Promise<Result> {
    return query(this.raw, text).catch((error: Error) =>
      Promise.reject(this.checkLost(error)),
    );
  }

  /** A pool can spare a connection that may still work. The app's only one is lost when mysql2 says so. */
  private checkLost(error: Mysql2Error): Error {
    const read = readError(error);
    this.lost ||= this.pooled
      ? read instanceof Error || endsConnection(read)
      : error.fatal === true;
    return error;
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
    const sql = this.prepared.use(
      text,
      inline || this.server.mariadb ? [] : parameterTypes(statement),
      prepare && text.length <= MAX_KEPT_LENGTH,
    );
    const values = (inline ? [] : statement.values) as never[];
    const { effect } = statement;
    // mysql2 spends more on merging options than on the rest of a small statement, so they are passed only when needed.
    const plain =
      effect !== "raw" && (this.configured || statement.returnsRows === false);
    return plain
      ? this.raw.execute(sql, values, done)
      : this.raw.execute(
          optionsFor(this.raw, sql, effect === "raw"),
          values,
          done,
        );
  }
}
