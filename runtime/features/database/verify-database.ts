/** `$verify`, which is loaded on demand. */

import { checkOptions } from "../../core/options.js";
import { nameParts, type SchemaModel } from "../../core/schema.js";
import { queryOn, readCatalog } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import type { TableSpec } from "../../core/spec.js";
import { movedTo, qualifiedName } from "../../core/statements/names.js";
import type {
  VerifyOptions,
  VerifyProblem,
  VerifyReport,
} from "../../types/verify.js";
import { schemasOf } from "../live-tables/find-table.js";
import { schemaAdvice, schemaAskedFor } from "./search-path.js";
import { compareWithLive } from "./verify.js";

export async function verifyDatabase(
  session: Session,
  generated: readonly TableSpec[],
  options: VerifyOptions | undefined,
): Promise<VerifyReport> {
  const { viewRows } = checkOptions(options, ["viewRows"]);
  const { schema: moved, dialect } = session;
  // MySQL's models name no database.
  const specs =
    dialect.syntax.defaultSchema === undefined
      ? generated
      : generated.map((spec) => movedTo(dialect.syntax, spec, moved));
  const schemas = [...new Set(specs.flatMap(({ schema }) => schema ?? []))];
  const live = await readCatalog(session, {
    schemas: schemas.length > 0 ? schemas : undefined,
    tables: specs.map(({ name }) => name),
  });
  const problems = [
    ...compareWithLive(
      specs,
      moved === undefined ? live : withKnownTypes(live, specs),
      dialect,
    ).problems,
    ...(moved === undefined ? await searchPathProblems(session, specs) : []),
  ];
  if (viewRows)
    for (const spec of specs) {
      const table = nameParts(spec, dialect.syntax.defaultSchema).join(".");
      // A view that has changed in another way may not be readable.
      if (!problems.some((problem) => problem.table === table))
        for (const column of await columnsWithNull(session, spec))
          problems.push({ table, column, message: "now holds NULL" });
    }
  return { ok: problems.length === 0, problems };
}

/** Of those that a view's definition kept from being NULL when the code was generated. */
async function columnsWithNull(
  session: Session,
  spec: TableSpec,
): Promise<string[]> {
  const { syntax } = session.dialect;
  const names = Object.entries(spec.columns).flatMap(
    ([property, { name = property, proved }]) => (proved ? name : []),
  );
  if (names.length === 0) return [];
  const counts = names.map(
    (name, at) => `count(*) - count(${syntax.quoteName(name)}) AS n${at}`,
  );
  const [nulls] = await queryOn(session)<Record<string, number>>(
    `SELECT ${counts.join(", ")} FROM ${qualifiedName(syntax, spec, session.schema)}`,
  );
  return names.filter((_, at) => Number(nulls?.[`n${at}`]) > 0);
}

/** Each schema may have its own copy of a type, so one that differs only in its schema counts as the same. */
function withKnownTypes(
  live: SchemaModel,
  specs: readonly TableSpec[],
): SchemaModel {
  const bare = (type: string): string =>
    type.replace(/^("([^"]|"")*"|\w+)\./, "");
  const tables = live.tables.map((table) => {
    const spec = specs.find(
      ({ name, schema }) => name === table.name && schema === table.schema,
    );
    const known = new Map(
      Object.entries(spec?.columns ?? {}).map(
        ([property, { name = property, type }]) => [name, type],
      ),
    );
    const columns = table.columns.map((column) => {
      const type = known.get(column.name) ?? column.type;
      return bare(type) === bare(column.type) ? { ...column, type } : column;
    });
    return { ...table, columns };
  });
  return { ...live, tables };
}

/** The tables whose bare name means a table of another schema, other than by the server's usual path. */
async function searchPathProblems(
  session: Session,
  specs: readonly TableSpec[],
): Promise<VerifyProblem[]> {
  const { defaultSchema } = session.dialect.syntax;
  const tables = specs.map(({ name }) => name);
  const found = await schemasOf(session, tables);
  // A URL's `schema` parameter is not sent to the server.
  const asked = schemaAskedFor(session);
  if (asked !== undefined)
    for (const { name } of (
      await readCatalog(session, { schemas: [asked], tables })
    ).tables)
      found?.set(name, asked);
  return specs.flatMap((spec) => {
    const schema = found?.get(spec.name);
    if (
      schema === undefined ||
      schema === defaultSchema ||
      schema === spec.schema
    )
      return [];
    // Then the app asks for each of the two by its schema.
    if (
      spec.schema !== defaultSchema &&
      specs.some((one) => one.name === spec.name && one.schema === schema)
    )
      return [];
    return {
      table: nameParts(spec, defaultSchema).join("."),
      message: `stays in ${spec.schema ?? ""} for its persister, while the connection's search path leads to ${schema}.${spec.name}; ${schemaAdvice(schema)}`,
    };
  });
}
