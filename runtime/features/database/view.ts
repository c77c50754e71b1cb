import { bareContext, type Context } from "../../core/persister/context.js";
import { count, loadset, stream } from "../../core/persister/read.js";
import {
  inCallersContext,
  sharedOnSuccess,
} from "../../core/session/caller.js";
import { describeResult } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import { traced } from "../../core/session/tracing.js";
import { SPEC_FORMAT, type TableSpec } from "../../core/spec.js";
import { buildRaw, nested } from "../../core/statements/builder.js";
import type { Sql } from "../../core/statements/sql.js";
import { Table } from "../../core/table/table.js";
import type { View } from "../../types/sql.js";
import { checkNames } from "./sql-query.js";

const VIEW = "view";

export function viewOf<Row extends object>(
  session: Session,
  query: Sql,
): View<Row> {
  const context = sharedOnSuccess(() => describe(session, query));
  async function* rows(given: []): AsyncGenerator<object, void> {
    yield* stream(await context(), ...given);
  }
  const call = (
    name: string,
    read: (context: Context) => unknown,
  ): Promise<unknown> =>
    traced(session, name, VIEW, async () => read(await context()));
  return {
    loadset: (...given: []) => call("loadset", (on) => loadset(on, ...given)),
    count: (...given: []) => call("count", (on) => count(on, ...given)),
    stream: (...given: []) => inCallersContext(rows(given)),
  } as View<Row>;
}

/** The columns are read on first use, from a result with no rows. */
async function describe(session: Session, query: Sql): Promise<Context> {
  const { dialect } = session;
  const viewWith = (columns: TableSpec["columns"]): Context =>
    bareContext(
      new Table(
        dialect,
        { format: SPEC_FORMAT, name: VIEW, view: true, columns },
        {
          query: (out) => query.renderEnclosed(dialect, out.bind),
          refresh: "call $view again",
        },
      ),
      session,
    );
  const noRows = nested(viewWith({}), { select: "*", limit: 0 });
  const found = await describeResult(
    session,
    await session.run(buildRaw(session, noRows)),
    session.state.settings,
  );
  checkNames(found.map(({ name }) => name));
  return viewWith(
    Object.fromEntries(
      found.map(({ name, spec }) => [name, { ...spec, nullable: true }]),
    ),
  );
}
