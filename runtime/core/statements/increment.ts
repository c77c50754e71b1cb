import { KINDS } from "../kinds.js";
import type { Column } from "../values/column.js";
import { InvalidValue, refuse } from "../values/invalid-value.js";
import {
  acceptDecimal,
  acceptInteger,
  fitDecimal,
  fractionDigits,
  isSpecialDecimal,
  shortestDecimal,
} from "../values/numbers.js";
import { Sql } from "./sql.js";

export declare const AMOUNT: unique symbol;

/** Holds the function that makes an increment into SQL for its column. Every copy of this package knows it. */
export const INCREMENT = Symbol.for("storedhash-gen/Increment/1");

/** What `increment` returns. */
export interface Increment<Amount = number | bigint | string> {
  readonly [AMOUNT]: Amount;
}

/**
 * In an update, adds to the stored number in the database, so that no concurrent change is lost. A negative amount
 * subtracts, and NULL stays NULL. On an integer or a decimal, a sum that would be rounded or overflow is an error.
 *
 * @example
 * await db.animals.update({ limbcnt: increment(1) }, [1]);
 */
export function increment<Amount extends number | bigint | string>(
  amount: Amount,
): Increment<Amount extends string ? string : number | bigint> {
  return new Addition(amount) as never;
}

/** Whether the database works the value out: it is a fragment or an increment. */
export function isExpression(value: unknown): boolean {
  return (
    value instanceof Sql ||
    (typeof value === "object" && value !== null && INCREMENT in value)
  );
}

/** A class, so that no JSON column takes it for an empty object. */
class Addition {
  readonly #amount: unknown;

  constructor(amount: unknown) {
    this.#amount = amount;
  }

  [INCREMENT](column: Column): Sql {
    const { sql, kind, dialect } = column;
    const amount = checkAmount(column, this.#amount);
    return new Sql([
      (bind) =>
        dialect.syntax.add?.(column, amount, bind) ??
        (kind === "float"
          ? `${sql} + ${bind(Number(amount))}`
          : // MySQL would add a bare parameter as a double.
            `${sql} + CAST(${bind(amount)} AS DECIMAL(65,${fractionDigits(amount)}))`),
    ]);
  }
}

/** Returns it as a plain decimal. */
function checkAmount(column: Column, amount: unknown): string {
  const { kind, spec, limits } = column;
  try {
    if (!KINDS[kind].numeric || kind !== spec.kind || spec.dimensions)
      refuse("is not a column of numbers, so it cannot be incremented");
    if (kind === "integer") return String(acceptInteger(amount, true));
    const text = acceptDecimal(amount);
    if (isSpecialDecimal(text)) refuse("needs a finite amount to add");
    return shortestDecimal(fitDecimal(text, limits));
  } catch (error) {
    throw error instanceof InvalidValue ? column.fail(error.message) : error;
  }
}
