import {
  isPlainQuery,
  PRINT_FLOATS_WHOLE,
} from "../../dialects/postgres/server.js";
import type { Connection, Submittable } from "pg";
import { isBytes } from "../../core/values/realm.js";
import type { Result, Statement } from "../../core/dialect.js";
import { slices } from "../../core/lists.js";
import { toBuffer } from "../../core/values/bytes.js";
import { copyData } from "../../dialects/postgres/copy.js";
import { typeGuard } from "../../dialects/postgres/type-guard.js";

/** pg notes here each name that the server has parsed. */
type Protocol = Connection & {
  readonly parsedStatements: Record<string, string | undefined>;
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
};

/** What is known of one connection. */
export interface FloatSetting {
  /** Its `extra_float_digits` drops digits, as some hosts set it. Undefined until a statement has shown it. */
  roundsFloats?: boolean;
}

/** A statement that the server keeps. */
export interface Prepared {
  readonly name: string;
  readonly text: string;
}

const COPY_SLICE_ROWS = 250;

type Parameter = string | Buffer | null;

function toParameter(value: unknown): Parameter {
  if (value === null || typeof value === "string") return value;
  return isBytes(value)
    ? toBuffer(value)
    : (value as number | bigint).toString();
}

/**
 * Statements run through pg's interface for custom queries, under one Sync, so that the server skips the rest after a
 * failure. It has the server describe only columns that are not known, and keeps each row as the protocol's parser made it.
 */
export class LeanQuery implements Submittable {
  /** Of the last statement, as are `values` and `name`. pg and the tools that trace it read them. */
  readonly text: string;
  readonly values: Parameter[];
  /** Unset until that statement's turn, since pg takes any parse that succeeds for this name's. */
  name: string | undefined;
  /** Takes the last result. pg replaces it to apply the client's `query_timeout`. */
  callback: (error: Error | null, result?: Result) => void;
  private readonly statements: readonly Statement[];
  private readonly prepared: Prepared | undefined;
  private readonly floats: FloatSetting;
  private readonly onResult: ((result: Result) => void) | undefined;
  protected rows: unknown[][] = [];
  protected fields: readonly unknown[] = [];
  private tag = "";
  /** The statement that is being answered. */
  private at = 0;
  /** The statement that PRINT_FLOATS_WHOLE goes before, until that has been answered. */
  private preludeAt: number;

  /** `prepared` is for the last statement, and `onResult` takes the results of the others. */
  constructor(
    statements: readonly Statement[],
    prepared: Prepared | undefined,
    floats: FloatSetting,
    callback: LeanQuery["callback"],
    onResult?: (result: Result) => void,
  ) {
    const last = statements[statements.length - 1]!;
    this.statements = statements;
    this.text = last.text;
    this.values = last.values.map(toParameter);
    this.name = statements.length === 1 ? prepared?.name : undefined;
    this.prepared = prepared;
    this.callback = callback;
    this.onResult = onResult;
    this.floats = floats;
    this.preludeAt =
      floats.roundsFloats === false ? -1 : statements.findIndex(isPlainQuery);
  }

  submit(connection: Connection): void {
    const { statements } = this;
    // One write for all the messages, where the stream can gather them.
    const stream: Partial<Connection["stream"]> = connection.stream;
    stream.cork?.();
    try {
      let unnamed: string | undefined;
      let answerIsDue = false;
      for (let at = 0; at < statements.length; at++) {
        const statement = statements[at]!;
        const { text, effect, returnsRows } = statement;
        const isLast = at === statements.length - 1;
        const prepared = isLast ? this.prepared : undefined;
        if (effect !== "control") {
          // An earlier caller must have its answer even if this statement waits for a lock.
          if (answerIsDue) connection.flush();
          answerIsDue = true;
        }
        if (prepared) prepare(connection as Protocol, statement, prepared);
        if (at === this.preludeAt) {
          parse(connection, "", (unnamed = PRINT_FLOATS_WHOLE));
          connection.bind({}, false);
          connection.execute({}, false);
        }
        if (!prepared && text !== unnamed)
          parse(connection, "", (unnamed = text));
        const values = isLast ? this.values : statement.values.map(toParameter);
        connection.bind({ statement: prepared?.name ?? "", values }, false);
        if (effect === "raw" || (effect === "control" && returnsRows))
          connection.describe({ type: "P" }, false);
        connection.execute({}, false);
        if (statement.copyRows)
          sendCopyData(connection as Protocol, statement.copyRows);
      }
      connection.sync();
    } finally {
      stream.uncork?.();
    }
  }

  handleRowDescription({ fields }: { fields: unknown[] }): void {
    this.fields = fields;
  }

  handleDataRow({ fields }: { fields: unknown[] }): void {
    if (this.at !== this.preludeAt) this.rows.push(fields);
    else this.floats.roundsFloats ??= fields[0] !== null;
  }

  handleCommandComplete({ text }: { text: string }): void {
    const last = this.statements.length - 1;
    this.tag = text;
    if (this.at === this.preludeAt) this.preludeAt = -1;
    else if (this.at < last) {
      const result = this.result();
      this.rows = [];
      this.fields = [];
      if (++this.at === last) this.name = this.prepared?.name;
      this.onResult?.(result);
    }
  }

  handleCopyInResponse(): void {
    // The rows went with the statement.
  }

  /** A rule can rewrite a statement to nothing. */
  handleEmptyQuery(): void {
    this.handleCommandComplete({ text: "" });
  }

  handleError(error: Error): void {
    this.callback(error);
  }

  /** Only now is the last statement known to be committed, if it ran outside a transaction. */
  handleReadyForQuery(): void {
    this.callback(null, this.result());
  }

  /** The tag ends in the count, as in `INSERT 0 3`. */
  private result(): Result {
    const { rows, fields, tag } = this;
    const count = Number(tag.slice(tag.lastIndexOf(" ") + 1)) || 0;
    return { rows, count, fields, rolledBack: tag === "ROLLBACK" };
  }
}

/** Does not wait for the server to ask: if the COPY has failed, it discards them. It loads each slice while the next is made. */
function sendCopyData(
  connection: Protocol,
  rows: readonly (readonly unknown[])[],
): void {
  const stream: Partial<Connection["stream"]> = connection.stream;
  for (const slice of slices(rows, COPY_SLICE_ROWS)) {
    connection.sendCopyFromChunk(copyData(slice));
    stream.uncork?.();
    stream.cork?.();
  }
  connection.endCopyFrom();
}

function parse(connection: Connection, name: string, text: string): void {
  connection.parse({ name, text, types: [] }, false);
}

function prepare(
  connection: Protocol,
  statement: Statement,
  { name, text }: Prepared,
): void {
  const parsed = connection.parsedStatements;
  const guardName = `${name}_guard`;
  if (!parsed[name]) {
    parse(connection, name, text);
    const guard = (parsed[guardName] = typeGuard(statement));
    // A guard must be as old as its statement.
    if (guard) parse(connection, guardName, marked(guard, name));
  }
  if (parsed[guardName])
    connection.describe({ type: "S", name: guardName }, false);
}

/** Keeps a pooler, which shares prepared statements that have one text, from sharing this one with another name's. */
export function marked(text: string, name: string): string {
  return `${text} /* ${name.slice(0, name.lastIndexOf("_"))} */`;
}
