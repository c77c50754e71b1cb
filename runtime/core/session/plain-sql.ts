/** Runs SQL that no table describes, and decodes it by the types that the engine reports. */

import type {
  CatalogOptions,
  Dialect,
  Query,
  Result,
  ResultColumn,
  Statement,
} from "../dialect.js";
import { encodeLoose } from "../statements/sql.js";
import type { SchemaModel } from "../schema.js";
import { Column } from "../values/column.js";
import { decoderFor } from "../values/decoder.js";
import { readAs, type ValueSettings } from "../values/read-as.js";
import type { Session } from "./session.js";

/** Also readies the result's rows for decoding, so it is called once for each result. */
export async function describeResult(
  session: Session,
  result: Result,
  settings: ValueSettings,
): Promise<ResultColumn[]> {
  const { dialect, state } = session;
  const described = await dialect.codecs.describe(
    result,
    queryOn(session),
    state.resultTypes,
  );
  return described.map(({ name, spec }) => {
    const as = readAs(dialect, spec, settings);
    return { name, spec: as ? { ...spec, as } : spec };
  });
}

export interface ResultReader {
  readonly columns: readonly Column[];
  readonly decode: ReturnType<typeof decoderFor>;
}

const MAX_READERS = 500;
const readers = new Map<string, ResultReader>();

/** Kept, since making a decoder costs more than most statements. */
export function readerFor(
  dialect: Dialect,
  described: readonly ResultColumn[],
): ResultReader {
  let key: string = dialect.name;
  for (const { name, spec } of described)
    key += `\0${name}\0${spec.kind} ${spec.type} ${spec.dimensions ?? ""} ${spec.as ?? ""}`;
  let reader = readers.get(key);
  if (!reader) {
    const columns = described.map(
      ({ name, spec }) => new Column(dialect, undefined, name, spec),
    );
    if (readers.size >= MAX_READERS) readers.clear();
    readers.set(key, (reader = { columns, decode: decoderFor(columns) }));
  }
  return reader;
}

/** For the library's own look-ups, which the user's value settings do not touch. */
export function queryOn(session: Session): Query {
  return async <Row>(
    text: string,
    values: readonly unknown[] = [],
  ): Promise<Row[]> => {
    const statement: Statement = {
      text,
      values: values.map((value) => encodeLoose(session.dialect, value)),
      effect: "raw",
    };
    const result = await session.run(statement);
    return result.rows.map(
      readerFor(session.dialect, await describeResult(session, result, {}))
        .decode,
    ) as Row[];
  };
}

export async function readCatalog(
  session: Session,
  options: CatalogOptions,
): Promise<SchemaModel> {
  return (await session.dialect.catalog()).readSchema(queryOn(session), {
    ...options,
    database: session.schema,
  });
}
