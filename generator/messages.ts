import { distance } from "fastest-levenshtein";

const MOST_LISTED = 8;

/** Names the nearest of `known`, or lists them when they are few; for the end of a message. */
export function suggestion(given: string, known: Iterable<string>): string {
  const names = [...known];
  const loose = (name: string): string =>
    name.toLowerCase().replace(/[_-]/g, "");
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(given.length / 3)) + 1;
  for (const name of names) {
    const apart = distance(loose(given), loose(name));
    if (apart < least) [nearest, least] = [name, apart];
  }
  if (nearest !== undefined) return `; did you mean ${shown(nearest)}?`;
  if (names.length === 0 || names.length > MOST_LISTED) return "";
  return `; choose from ${names.map(shown).join(", ")}`;
}

export function shown(text: string): string {
  return JSON.stringify(text);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or driver error. */
export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null | undefined)?.code;
}

/** For messages that may quote the command line or a config file. */
export function withoutPasswords(message: string): string {
  return message
    .replace(/(:\/\/[^\s:/@]*:)\S*@/g, "$1***@")
    .replace(/\b(password|pwd)=[^\s&;]+/gi, "$1=***");
}
