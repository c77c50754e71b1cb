import { databaseOn } from "../../features/database/database.js";
import type { Context } from "../../core/persister/context.js";
import {
  contextOf,
  type AnyPersister,
} from "../../core/persister/persister.js";
import type { Session } from "../../core/session/session.js";
import { joinedContext } from "./joined.js";
import type { Contexts, EntityLayout } from "./layout.js";

export type EntityPersister = AnyPersister & {
  using(dbh: unknown): EntityPersister;
};

/** An entity's tables on one database or transaction. */
export class EntityTables {
  readonly layout: EntityLayout;
  readonly #persisters: readonly EntityPersister[];
  readonly contexts: Contexts;
  /** Where the entity was before `using` moved it here. */
  readonly #origin: EntityTables | undefined;
  #reader: Context | undefined;
  #released: EntityTables | undefined;

  constructor(
    layout: EntityLayout,
    persisters: readonly EntityPersister[],
    origin?: EntityTables,
  ) {
    this.layout = layout;
    this.#persisters = persisters;
    this.contexts = persisters.map(contextOf) as [Context, ...Context[]];
    // Kept only for a transaction, so that no chain of origins builds up.
    this.#origin = this.session.transaction ? origin : undefined;
  }

  get session(): Session {
    return this.contexts[0].session;
  }

  get spansTables(): boolean {
    return this.contexts.length > 1;
  }

  /** Reads whole entities as rows. */
  get reader(): Context {
    return (this.#reader ??= this.spansTables
      ? joinedContext(this.layout, this.contexts)
      : this.contexts[0]);
  }

  using(dbh: unknown): EntityTables {
    return this.#on(dbh, this);
  }

  #on(dbh: unknown, origin: EntityTables | undefined): EntityTables {
    const moved = this.#persisters.map((persister) => persister.using(dbh));
    return new EntityTables(this.layout, moved, origin);
  }

  /**
   * The same tables after their transaction has ended: in the enclosing one, or else on their origin, if that is the
   * same database. Every scope is kept.
   */
  get current(): EntityTables {
    const { transaction, state, outer } = this.session;
    if (!transaction?.over) return this;
    if (outer?.transaction) return this.#release(outer, this.#origin);
    const origin = this.#origin?.current;
    return origin?.session.state.driver === state.driver
      ? this.#release(origin.session, origin.#origin)
      : this;
  }

  #release(to: Session, origin: EntityTables | undefined): EntityTables {
    const { schema } = this.session;
    const session =
      schema === undefined || schema === to.schema ? to : to.withSchema(schema);
    this.#released ??= this.#on(databaseOn({ session, rules: [] }), origin);
    return this.#released.current;
  }
}
