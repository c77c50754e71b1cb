/** Turns any database name into properties, identifiers and file names. */

const WORD_BREAK =
  /[^\p{L}\p{M}\p{N}]+|(?<=[\p{Ll}\p{N}])(?=\p{Lu}\p{Ll})|(?<=\p{Ll}\p{N}*)(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}(?!s\b)\p{Ll})/u;

/** Blocks whose letters every supported compiler knows; newer letters are not identifiers to older ones. */
const UNSAFE_IN_IDENTIFIER =
  // eslint-disable-next-line no-misleading-character-class -- these are ranges, not combined characters
  /[^\p{L}\p{Mn}\p{Mc}\p{Nd}]|[^\w\u00c0-\u024f\u0370-\u052f\u0531-\u06ff\u0900-\u0b4f\u0b80-\u0bff\u0e00-\u0e7f\u1e00-\u1fff\u3041-\u30ff\u4e00-\u9fcc\uac00-\ud7a3]/gu;

const LONGEST_NAME = 70;

export const RESERVED_WORDS: ReadonlySet<string> = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends
  false finally for function if implements import in instanceof interface let new null package private protected
  public return static super switch this throw true try typeof undefined var void while with yield`.split(
    /\s+/,
  ),
);

/** The words of a name, in lower case. */
export function wordsOf(name: string): string[] {
  // Most names are plain snake_case, which needs no look-behind.
  const words = /^[a-z\d_]*$/.test(name)
    ? name.split("_")
    : name.split(WORD_BREAK).map((word) => word.toLowerCase());
  return words.filter((word) => word !== "");
}

export function upperFirst(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function joinCamel(words: readonly string[]): string {
  return words.map((word, at) => (at > 0 ? upperFirst(word) : word)).join("");
}

/** Keeps the underscores at either end, and leaves a name with no words as it is. */
export function camelCase(name: string): string {
  const joined = joinCamel(wordsOf(name));
  return joined === "" ? name : name.replace(/[^_](.*[^_])?/s, joined);
}

/** Respells each name, unless another has or would get that spelling. */
export function respell(
  names: readonly string[],
  spell: (name: string, index: number) => string,
): string[] {
  const wishes = names.map(spell);
  const claims = new Map<string, number>();
  for (const name of [...names, ...wishes]) {
    claims.set(name, (claims.get(name) ?? 0) + 1);
  }
  return wishes.map((wish, at) =>
    claims.get(wish) === 1 ? wish : (names[at] ?? wish),
  );
}

/** A camelCase identifier, which may yet be a reserved word. */
export function identifier(name: string): string {
  const safe = name.normalize().replace(UNSAFE_IN_IDENTIFIER, " ");
  const joined = joinCamel(wordsOf(safe)).slice(0, LONGEST_NAME) || "unnamed";
  return /^\p{L}/u.test(joined) ? joined : `_${joined}`;
}

/** A file name without its extension that is safe on every system and in an import path. */
export function fileName(parts: readonly string[]): string {
  const safe = parts.map(
    (part) => part.normalize().replace(/[^\p{L}\p{M}\p{N}_-]+/gu, "_") || "_",
  );
  const characters = Array.from(safe.join(".")).slice(0, LONGEST_NAME);
  while (Buffer.byteLength(characters.join("")) > 3 * LONGEST_NAME) {
    characters.pop();
  }
  return (
    characters
      .join("")
      // Tools take these endings for declarations, tests and other modules.
      .replace(/\.(d|test|spec|[cm]?[jt]sx?|json|)$/i, "_$1")
      // Windows keeps these names for devices.
      .replace(/^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)/i, "$1_")
  );
}

export interface Wish {
  readonly name: string;
  /** Goes ahead of other wishes for the same name. */
  readonly first?: boolean;
}

/** Grants every wish that it can, and only then numbers the rest, so that a number never takes another's name. */
export function grant(
  wishes: readonly Wish[],
  taken = new Set<string>(),
  fold: (name: string) => string = (name) => name,
): string[] {
  const claim = (name: string): string | undefined => {
    if (taken.has(fold(name))) return undefined;
    taken.add(fold(name));
    return name;
  };
  const early = wishes.map(({ name, first }) =>
    first ? claim(name) : undefined,
  );
  const granted = wishes.map(({ name }, at) => early[at] ?? claim(name));
  const numbers = new Map<string, number>();
  return wishes.map(({ name }, at) => {
    let result = granted[at];
    while (result === undefined) {
      const number = (numbers.get(name) ?? 1) + 1;
      numbers.set(name, number);
      result = claim(`${name}_${number}`);
    }
    return result;
  });
}
