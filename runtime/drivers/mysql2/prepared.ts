/**
 * The statements that are prepared on one connection.
 *
 * MySQL gives each parameter a type, changes it to suit a run's values, and then converts the values of later runs to
 * it: after 7, "ash" is 0. So there a prepared statement serves only runs whose values have the same types.
 */

import type { Statement } from "../../core/dialect.js";

/** The server allows 16,382 across all its clients. */
const MAX_PREPARED = 128;
/** How many times one text is prepared, for values of different types. */
const MAX_VARIANTS = 8;

/** One for each parameter. Undefined suits any type. */
type ParameterTypes = (string | undefined)[];

export class PreparedStatements {
  /** By text, oldest first. */
  private readonly types = new Map<string, ParameterTypes>();
  private readonly close: (text: string) => void;
  private transient: string | undefined;

  constructor(close: (text: string) => void) {
    this.close = close;
  }

  /** Returns the text to run. One that is not to be kept is closed when the next statement comes. */
  use(given: string, types: ParameterTypes, keep: boolean): string {
    if (this.transient !== undefined && this.transient !== given)
      this.drop(this.transient);
    this.transient = keep ? undefined : given;
    let text = given;
    for (let variant = 1; ; variant++) {
      const known = this.types.get(text);
      if (known && merge(known, types)) return text;
      if (!known || !keep || variant === MAX_VARIANTS) break;
      // mysql2 prepares each text once.
      text += " ";
    }
    // Also where it is new to us, since the app may have run the same text.
    this.drop(text);
    if (this.types.set(text, types).size > MAX_PREPARED) {
      const [oldest = ""] = this.types.keys();
      this.drop(oldest);
    }
    return text;
  }

  clear(): void {
    for (const text of this.types.keys()) this.drop(text);
  }

  private drop(text: string): void {
    this.types.delete(text);
    this.close(text);
  }
}

/** Adds `types` to `known`, unless they disagree. */
function merge(known: ParameterTypes, types: ParameterTypes): boolean {
  if (types.some((type, at) => type && (known[at] ?? type) !== type))
    return false;
  for (let at = 0; at < types.length; at++) known[at] ??= types[at];
  return true;
}

/** A column's values already suit the type that the server expects, and NULL suits every column. */
export function parameterTypes({
  values,
  effect,
  uses,
}: Statement): ParameterTypes {
  return values.map((value, at) => {
    if (effect === "raw" || uses?.[at] === "loose") return looseType(value);
    return value === null ? undefined : typeof value;
  });
}

const NUMBER_OR_TIME = /^[\s\d.:/+\-eTZ]*$/i;

/** Where the server expects a number or a time, it takes the type from how text is spelled. */
function looseType(value: unknown): string {
  if (value === null) return "null";
  if (typeof value === "object") return "bytes";
  if (typeof value === "number" && !Number.isSafeInteger(value))
    return "double";
  const text =
    typeof value === "string" ? value : (value as number | bigint).toString();
  return NUMBER_OR_TIME.test(text)
    ? typeof value + text.replace(/\d+/g, magnitude)
    : "text";
}

/** Whether the digits fit a signed 64-bit integer, an unsigned one, or neither. */
function magnitude(digits: string): string {
  if (digits.length < 19) return "0";
  if (digits.length > 20) return "2";
  return String(Math.min(2, Number(BigInt(digits) >> 63n)));
}
