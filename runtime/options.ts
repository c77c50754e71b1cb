import { ValidationError } from "./errors.js";
import { isPlainObject, kindOfValue } from "./values/refusal.js";

const NONE = Object.freeze({});

/** A mistyped option is refused, since ignoring `limt` would change a result without a word. */
export function checkOptions<Options extends object>(
  options: Options | undefined,
  known: readonly (keyof Options)[],
  table?: string,
): Partial<Options> {
  if (options === undefined) return NONE;
  if (!isPlainObject(options))
    throw new ValidationError(
      `options must be an object, not ${kindOfValue(options)}`,
      { table },
    );
  for (const name of Object.keys(options)) {
    if (!known.includes(name as keyof Options)) {
      throw new ValidationError(
        `unknown option ${shorten(name)}; the options here are ${known.join(", ")}`,
        { table },
      );
    }
  }
  return options;
}

export function checkCount(
  name: string,
  value: unknown,
  least = 0,
  table?: string,
): void {
  if (
    value !== undefined &&
    !(Number.isSafeInteger(value) && (value as number) >= least)
  ) {
    throw new ValidationError(
      `${name} must be a whole number, ${least} or more`,
      { table },
    );
  }
}

export function checkChoice(
  name: string,
  value: unknown,
  choices: readonly string[],
  table?: string,
): void {
  if (value !== undefined && !choices.includes(value as string)) {
    throw new ValidationError(
      `${name} must be one of ${choices.map((choice) => `"${choice}"`).join(", ")}`,
      { table },
    );
  }
}

/** For a name from outside that goes into a message. */
export function shorten(name: string): string {
  return name.length > 80 ? `${name.slice(0, 80)}…` : name;
}
