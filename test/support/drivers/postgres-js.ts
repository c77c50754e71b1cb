import postgres from "postgres";
import { defer } from "../suite.js";
import type { TestDriver } from "./index.js";

const spoil = (): string => "spoilt by the app's own type";

/** A client whose every setting would change a value that passed through it. */
export function postgresJs(url: string, options: object = {}): postgres.Sql {
  const oids = [16, 17, 20, 23, 25, 114, 701, 1043, 1114, 1184, 1700, 3802];
  const types = oids.map((oid) => [
    `t${oid}`,
    { to: oid, from: [oid], serialize: spoil, parse: spoil },
  ]);
  return closing(
    postgres(url, {
      onnotice: () => undefined,
      transform: { column: spoil, value: spoil, row: spoil },
      types: Object.fromEntries(types),
      ...options,
    }),
  );
}

function closing(sql: postgres.Sql): postgres.Sql {
  defer(() => sql.end({ timeout: 0 }));
  return sql;
}

export const driver: TestDriver = {
  handle: (url, { poolSize = 10 }) => postgresJs(url, { max: poolSize }),
};
