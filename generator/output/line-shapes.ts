/** A line's shape is the line with its names and texts replaced by stand-ins, which Prettier treats alike. */

const TEXT_OR_NAME =
  /"([^"]*)"(\??:)?|\b(?!(?:export|import|from|const|type|typeof|keyof|readonly|interface|as|true|false|null|undefined|void|string|number|bigint|boolean|object|unknown|never|any)\b)[A-Za-z_]\w*/g;
const STAND_IN = /\bQ+\b/g;

/** Each character takes one column, none is escaped, and nothing could be taken for a stand-in. */
export function isPlain(code: string): boolean {
  return !/[^\n -[\]-~]|\bQ+\b/.test(code);
}

/** Each stand-in's length is that of its name, cut to a multiple of `grain`. */
export function shapeOf(
  code: string,
  grain: number,
  json: boolean,
): { shape: string; names: string[] } {
  const names: string[] = [];
  const standIn = (name: string): string => {
    names.push(name);
    return "Q".repeat(name.length - (name.length % grain) || 1);
  };
  const shape = code.replace(
    TEXT_OR_NAME,
    (token, text?: string, colon?: string) => {
      if (text === undefined) return standIn(token);
      // The text of these decides their quotes.
      const kept = colon !== undefined || (!json && text.includes("'"));
      return kept || text === "" ? token : `"${standIn(text)}"`;
    },
  );
  return { shape, names };
}

/** Puts the names back into a shape's layout. */
export function fill(layout: string, names: readonly string[]): string {
  let next = 0;
  return layout.replace(STAND_IN, () => names[next++] ?? "");
}

/** Takes apart a plain line that is one object, if it cannot fit in `room` columns under any options. */
export function membersOf(
  code: string,
  room: number,
): { opening: string; members: string[]; closing: string } | undefined {
  if (code.length <= room) return undefined;
  const [, opening, body = "", closing = ""] =
    /^((?:\w+: )?\{) (.*) (\},?)$/.exec(code) ?? [];
  const tightest = code.replace(/(?<=\{) | (?=\})|,$/g, "");
  if (opening === undefined || tightest.length <= room) return undefined;

  const members: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, index } of body.matchAll(/"[^"]*"|[[\]{},]/g)) {
    if (token === "[" || token === "{") depth++;
    else if (token === "]" || token === "}") depth--;
    else if (token === "," && depth === 0) {
      members.push(body.slice(start, index + 1));
      start = index + 2;
    }
  }
  return { opening, members: [...members, body.slice(start)], closing };
}
