/** JSON with a line for each item of a list of objects, so that a changed column is a changed line. */
export function schemaJson(data: object): string {
  return `${expanded(data, "")}\n`;
}

function expanded(value: object, indent: string): string {
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const members = entriesOf(value).map(([name, item]) => {
    const text = needsLines(item) ? expanded(item, inner) : inline(item);
    return `${inner}${isList ? "" : `${JSON.stringify(name)}: `}${text}`;
  });
  const [opening, closing] = isList ? "[]" : "{}";
  return `${opening}\n${members.join(",\n")}\n${indent}${closing}`;
}

/** A list of several objects, a table, or what holds either. */
function needsLines(value: unknown): value is object {
  if (!Array.isArray(value)) return isRecord(value) && "primaryKey" in value;
  return value.length > 1 ? value.every(isRecord) : value.some(needsLines);
}

function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  let members = "";
  for (const name in value) {
    const item = value[name];
    if (item !== undefined)
      members += `${members && ", "}${JSON.stringify(name)}: ${inline(item)}`;
  }
  return `{ ${members} }`;
}

function entriesOf(value: object): [string, unknown][] {
  return Object.entries(value).filter(([, item]) => item !== undefined);
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
