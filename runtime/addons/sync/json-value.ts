import { plainDecimal, shortestDecimal } from "../../core/values/numbers.js";

const TOKEN = /[[\]{}"]|[\w.+-]+/g;

/**
 * Text that two valid JSON texts share when they differ only in spacing, escapes, the order of keys and the spelling
 * of numbers. Unlike with JSON.parse, a lost digit or a dropped duplicate key still shows. With `typed`, 1.0 is not 1.
 */
export function jsonValueOf(text: string, typed = false): string {
  const outer: string[][] = [];
  let items: string[] = [];
  TOKEN.lastIndex = 0;
  for (let found = TOKEN.exec(text); found; found = TOKEN.exec(text)) {
    const [token] = found;
    if (token === "[" || token === "{") {
      outer.push(items);
      items = [];
    } else if (token === "]" || token === "}") {
      const whole = token === "]" ? `[${items.join()}]` : objectOf(items);
      items = outer.pop() ?? [];
      items.push(whole);
    } else if (token === '"') {
      let end = found.index + 1;
      while (end < text.length && text[end] !== '"')
        end += text[end] === "\\" ? 2 : 1;
      TOKEN.lastIndex = end + 1;
      items.push(JSON.stringify(JSON.parse(text.slice(found.index, end + 1))));
    } else {
      const mark = typed && /\d[.e]/i.test(token) ? "r" : "";
      items.push(shortestDecimal(plainDecimal(token) ?? token) + mark);
    }
  }
  return items.join();
}

function objectOf(keysAndValues: readonly string[]): string {
  const members = keysAndValues.flatMap((item, at) =>
    at % 2 === 0 ? `${item}:${keysAndValues[at + 1] ?? ""}` : [],
  );
  return `{${members.sort().join()}}`;
}
