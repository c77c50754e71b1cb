import type { Connection, Submittable } from "pg";
import type { Result, Statement } from "../dialect.js";
import { toBuffer } from "../shared.js";

/** pg notes here each name that the server has parsed. */
type Protocol = Connection & {
  readonly parsedStatements: Readonly<Record<string, string | undefined>>;
};

function toParameter(value: unknown): string | Buffer | null {
  if (value === null || typeof value === "string") return value;
  return value instanceof Uint8Array
    ? toBuffer(value)
    : (value as number | bigint).toString();
}

/**
 * A statement of ours, run through pg's interface for custom queries. Its columns are known, so it does not ask the
 * server to describe them, and it keeps each row as the protocol's parser made it.
 */
export class LeanQuery implements Submittable {
  readonly text: string;
  readonly values: (string | Buffer | null)[];
  readonly name: string | undefined;
  /** pg replaces it to apply the client's `query_timeout`. */
  callback: (error: Error | null, result?: Result) => void;
  private readonly rows: unknown[][] = [];
  private count = 0;

  constructor(
    { text, values }: Statement,
    name: string | undefined,
    callback: LeanQuery["callback"],
  ) {
    this.text = text;
    this.values = values.map(toParameter);
    this.name = name;
    this.callback = callback;
  }

  submit(connection: Connection): void {
    const { text, values, name = "" } = this;
    // One write for all the messages, where the stream can gather them.
    const stream: Partial<Connection["stream"]> = connection.stream;
    stream.cork?.();
    try {
      if (!(connection as Protocol).parsedStatements[name])
        connection.parse({ name, text, types: [] }, false);
      connection.bind({ statement: name, values }, false);
      connection.execute({}, false);
      connection.sync();
    } finally {
      stream.uncork?.();
    }
  }

  handleDataRow({ fields }: { fields: unknown[] }): void {
    this.rows.push(fields);
  }

  /** The tag ends in the count, as in `INSERT 0 3`. */
  handleCommandComplete({ text }: { text: string }): void {
    this.count = Number(text.slice(text.lastIndexOf(" ") + 1)) || 0;
  }

  handleError(error: Error): void {
    this.callback(error);
  }

  handleReadyForQuery(): void {
    this.callback(null, { rows: this.rows, count: this.count });
  }
}
