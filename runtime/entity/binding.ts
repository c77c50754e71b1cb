import { databaseOn } from "../database/database.js";
import type { Context } from "../persister/context.js";
import { contextOf, type AnyPersister } from "../persister/persister.js";
import type { Session } from "../session/session.js";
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

  /** Once its transaction has ended: back where it came from, if that is the same database, with every scope kept. */
  get current(): Binding {
    const { transaction, link } = this.session;
    const origin = transaction?.over ? this.#origin?.current : undefined;
    if (origin?.session.link.driver !== link.driver) return this;
    this.#released ??= this.#on(
      databaseOn({ session: origin.session, rules: [] }),
      origin.#origin,
    );
    return this.#released.current;
  }
}
