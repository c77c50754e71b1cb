/** `$settings`. They are only ever set for a transaction, so a pooler may give the connection to anyone afterwards. */

import type { Result, Statement } from "../../core/dialect.js";
import type {
  Connection,
  Cursor,
  LocalSettings,
  RunContext,
} from "../../core/driver.js";
import { QueryError, ValidationError } from "../../core/errors.js";
import { shorten } from "../../core/options.js";
import { runAll } from "../../core/session/pipeline.js";
import { kindOfValue } from "../../core/values/invalid-value.js";
import { isPlainObject } from "../../core/values/objects.js";
import { cursorTransaction, declareCursor } from "./cursor.js";
import { BEGIN, control, controlsTransaction, isPlainQuery } from "./server.js";

type Entries = readonly (readonly [string, string])[];

/** Former values are kept on the server, so that they can be put back in the same round trip. */
const SAVED = "storedhash.saved";
const eachIn = (json: string): string =>
  `FROM pg_catalog.json_each_text(${json}::pg_catalog.json)`;
const SET = "SELECT pg_catalog.set_config(key, value, true)";
const APPLY = `${SET} ${eachIn("$1")}`;
const SAVE = `SELECT pg_catalog.set_config('${SAVED}', pg_catalog.json_object_agg(key, pg_catalog.current_setting(key, true))::pg_catalog.text, true) ${eachIn("$1")}`;
const RESTORE = `${SET} ${eachIn(`pg_catalog.current_setting('${SAVED}')`)}`;

/** Values could not be read exactly under another value of these. */
const FIXED =
  /^(client_encoding|datestyle|extra_float_digits|bytea_output|storedhash\.saved)$/;
/** The server uses these when it prepares a statement, as for the right to use a schema, and may not look again. */
const READ_ON_PREPARE = /^(role|session_authorization|search_path|timezone)$/;

export function localSettings(
  given: unknown,
  outer: LocalSettings | undefined,
): LocalSettings {
  if (!isPlainObject(given))
    throw new ValidationError(
      `$settings takes an object, such as { "app.org": "7" }, not ${kindOfValue(given)}`,
    );
  const values = new Map(outer?.values);
  for (const [written, value] of Object.entries(given)) {
    const name = written.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
    const refuse = (problem: string): never => {
      throw new ValidationError(`$settings: ${shorten(written)} ${problem}`);
    };
    if (typeof value !== "string")
      return refuse(`must be a string, not ${kindOfValue(value)}`);
    if (/[\0\p{Cs}]/u.test(`${name} ${value}`))
      refuse("holds a NUL or half of a surrogate pair; remove it");
    if (FIXED.test(name))
      refuse("cannot be set, since values would not be read exactly");
    values.set(name, value);
  }
  // Last, since the role may lack the right to set the others.
  const role = values.get("role");
  if (values.delete("role")) values.set("role", role!);
  return new PostgresSettings(values);
}

class PostgresSettings implements LocalSettings {
  readonly values: ReadonlyMap<string, string>;
  readonly planKey: string;
  readonly apply: Statement;

  constructor(values: ReadonlyMap<string, string>) {
    const entries = [...values];
    const read = entries.filter(([name]) => READ_ON_PREPARE.test(name));
    this.values = values;
    this.planKey = read.length > 0 ? JSON.stringify(read) : "";
    this.apply = settingStatement(APPLY, entries);
  }

  around(statement: Statement, applied?: LocalSettings): Statement[] {
    refuseTransactionControl(statement);
    const changes =
      applied === this || needsNone(statement)
        ? []
        : [...this.values].filter(
            ([name, value]) => applied?.values.get(name) !== value,
          );
    if (changes.length === 0) return [statement];
    return [
      settingStatement(SAVE, changes.toReversed()),
      settingStatement(APPLY, changes),
      statement,
      control(RESTORE),
    ];
  }

  async run(
    connection: Connection,
    statement: Statement,
    context: RunContext,
    shared: boolean,
  ): Promise<Result> {
    if (shared && (await connection.inTransaction()))
      return resultOf(connection, statement, this.around(statement), {
        ...context,
        inTransaction: true,
      });
    const both = [this.apply, statement];
    if (connection.pipeline && isPlainQuery(statement))
      return resultOf(connection, statement, both, context);
    // In an implicit transaction, a procedure could commit and go on without the settings.
    refuseTransactionControl(statement);
    try {
      return await resultOf(
        connection,
        statement,
        [BEGIN, ...both, control("COMMIT")],
        { ...context, inTransaction: true },
      );
    } catch (error) {
      try {
        if (!connection.lost)
          await connection.run(control("ROLLBACK"), context);
      } catch {
        connection.destroy?.();
      }
      throw error;
    }
  }

  async openCursor(
    connection: Connection,
    statement: Statement,
    given: RunContext,
    shared: boolean,
    applied?: LocalSettings,
  ): Promise<Cursor> {
    const context = { ...given, prepare: false };
    const transaction = await cursorTransaction(connection, context, shared);
    // Policies are checked as rows are fetched, so each FETCH needs the settings too.
    const send = async (each: Statement): Promise<Result> =>
      needsNone(each)
        ? connection.run(each, context)
        : transaction === "none"
          ? this.run(connection, each, context, shared)
          : resultOf(connection, each, this.around(each, applied), context);
    return declareCursor(send, statement, transaction, () =>
      connection.destroy?.(),
    );
  }
}

/** BEGIN, a savepoint, CLOSE and the like. */
function needsNone({ effect, returnsRows }: Statement): boolean {
  return effect === "control" && !returnsRows;
}

/** After COMMIT AND CHAIN, say, later statements would run without the settings. */
function refuseTransactionControl(statement: Statement): void {
  if (controlsTransaction(statement))
    throw new ValidationError(
      "plain SQL cannot begin or end a transaction or a savepoint under $settings; use $transaction",
    );
}

function settingStatement(text: string, entries: Entries): Statement {
  const json = JSON.stringify(Object.fromEntries(entries));
  return { text, values: [json], effect: "control", explain };
}

/** It has no `code`, or it would be taken for the failure of the call's own statement. */
function explain(cause: unknown): unknown {
  const { code = "", message } = cause as { code?: string; message: string };
  return /^(0A|22|25001|42|55P02)/.test(code)
    ? new QueryError(`the server refused $settings: ${message}`, { cause })
    : cause;
}

async function resultOf(
  connection: Connection,
  statement: Statement,
  all: readonly Statement[],
  context: RunContext,
): Promise<Result> {
  const results: Result[] = [];
  await runAll(connection, all, context, (result) => results.push(result));
  const { inTransaction } = results.at(-1)!;
  return { ...results[all.indexOf(statement)]!, inTransaction };
}
