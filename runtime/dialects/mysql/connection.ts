import type {
  Connection as RawConnection,
  FieldPacket,
  PoolConnection,
  Query,
  QueryOptions,
  ResultSetHeader,
  TypeCast,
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
import { importDriver } from "../shared.js";
import { cursorOver } from "./cursor.js";
import { endsConnection } from "./errors.js";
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
const IN_TRANSACTION = 1;

/** `true` would lose to a function that the app has set on its pool. */
const ownCast: TypeCast = (_, next) => next();
const castKeepingSpatial: TypeCast = (field, next) =>
  field.type === "GEOMETRY" || field.type === "VECTOR"
    ? field.buffer()
    : next();

type Callback = (
  error: Error | null,
  result: unknown,
  fields?: unknown,
) => void;

/** Sends text that needs no values, and gives the driver's answer. */
export function ask(raw: RawConnection, sql: string): Promise<Result> {
  return exchange((done) => raw.query(optionsFor(raw, sql, false), done));
}

/** Every setting that shapes values is given, since the app's pool may have any of them changed. */
function optionsFor(
  raw: RawConnection,
  sql: string,
  userWritten: boolean,
): QueryOptions {
  return {
    sql,
    rowsAsArray: true,
    nestTables: false,
    namedPlaceholders: false,
    supportBigNumbers: true,
    bigNumberStrings: false,
    dateStrings: true,
    decimalNumbers: false,
    jsonStrings: true,
    typeCast: userWritten
      ? castKeepingSpatial
      : typeof raw.config.typeCast === "function"
        ? ownCast
        : true,
  };
}

function exchange(send: (done: Callback) => unknown): Promise<Result> {
  return new Promise((resolve, reject) => {
    send((error, result, fields) => {
      if (error) reject(error);
      else resolve(resultOf(result, fields as unknown[] | undefined));
    });
  });
}

function resultOf(result: unknown, fields: unknown[] | undefined): Result {
  if (!Array.isArray(result)) {
    const { affectedRows, insertId, info, serverStatus } =
      result as ResultSetHeader;
    // An UPDATE's own count of matched rows is right whatever the connection's FOUND_ROWS flag.
    const matched = info && /^Rows matched: (\d+)/.exec(info)?.[1];
    return {
      rows: [],
      count: matched ? Number(matched) : affectedRows,
      insertId,
      inTransaction: (serverStatus & IN_TRANSACTION) !== 0,
    };
  }
  // A procedure gives a list of results, of which the first is taken.
  if (fields && (fields[0] === undefined || Array.isArray(fields[0])))
    return resultOf(result[0], fields[0] as FieldPacket[] | undefined);
  return {
    rows: result as unknown[][],
    count: result.length,
    fields: fields ?? [],
  };
}

export class MysqlConnection implements Connection {
  readonly server: MysqlServer;
  private readonly raw: RawConnection;
  private readonly pooled: boolean;
  /** The texts that are prepared, oldest first. */
  private readonly prepared = new Set<string>();
  private transient: string | undefined;
  private lost = false;

  constructor(raw: RawConnection, server: MysqlServer, pooled: boolean) {
    this.raw = raw;
    this.server = server;
    this.pooled = pooled;
    raw.on("error", () => (this.lost = true));
  }

  async run(statement: Statement, context: RunContext): Promise<Result> {
    try {
      if (statement.effect === "control")
        return await ask(this.raw, statement.text);
      return await exchange((done) => this.execute(statement, context, done));
    } catch (error) {
      if (error instanceof ValidationError) throw error;
      if (
        (error as { errno?: number }).errno === NOT_PREPARABLE &&
        statement.values.length === 0
      ) {
        return ask(this.raw, statement.text);
      }
      this.lost ||= endsConnection(error);
      throw error;
    }
  }

  openCursor(statement: Statement, context: RunContext): Cursor {
    // Dropping the connection is the only way to skip the rest of a result.
    const abandon =
      this.pooled && !context.inTransaction
        ? (): void => {
            this.destroy();
          }
        : undefined;
    return cursorOver(
      this.raw,
      () => this.execute(statement, context),
      abandon,
    );
  }

  async inTransaction(): Promise<boolean> {
    return (await ask(this.raw, "DO 0")).inTransaction === true;
  }

  async cancel(): Promise<void> {
    const mysql = await importDriver("mysql2", () => import("mysql2"));
    const { host, port, socketPath, user, password, ssl, authPlugins } =
      this.raw.config;
    const other = mysql.createConnection({
      host,
      port,
      socketPath,
      user,
      password,
      ssl,
      authPlugins,
    } as never);
    other.on("error", () => undefined);
    try {
      await ask(other, `KILL QUERY ${this.raw.threadId}`);
    } finally {
      other.end(() => undefined);
    }
  }

  release(discard = false): void {
    if (!this.pooled) return;
    if (discard || this.lost) this.destroy();
    else (this.raw as PoolConnection).release();
  }

  private destroy(): void {
    this.lost = true;
    this.raw.destroy();
    // mysql2 only half-closes the socket, which leaves the server sending a result to nobody.
    (this.raw as unknown as { stream: { destroy(): void } }).stream.destroy();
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
    this.makeRoomFor(text, prepare && text.length <= MAX_KEPT_LENGTH);
    const options = optionsFor(this.raw, text, statement.effect === "raw");
    return this.raw.execute(
      options,
      (inline ? [] : statement.values) as never[],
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
    this.raw.unprepare(optionsFor(this.raw, text, false) as never);
  }
}
