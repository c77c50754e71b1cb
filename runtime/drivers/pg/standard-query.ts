/** Queries of pg's own class: the only kind that a client made with `pipeline: true` takes, and the one that knows COPY. */

import type {
  CustomTypesConfig,
  QueryArrayConfig,
  QueryArrayResult,
  Submittable,
} from "pg";
import type { Statement } from "../../core/dialect.js";
import type { PgClient } from "./client.js";
import type { LeanQuery } from "./lean-query.js";

/** Every client's class has it. */
interface ClientClass {
  Query: new (
    config: object,
    done: (error: Error | null, result: never) => void,
  ) => Submittable & {
    requiresPreparation(): boolean;
    callback: LeanQuery["callback"];
  };
}

const asText = (text: string): string => text;
const TEXT_TYPES = { getTypeParser: () => asText } as CustomTypesConfig;

export function sendStandard(
  client: PgClient,
  { text, values, effect }: Statement,
  name: string | undefined,
  done: LeanQuery["callback"],
): void {
  const config = {
    text,
    values: values as unknown[],
    name,
    rowMode: "array",
    types: TEXT_TYPES,
  } as QueryArrayConfig;
  const { Query } = client.constructor as unknown as ClientClass;
  const query = new Query(config, (error, result: QueryArrayResult) => {
    if (error) return done(error);
    done(null, {
      rows: result.rows,
      count: result.rowCount ?? 0,
      fields: result.fields,
      rolledBack: result.command === "ROLLBACK",
    });
  });
  // The extended protocol allows one statement a call, as the other engines do. `queryMode` asks for it only from pg 8.12.
  if (effect === "raw") query.requiresPreparation = () => true;
  client.query(query);
}

const HANDLERS = [
  "submit",
  "handleRowDescription",
  "handleDataRow",
  "handleCommandComplete",
  "handleEmptyQuery",
  "handleError",
  "handleReadyForQuery",
] as const;

/** pg refuses other classes there because a cursor keeps its portal open, which a lean query does not. */
export function asStandard(client: PgClient, lean: LeanQuery): Submittable {
  const { Query } = client.constructor as unknown as ClientClass;
  const { text, values, callback } = lean;
  const query = new Query({ text, values }, callback);
  lean.callback = (error, result) => query.callback(error, result);
  for (const name of HANDLERS)
    Object.assign(query, { [name]: lean[name].bind(lean) });
  return query;
}
