import { bareContext, type Context } from "../../core/persister/context.js";
import { count, loadset, stream } from "../../core/persister/read.js";
import { Table } from "../../core/table/table.js";
import type { Reads } from "../../types/persister.js";
import { Bindings } from "../../core/statements/bindings.js";
import type { Sql } from "../../core/statements/sql.js";
import {
  inCallersContext,
  sharedOnSuccess,
} from "../../core/session/caller.js";
import { describeResult } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import { SPEC_FORMAT } from "../../core/spec.js";
import { checkNames } from "./sql-query.js";

/** A read-only persister over a SELECT. */
export type View<Row extends object = Record<string, unknown>> = Pick<
  Reads<{ row: Row }>,
  "loadset" | "count" | "stream"
>;

const NAME = "view";

export function viewOf<Row extends object>(
  session: Session,
  query: Sql,
): View<Row> {
  const context = sharedOnSuccess(() => describe(session, query));
  async function* rows(given: []): AsyncGenerator<object, void> {
    yield* stream(await context(), ...given);
  }
  return {
    loadset: async (...given: []) => loadset(await context(), ...given),
    count: async (...given: []) => count(await context(), ...given),
    stream: (...given: []) => inCallersContext(rows(given)),
  } as View<Row>;
}

/** The columns are learnt on first use, from a result with no rows. */
async function describe(session: Session, query: Sql): Promise<Context> {
  const { dialect } = session;
  const out = new Bindings(dialect);
  const text = `SELECT * FROM ${query.renderEnclosed(dialect, out.bind)} AS ${dialect.syntax.quoteName(NAME)} LIMIT 0`;
  const found = await describeResult(
    session,
    await session.run(out.statement(text, "raw")),
    session.state.settings,
  );
  checkNames(found.map(({ name }) => name));
  const columns = Object.fromEntries(
    found.map(({ name, spec }) => [name, { ...spec, nullable: true }]),
  );
  const table = new Table(
    dialect,
    { format: SPEC_FORMAT, name: NAME, view: true, columns },
    { query, refresh: "call $view again" },
  );
  return bareContext(table, session);
}
