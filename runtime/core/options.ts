import { ValidationError } from "./errors.js";
import { kindOfValue } from "./values/invalid-value.js";
import { isPlainObject } from "./values/objects.js";

const NONE = Object.freeze({});

/** The options that are true or false, in every call that has them. The text "false" would otherwise count as true. */
const FLAG =
  /^(batch|count|create|distinct|dryRun|full|ignoreCase|logValues|noWait|prepare|prune|readOnly|recordReads|skipDuplicates|skipLocked)$/;

/** A mistyped option is refused, since ignoring `limt` would change a result silently. */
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
  for (const [name, value] of Object.entries(options)) {
    if (!known.includes(name as keyof Options)) {
      throw new ValidationError(
        `unknown option ${shorten(name)}; the options here are ${known.join(", ")}`,
        { table },
      );
    }
    if (value !== undefined && typeof value !== "boolean" && FLAG.test(name))
      throw new ValidationError(`${name} must be true or false`, { table });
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
