import type { Dialect } from "../../core/dialect.js";
import { StoredHashError } from "../../core/errors.js";
import { Sql } from "../../core/statements/sql.js";
import type { QueriesFactory, RunSql } from "../database/database.js";
import type { QueryRules } from "../../core/query-rules.js";
import { QUERY_FORMAT, type QuerySpecs } from "./spec.js";
import { TypedQuery } from "./typed-query.js";

/** The functions are getters of one class, so a transaction pays only for the queries that it calls. */
export function defineQueriesFor(
  dialect: Dialect,
  rules: QueryRules,
  modules: readonly QuerySpecs[],
): QueriesFactory {
  class Queries {
    readonly #run: RunSql;

    constructor(run: RunSql) {
      this.#run = run;
    }

    static {
      for (const [name, spec] of modules.flatMap((specs) =>
        Object.entries(specs),
      )) {
        if (!(spec.format <= QUERY_FORMAT))
          throw new StoredHashError(
            `the query ${name} was generated for a newer runtime than the installed one; run: npm install storedhash-gen@latest`,
          );
        let built: TypedQuery | undefined;
        Object.defineProperty(this.prototype, name, {
          enumerable: true,
          get(this: Queries) {
            const query = (built ??= new TypedQuery(
              dialect,
              rules,
              name,
              spec,
            ));
            return (params?: unknown) =>
              this.#run(fragmentOf(query, params)).withReader(
                query.readerFor,
                name,
              );
          },
        });
      }
    }
  }
  return (run) => new Queries(run);
}

/** The values are taken now, and a bad one fails the call that runs the query, as with `$sql`. */
function fragmentOf(query: TypedQuery, params: unknown): Sql {
  try {
    const values = query.encode(params);
    return new Sql([(bind) => query.render(values, bind)]);
  } catch (error) {
    return new Sql([
      () => {
        throw error;
      },
    ]);
  }
}
