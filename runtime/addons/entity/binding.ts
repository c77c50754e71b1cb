import { databaseOn } from "../../features/database/database.js";
import type { Context } from "../../core/persister/context.js";
import {
  contextOf,
  type AnyPersister,
} from "../../core/persister/persister.js";
import type { Session } from "../../core/session/session.js";
import { joinedContext } from "./joined.js";
import type { Layout } from "./layout.js";

export type Part = AnyPersister & { using(dbh: unknown): Part };

/** An entity's tables on one database or transaction. */
export class Binding {
  readonly layout: Layout;
  readonly parts: readonly Part[];
  readonly contexts: readonly [Context, ...Context[]];
  /** The binding that this one was moved from. */
  readonly #origin: Binding | undefined;
  #reader: Context | undefined;
  #released: Binding | undefined;

  constructor(layout: Layout, parts: readonly Part[], origin?: Binding) {
    this.layout = layout;
    this.parts = parts;
    this.contexts = parts.map(contextOf) as [Context, ...Context[]];
    // Only a transaction is ever left again, so no chain of earlier bindings builds up.
    this.#origin = this.session.transaction ? origin : undefined;
  }

  get session(): Session {
    return this.contexts[0].session;
  }

  get spansTables(): boolean {
    return this.parts.length > 1;
  }

  /** Gives whole entities as rows. */
  get reader(): Context {
    return (this.#reader ??= this.spansTables
      ? joinedContext(this.layout, this.contexts)
      : this.contexts[0]);
  }

  using(dbh: unknown): Binding {
    return this.#on(dbh, this);
  }

  #on(dbh: unknown, origin: Binding | undefined): Binding {
    return new Binding(
      this.layout,
      this.parts.map((part) => part.using(dbh)),
      origin,
    );
  }

  /**
   * Once its transaction has ended: in the one around that, or else back where it came from, if that is the same
   * database. Every scope is kept.
   */
  get current(): Binding {
    const { transaction, state, outer } = this.session;
    if (!transaction?.over) return this;
    if (outer?.transaction) return this.#release(outer, this.#origin);
    const origin = this.#origin?.current;
    return origin?.session.state.driver === state.driver
      ? this.#release(origin.session, origin.#origin)
      : this;
  }

  #release(session: Session, origin: Binding | undefined): Binding {
    this.#released ??= this.#on(databaseOn({ session, rules: [] }), origin);
    return this.#released.current;
  }
}
