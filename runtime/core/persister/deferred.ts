/** Puts off deferrable constraints to the end of a bulk call, so that its result does not depend on how it is split. */

import { ConstraintError, QueryError } from "../errors.js";
import type { CallOptions } from "../session/settings.js";
import { build } from "../statements/builder.js";
import { qualifiedName } from "../statements/names.js";
import type { Context } from "./context.js";
import { atomically } from "./write-checks.js";

export class DeferredConstraints {
  private readonly names = new Set<string>();
  private readonly call: CallOptions;

  constructor(call: CallOptions) {
    this.call = call;
  }

  /** If `work` breaks a constraint that can be deferred, undoes it, defers that, and returns undefined. */
  async attempt<T>(
    context: Context,
    work: (context: Context) => Promise<T>,
  ): Promise<T | undefined> {
    if (!context.table.dialect.syntax.setConstraint) return work(context);
    try {
      return await atomically(context, this.call, work);
    } catch (error) {
      const name = error instanceof ConstraintError && error.constraint;
      if (!name || this.names.has(name)) throw error;
      await atomically(context, this.call, (on) =>
        this.set(on, name, "DEFERRED"),
      ).catch((refusal: unknown) => {
        throw refusal instanceof QueryError ? error : refusal;
      });
      this.names.add(name);
      return undefined;
    }
  }

  /** Checks them now, which also leaves them as they were. */
  async check(context: Context): Promise<void> {
    for (const name of this.names) await this.set(context, name, "IMMEDIATE");
  }

  private async set(
    context: Context,
    name: string,
    mode: "DEFERRED" | "IMMEDIATE",
  ): Promise<void> {
    const { table, session } = context;
    const { syntax } = table.dialect;
    const quoted = qualifiedName(
      syntax,
      { ...table.spec, name },
      session.schema,
    );
    const text = syntax.setConstraint?.(quoted, mode) ?? "";
    await session.run(
      build(context, { sql: () => text, effect: "raw" }),
      this.call,
    );
  }
}
