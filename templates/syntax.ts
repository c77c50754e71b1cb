/** Puts names, labels and comments from a database into source text, where they must stay text. */

/** Characters that end a line, or that hide or reorder text in an editor. */
const INVISIBLE =
  /[\p{Cc}\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/gu;
const PLAIN_NAME = /^[A-Za-z_$][\w$]*$/;

export function quote(text: string): string {
  return JSON.stringify(text).replace(
    INVISIBLE,
    (character) =>
      `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A property's name in a type. */
export function memberName(name: string): string {
  return PLAIN_NAME.test(name) ? name : quote(name);
}

/** A property's name in an object literal, where a plain `__proto__` would set the prototype. */
export function propertyName(name: string): string {
  return name === "__proto__" ? `[${quote(name)}]` : memberName(name);
}

/** Under a name such as `constructor`, the compiler expects the member of Object, and would widen a literal. */
export function keepLiteral(name: string): string {
  return name in Object.prototype ? " as const" : "";
}

/** Source text that stands in a literal as it is. */
export class Code {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** JSON-like data on one line. */
export function literal(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (value instanceof Code) return value.text;
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (typeof value !== "object" || value === null) {
    return String(value).replace("e+", "e");
  }
  const properties = Object.entries(value).map(
    ([name, item]) => `${propertyName(name)}: ${literal(item)}`,
  );
  return properties.length > 0 ? `{ ${properties.join(", ")} }` : "{}";
}

export function union(values: readonly unknown[]): string {
  return values.map(literal).join(" | ") || "never";
}

/** The lines of a doc comment; none for blank text. */
export function docComment(text: string | undefined): string[] {
  if (text === undefined) return [];
  const safe = text
    .toWellFormed()
    .split(/\r\n|[\r\n\u2028\u2029]/)
    .map((line) => line.replace(INVISIBLE, " ").trimEnd())
    .join("\n")
    .replaceAll("*/", "*\\/")
    // Compilers obey these tags.
    .replace(/@(?=ts-|internal|jsx|import)/g, "@\\")
    .trim();
  if (safe === "") return [];
  if (!safe.includes("\n")) return [`/** ${safe} */`];
  const lines = safe.split("\n").map((line) => ` * ${line}`.trimEnd());
  return ["/**", ...lines, " */"];
}
