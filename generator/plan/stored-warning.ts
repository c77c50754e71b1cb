import type { SchemaModel } from "../../runtime/core/schema.js";
import type { Plan } from "./plan.js";

const MOST_NAMED = 5;

/** A filter on such a column matches nothing, and no error would say why. */
export function storedWarnings(
  { otherForms = [] }: SchemaModel,
  { modules }: Plan,
): string[] {
  const specs = [...modules.values()].flatMap((module) =>
    module.template === "table" ? module.spec : [],
  );
  const names = otherForms.flatMap(({ table, column }) => {
    const columns = specs.find(({ name }) => name === table)?.columns ?? {};
    const unset = Object.entries(columns).some(
      ([property, { name = property, stored, as = "date" }]) =>
        name === column && !stored && as === "date",
    );
    return unset ? `${table}.${column}` : [];
  });
  if (names.length === 0) return [];
  const more =
    names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
  return [
    `Times stored as numbers, or booleans as text, match no filter: ${names.slice(0, MOST_NAMED).join(", ")}${more}. ` +
      'Say how they are stored, as in types: { DATETIME: { stored: "unix-ms" } } or { BOOLEAN: { stored: "t/f" } }.',
  ];
}
