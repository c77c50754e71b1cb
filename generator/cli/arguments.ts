/**
 * yargs guesses: it reads `--dry-run=1` as false, and drops what follows `--`. So every word is accounted for here
 * first, and yargs is given each flag once, in one spelling.
 */

import type { Options } from "yargs";
import { ValidationError } from "../../runtime/core/errors.js";
import { shown } from "../messages.js";

export interface Syntax {
  /** The word that names the command. The default command has none. */
  readonly command?: string;
  /** An `array` takes each word up to the next flag, or with `nargs` one word each time. */
  readonly flags: Readonly<Record<string, Options>>;
  /** The list that takes the words which belong to no flag. */
  readonly positional?: string;
  /** Whether a later value of this flag replaces an earlier one. If not, two values are refused. */
  readonly lastWins: (flag: string) => boolean;
}

const BUILT_IN: Record<string, Options> = {
  help: { type: "boolean" },
  version: { type: "boolean" },
};

/** Returns the arguments in a form that has one reading, or throws. */
export function checkArguments(
  args: readonly string[],
  { command, flags, positional, lastWins }: Syntax,
): string[] {
  const known = new Map(Object.entries({ ...flags, ...BUILT_IN }));
  if (positional) known.set(positional, { array: true });
  const given = new Map<string, string[]>();
  const words: string[] = [];
  const rest = [...args];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === "--") words.push(...rest.splice(0));
    else if (!isFlag(word)) words.push(word);
    else {
      const [name, values] = readFlag(word, rest, known);
      const earlier = given.get(name) ?? [];
      if (known.get(name)?.array) values.unshift(...earlier);
      else if (earlier.some((old) => old !== values[0]) && !lastWins(name))
        refuse(`--${name} is given twice, with different values; give it once`);
      given.set(name, values);
    }
  }

  if (command !== undefined && words[0] === command) words.shift();
  const start = command === undefined ? [] : [command];
  if (words.join() === "help" && given.size === 0) return [...start, "--help"];
  if (words.includes("")) refuse("an argument is empty; is a variable unset?");
  if (positional)
    given.set(positional, [...(given.get(positional) ?? []), ...words]);
  else if (words[0] !== undefined) refuseWord(words[0]);
  return start.concat(
    ...[...given].map(([name, values]) =>
      // After "=", yargs takes the quotes off a value.
      values.flatMap((value) =>
        /^["']/.test(value) ? [`--${name}`, value] : `--${name}=${value}`,
      ),
    ),
  );
}

function isFlag(word: string): boolean {
  return /^-\D/.test(word);
}

/** Takes the flag's values off the front of `rest`. */
function readFlag(
  word: string,
  rest: string[],
  known: ReadonlyMap<string, Options>,
): [name: string, values: string[]] {
  const [, written = word, attached] = /^([^=]*)=(.*)$/s.exec(word) ?? [];
  const [, negated, spelling = ""] =
    /^--(no-)?(.*)$/s.exec(/^--?h$/.test(written) ? "--help" : written) ?? [];
  const name = spelling.replace(/[A-Z]/g, (big) => `-${big.toLowerCase()}`);
  const option = known.get(name);
  if (!option || (negated && option.type !== "boolean"))
    refuse(`Unknown argument: ${written.replace(/^-+/, "")}; see --help`);

  if (option.type === "boolean") {
    const isTruth = (text?: string): boolean =>
      text === "true" || text === "false";
    if (attached !== undefined && (negated || !isTruth(attached)))
      refuse(
        `${written} takes no value such as ${shown(attached)}; write --${name} or --no-${name}`,
      );
    if (negated) return [name, ["false"]];
    const value = attached ?? (isTruth(rest[0]) ? rest.shift() : undefined);
    return [name, [value ?? "true"]];
  }

  const values = attached === undefined ? [] : [attached];
  const most = option.array && !option.nargs ? Infinity : 1;
  while (values.length < most && rest[0] !== undefined && !isFlag(rest[0]))
    values.push(...rest.splice(0, 1));
  if (values.length === 0)
    refuse(`Not enough arguments following: ${name}; see --help`);
  if (values.some((value) => value.trim() === ""))
    refuse(`${written} was given an empty value; is a variable unset?`);
  return [name, values];
}

function refuseWord(word: string): never {
  refuse(
    isFlag(word)
      ? `${word} stands after "--", where it is no flag; take the "--" out`
      : `Unknown argument: ${word}; see --help`,
  );
}

function refuse(message: string): never {
  throw new ValidationError(message);
}
