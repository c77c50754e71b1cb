/** The part of a connection that is the same on every driver that can send a list of statements under one Sync. */

import type { Result, Statement } from "../../core/dialect.js";
import type { Connection, Cursor, RunContext } from "../../core/driver.js";
import { ValidationError } from "../../core/errors.js";
import { cursorTransaction, declareCursor } from "./cursor.js";
import {
  needsExtensionOperators,
  ExtensionOperators,
} from "./extension-operators.js";
import { control, isPlainQuery, PRINT_FLOATS_WHOLE } from "./server.js";

export type OnResult = (result: Result) => void;

const COPIES_WITH_CLIENT =
  /^(?:[\s;]|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*copy\b[^]*\b(?:from|to)\s+std(?:in|out)\b/i;

const FLOAT_PRELUDE = control(PRINT_FLOATS_WHOLE, true);

/** What has been found out about the server behind one handle. */
export interface ServerFacts {
  /** Its `extra_float_digits` drops digits. Undefined until a statement has shown it. */
  roundsFloats?: boolean;
  /** For `ExtensionOperators`. */
  schemas?: Map<string, string | undefined>;
}

export abstract class BatchConnection implements Connection {
  lost = false;
  private readonly facts: ServerFacts;
  /** The app runs statements of its own on it. */
  protected readonly shared: boolean;

  constructor(facts: ServerFacts, shared: boolean) {
    this.facts = facts;
    this.shared = shared;
  }

  abstract inTransaction(): Promise<boolean>;
  abstract isBehindPooler(): Promise<boolean>;
  abstract release(discard?: boolean): void;

  /** As `pipeline`, but it returns the last result. `context` is given where that statement may be prepared. */
  protected abstract send(
    statements: readonly Statement[],
    context?: RunContext,
    onResult?: OnResult,
  ): Promise<Result>;

  run(statement: Statement, context?: RunContext): Promise<Result> {
    return this.runAll([statement], context);
  }

  async pipeline(
    statements: readonly Statement[],
    context: RunContext,
    onResult: OnResult,
  ): Promise<void> {
    onResult(await this.runAll(statements, context, onResult));
  }

  async openCursor(statement: Statement, context: RunContext): Promise<Cursor> {
    const transaction = await cursorTransaction(this, context, this.shared);
    return declareCursor(
      (each) => this.run(each),
      statement,
      transaction,
      () => (this.lost = true),
    );
  }

  private runAll(
    statements: readonly Statement[],
    context?: RunContext,
    onResult?: OnResult,
  ): Promise<Result> {
    const { facts } = this;
    const marked = statements.findIndex(needsExtensionOperators);
    if (marked >= 0)
      return new ExtensionOperators(
        (lookup) => this.send([lookup]),
        (facts.schemas ??= new Map()),
      ).run(statements[marked]!, (qualified) =>
        this.runAll(statements.with(marked, qualified), context, onResult),
      );
    if (statements.some(copiesWithClient))
      return Promise.reject(
        new ValidationError(
          "plain SQL cannot COPY from STDIN or to STDOUT; use insertMany or stream, or the driver's own calls",
        ),
      );
    const at =
      facts.roundsFloats === false ? -1 : statements.findIndex(isPlainQuery);
    if (at < 0) return this.send(statements, context, onResult);
    let done = 0;
    return this.send(
      statements.toSpliced(at, 0, FLOAT_PRELUDE),
      context,
      (result) => {
        if (done++ !== at) onResult?.(result);
        else if (result.rows[0])
          facts.roundsFloats ??= result.rows[0][0] !== null;
      },
    );
  }
}

/** Whether it exists only for the statement after it, and must share its transaction. */
export function isPrelude(statement: Statement): boolean {
  return statement === FLOAT_PRELUDE;
}

function copiesWithClient({ effect, text }: Statement): boolean {
  return effect === "raw" && COPIES_WITH_CLIENT.test(text);
}
