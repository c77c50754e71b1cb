import type { Engine } from "../../core/driver.js";
import { TransactionError, ValidationError } from "../../core/errors.js";
import { shorten } from "../../core/options.js";
import type {
  Context,
  RelationResolver,
} from "../../core/persister/context.js";
import {
  SCOPED_SESSION,
  type ScopedSession,
} from "../../core/persister/scoped-session.js";
import {
  plainPersister,
  type AnyPersister,
} from "../../core/persister/persister.js";
import { contextFor, liftingRule } from "../../core/persister/scope.js";
import { closeSession } from "../../core/session/close.js";
import { connectSession } from "../../core/session/open.js";
import {
  checkSchema,
  type ConnectOptions,
} from "../../core/session/settings.js";
import { traced } from "../../core/session/tracing.js";
import {
  checkTransactionOptions,
  transact,
  type TransactionOptions,
} from "../../core/session/transaction.js";
import { Sql, sql, type SqlValue } from "../../core/statements/sql.js";
import type { Database } from "../../types/database.js";
import type { View } from "../../types/sql.js";
import type { VerifyOptions, VerifyReport } from "../../types/verify.js";
import { scopeRule, type TablesByName } from "./database-scope.js";
import { quote } from "./quote.js";
import { checkMovable } from "./search-path.js";
import { BoundSqlQuery } from "./sql-query.js";
import { viewOf } from "./view.js";

export type RunSql = (fragment: Sql) => BoundSqlQuery;

/** Makes `$queries`. Only generated code imports what supplies one, so other apps do not bundle it. */
export type QueriesFactory = (run: RunSql) => object;

/** The generated side of a database. */
export interface GeneratedTables extends TablesByName {
  readonly resolver: RelationResolver | undefined;
  readonly queries?: QueriesFactory | undefined;
  persister(context: Context): AnyPersister;
}

export function unknownTable(name: string): never {
  throw new ValidationError(
    `there is no table ${shorten(name)}; check the name, or run storedhash-gen again if it is new`,
  );
}

const NO_TABLES: GeneratedTables = {
  specs: new Map(),
  table: unknownTable,
  resolver: undefined,
  persister: plainPersister,
};

/** The `$` members of `db` and `tx`. A generated database is a subclass with a getter for each table. */
export class DatabaseBase {
  readonly #scoped: ScopedSession;
  readonly #tables: GeneratedTables;
  readonly #persisters = new Map<string, AnyPersister>();
  /** Not `this.constructor`, which a table may be named. */
  readonly #Class: typeof DatabaseBase;
  #primary: DatabaseBase | undefined;
  #queries: object | undefined;

  constructor(scoped: ScopedSession, tables: GeneratedTables) {
    this.#scoped = scoped;
    this.#tables = tables;
    this.#Class = new.target;
  }

  /** Persisters are built on first use, so a database of a thousand tables costs no more to open than one of ten. */
  static withTables(names: Iterable<string>): typeof DatabaseBase {
    class GeneratedDatabase extends DatabaseBase {}
    for (const name of names) {
      Object.defineProperty(GeneratedDatabase.prototype, name, {
        enumerable: true,
        get(this: DatabaseBase) {
          return this.#persister(name);
        },
      });
    }
    return GeneratedDatabase;
  }

  get [SCOPED_SESSION](): ScopedSession {
    return this.#scoped;
  }

  get $tables(): AnyPersister[] {
    return Array.from(this.#tables.specs.keys(), (name) =>
      this.#persister(name),
    );
  }

  get $queries(): object {
    return (this.#queries ??=
      this.#tables.queries?.((fragment) => this.$sql(fragment)) ?? {});
  }

  get $primary(): DatabaseBase {
    const { session, rules } = this.#scoped;
    return session.router
      ? (this.#primary ??= this.#derive({ session: session.primary, rules }))
      : this;
  }

  async $transaction<Value>(
    work: (tx: DatabaseBase) => Value | Promise<Value>,
    options?: TransactionOptions,
  ): Promise<Value> {
    if (typeof work !== "function")
      throw new ValidationError(
        "$transaction takes a function, which receives the transaction",
      );
    const { session, rules } = this.#scoped;
    return traced(session, "$transaction", undefined, () =>
      transact(
        session,
        (tx) => work(this.#derive({ session: tx, rules })),
        checkTransactionOptions(options),
      ),
    );
  }

  $scope(columns: unknown, options?: object): DatabaseBase {
    const { session, rules } = this.#scoped;
    const rule = scopeRule(
      this.#tables,
      { session, resolver: this.#tables.resolver },
      columns,
      options,
    );
    return this.#derive({ session, rules: [...rules, rule] });
  }

  $settings(settings: unknown): DatabaseBase {
    const scoped = this.#scoped;
    const session = scoped.session.withSettings(settings);
    return this.#derive({ ...scoped, session });
  }

  $schema(name: unknown): DatabaseBase {
    const scoped = this.#scoped;
    const { dialect } = scoped.session;
    const schema = checkSchema(dialect, name);
    checkMovable(dialect, this.#tables.specs);
    return this.#derive({
      ...scoped,
      session: scoped.session.withSchema(schema),
    });
  }

  $withoutSoftScopes(): DatabaseBase {
    const { session, rules } = this.#scoped;
    return this.#derive({ session, rules: [...rules, liftingRule()] });
  }

  $sql(
    strings: TemplateStringsArray | Sql,
    ...values: (SqlValue | Sql)[]
  ): BoundSqlQuery {
    return new BoundSqlQuery(
      this.#scoped.session,
      strings instanceof Sql ? strings : sql(strings, ...values),
    );
  }

  $view(select: unknown): View {
    if (!(select instanceof Sql))
      throw new ValidationError(
        "$view takes a fragment, as in db.$view(sql`SELECT …`)",
      );
    return viewOf(this.#scoped.session, select);
  }

  $quote(value: unknown): string {
    return quote(this.#scoped.session.dialect, value);
  }

  async $verify(options?: VerifyOptions): Promise<VerifyReport> {
    const { verifyDatabase } = await import("./verify-database.js");
    const { session } = this.#scoped;
    return traced(session, "$verify", undefined, () =>
      verifyDatabase(session, [...this.#tables.specs.values()], options),
    );
  }

  async $close(): Promise<void> {
    const { session } = this.#scoped;
    if (session.transaction)
      throw new TransactionError(
        "a transaction ends with its callback; call $close on the database after that",
      );
    await closeSession(session);
  }

  #persister(name: string): AnyPersister {
    let persister = this.#persisters.get(name);
    if (!persister) {
      const tables = this.#tables;
      persister = tables.persister(
        contextFor(tables.table(name), {
          ...this.#scoped,
          resolver: tables.resolver,
        }),
      );
      this.#persisters.set(name, persister);
    }
    return persister;
  }

  #derive(scoped: ScopedSession): DatabaseBase {
    return new this.#Class(scoped, this.#tables);
  }
}

export function openDatabase(
  dialect: Engine,
  source: unknown,
  options?: ConnectOptions,
): Database {
  return databaseOn({
    session: connectSession(dialect, source, options),
    rules: [],
  });
}

export function databaseOn(scoped: ScopedSession): Database {
  return new DatabaseBase(scoped, NO_TABLES) as unknown as Database;
}
