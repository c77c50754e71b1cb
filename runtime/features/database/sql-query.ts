import type { Result, ResultColumn, Statement } from "../../core/dialect.js";
import { QueryError } from "../../core/errors.js";
import { inCallersContext } from "../../core/session/caller.js";
import {
  describeResult,
  readerFor,
  type ResultReader,
} from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../../core/session/settings.js";
import { checkSignal } from "../../core/session/signals.js";
import { afterWrite } from "../../core/session/statement.js";
import {
  streamBatches,
  type StreamOptions,
} from "../../core/session/stream.js";
import { traced } from "../../core/session/tracing.js";
import { buildRaw } from "../../core/statements/builder.js";
import type { Sql } from "../../core/statements/sql.js";
import type { SqlQuery, SqlResult } from "../../types/sql.js";

/** Chooses the decoder for a result, in place of the types that the engine reports. */
type ChooseReader = (
  described: readonly ResultColumn[],
  result: Result,
) => ResultReader;

export class BoundSqlQuery<
  Row extends object = Record<string, unknown>,
> implements SqlQuery<Row> {
  readonly #session: Session;
  readonly #fragment: Sql;
  #chooseReader: ChooseReader | undefined;
  /** For its span. */
  #name = "$sql";

  /** @internal */
  constructor(session: Session, fragment: Sql) {
    this.#session = session;
    this.#fragment = fragment;
  }

  withReader(choose: ChooseReader, name: string): this {
    this.#name = name;
    this.#chooseReader = choose;
    return this;
  }

  async all<As extends object = Row>(options?: CallOptions): Promise<As[]> {
    const { result, reader } = await this.#read(options);
    return result.rows.map(objectDecoder(reader)) as As[];
  }

  async one<As extends object = Row>(
    options?: CallOptions,
  ): Promise<As | undefined> {
    const rows = await this.all<As>(options);
    if (rows.length > 1)
      throw new QueryError(
        `one() expects one row at most, and got ${rows.length}; add a LIMIT, or use all()`,
      );
    return rows[0];
  }

  async arrays<As extends unknown[] = unknown[]>(
    options?: CallOptions,
  ): Promise<As[]> {
    return (await this.result(options)).rows as As[];
  }

  async column<Value = unknown>(options?: CallOptions): Promise<Value[]> {
    const { result, reader } = await this.#read(options);
    return result.rows.map((raw) => reader.columns[0]?.decode(raw[0]) as Value);
  }

  async result(options?: CallOptions): Promise<SqlResult> {
    const { result, reader } = await this.#read(options);
    return {
      columns: reader.columns.map(({ property, spec }) => ({
        name: property,
        kind: spec.kind,
        type: spec.type,
      })),
      rows: result.rows.map((raw) =>
        reader.columns.map((column, at) => column.decode(raw[at])),
      ),
      count: result.count,
    };
  }

  async run(options?: CallOptions): Promise<number> {
    const run = async (): Promise<Result> =>
      this.#session.run(this.#statement(), checkCall(options));
    return (await traced(this.#session, this.#name, undefined, run)).count;
  }

  stream<As extends object = Row>(
    options?: StreamOptions,
  ): AsyncGenerator<As, void> {
    const rows = this.#stream<As>(options);
    return inCallersContext(
      this.#session.state.tracing?.stream(this.#name, undefined, rows) ?? rows,
    );
  }

  async *#stream<As>(
    options: StreamOptions | undefined,
  ): AsyncGenerator<As, void> {
    const checked = checkCall(options, ["batchSize", ...CALL_OPTIONS]);
    for await (const batch of streamBatches(
      this.#session,
      this.#statement(),
      checked,
    )) {
      const decode = objectDecoder(
        this.#readerOf(await this.#describe(batch), batch),
      );
      for (const raw of batch.rows) {
        checkSignal(checked.signal);
        yield decode(raw) as As;
      }
    }
  }

  toSql(): { readonly text: string; readonly values: unknown[] } {
    const { text, values } = this.#statement();
    return { text, values: [...values] };
  }

  /** @internal Awaiting the query itself would otherwise run nothing and say nothing. */
  then(_resolve: unknown, reject: (error: Error) => void): void {
    reject(
      new QueryError(
        "a $sql query was awaited without being run; end it with .run(), .all() or another of its methods",
      ),
    );
  }

  #statement(): Statement {
    return buildRaw(this.#session, (out) =>
      this.#fragment.render(out.dialect, out.bind),
    );
  }

  #read(
    options: CallOptions | undefined,
  ): Promise<{ result: Result; reader: ResultReader }> {
    return traced(this.#session, this.#name, undefined, async () => {
      const result = await this.#session.run(
        this.#statement(),
        checkCall(options),
      );
      const described = await afterWrite(this.#session, () =>
        this.#describe(result),
      );
      return { result, reader: this.#readerOf(described, result) };
    });
  }

  #describe(result: Result): Promise<ResultColumn[]> {
    return describeResult(this.#session, result, this.#session.state.settings);
  }

  #readerOf(described: ResultColumn[], result: Result): ResultReader {
    return (
      this.#chooseReader?.(described, result) ??
      readerFor(this.#session.dialect, described)
    );
  }
}

function objectDecoder({
  columns,
  decode,
}: ResultReader): ResultReader["decode"] {
  checkNames(columns.map((column) => column.property));
  return decode;
}

/** One of two columns of a name would silently hide the other. */
export function checkNames(names: readonly string[]): void {
  const repeated = names.find((name, at) => names.indexOf(name) !== at);
  if (repeated !== undefined)
    throw new QueryError(
      `the result has two columns named ${repeated}; give one an alias, or use arrays()`,
    );
}
