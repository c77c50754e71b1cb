import {
  isGenerated,
  PRINT_FLOATS_WHOLE,
} from "../../dialects/postgres/server.js";
import type { Connection, Submittable } from "pg";
import { isBytes } from "../../core/values/realm.js";
import type { Result, Statement } from "../../core/dialect.js";
import { toBuffer } from "../../core/values/bytes.js";
import { typeGuard } from "../../dialects/postgres/type-guard.js";

/** pg notes here each name that the server has parsed. */
type Protocol = Connection & {
  readonly parsedStatements: Record<string, string | undefined>;
};

/** What is known of one connection. */
export interface FloatSetting {
  /** Its `extra_float_digits` drops digits, as some hosts set it. Undefined until a statement has shown it. */
  roundsFloats?: boolean;
}

function toParameter(value: unknown): string | Buffer | null {
  if (value === null || typeof value === "string") return value;
  return isBytes(value)
    ? toBuffer(value)
    : (value as number | bigint).toString();
}

/**
 * A statement run through pg's interface for custom queries. It has the server describe only columns that are not
 * known, and keeps each row as the protocol's parser made it.
 */
export class LeanQuery implements Submittable {
  readonly text: string;
  readonly values: (string | Buffer | null)[];
  readonly name: string | undefined;
  /** pg replaces it to apply the client's `query_timeout`. */
  callback: (error: Error | null, result?: Result) => void;
  private readonly statement: Statement;
  private readonly described: boolean;
  private readonly floats: FloatSetting;
  protected readonly rows: unknown[][] = [];
  protected fields: readonly unknown[] = [];
  private count = 0;
  private inPrelude: boolean;

  constructor(
    statement: Statement,
    name: string | undefined,
    floats: FloatSetting,
    callback: LeanQuery["callback"],
  ) {
    this.statement = statement;
    this.text = statement.text;
    this.values = statement.values.map(toParameter);
    this.name = name;
    this.callback = callback;
    this.described = !isGenerated(statement);
    this.floats = floats;
    this.inPrelude = floats.roundsFloats !== false;
  }

  submit(connection: Connection): void {
    const { text, values, name = "" } = this;
    // One write for all the messages, where the stream can gather them.
    const stream: Partial<Connection["stream"]> = connection.stream;
    stream.cork?.();
    try {
      // First, since pg takes any parse that succeeds for this name's.
      if (name) this.prepare(connection as Protocol, name);
      if (this.inPrelude) {
        connection.parse(
          { name: "", text: PRINT_FLOATS_WHOLE, types: [] },
          false,
        );
        connection.bind({}, false);
        connection.execute({}, false);
      }
      if (!name) connection.parse({ name, text, types: [] }, false);
      connection.bind({ statement: name, values }, false);
      if (this.described) connection.describe({ type: "P" }, false);
      connection.execute({}, false);
      connection.sync();
    } finally {
      stream.uncork?.();
    }
  }

  private prepare(connection: Protocol, name: string): void {
    const parsed = connection.parsedStatements;
    const guardName = `${name}_guard`;
    if (!parsed[name]) {
      connection.parse({ name, text: this.text, types: [] }, false);
      const guard = (parsed[guardName] = typeGuard(this.statement));
      if (guard) {
        // A pooler shares statements that have one text, and a guard must be as old as its statement.
        const text = `${guard} /* ${name.slice(0, name.lastIndexOf("_"))} */`;
        connection.parse({ name: guardName, text, types: [] }, false);
      }
    }
    if (parsed[guardName])
      connection.describe({ type: "S", name: guardName }, false);
  }

  handleRowDescription({ fields }: { fields: unknown[] }): void {
    this.fields = fields;
  }

  handleDataRow({ fields }: { fields: unknown[] }): void {
    if (this.inPrelude) this.floats.roundsFloats ??= fields[0] !== null;
    else this.rows.push(fields);
  }

  /** The tag ends in the count, as in `INSERT 0 3`. */
  handleCommandComplete({ text }: { text: string }): void {
    this.inPrelude = false;
    this.count = Number(text.slice(text.lastIndexOf(" ") + 1)) || 0;
  }

  /** A rule can rewrite a statement to nothing. */
  handleEmptyQuery(): void {
    this.count = 0;
  }

  handleError(error: Error): void {
    this.callback(error);
  }

  handleReadyForQuery(): void {
    const { rows, count, fields } = this;
    this.callback(null, { rows, count, fields });
  }
}
