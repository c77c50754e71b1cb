/** A template tag that escapes everything put into it, except what it made itself. */

export class Html {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

type Part = Html | string | number | false | null | undefined | readonly Part[];

function render(part: Part): string {
  if (part instanceof Html) return part.text;
  if (part === false || part === null || part === undefined) return "";
  if (typeof part === "object") return part.map(render).join("");
  return String(part).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export function markup(strings: TemplateStringsArray, ...parts: Part[]): Html {
  return new Html(strings.map((text, at) => text + render(parts[at])).join(""));
}

/** `true` gives a bare attribute, and `false` or `undefined` none. */
export function attributes(
  values: Record<string, string | number | boolean | undefined>,
): Html[] {
  return Object.entries(values).flatMap(([name, value]) => {
    if (value === false || value === undefined) return [];
    return value === true ? markup` ${name}` : markup` ${name}="${value}"`;
  });
}
