/** Labels, sets and arrays. */

import type { ColumnSpec } from "../spec.js";
import { expected, refuse } from "./invalid-value.js";
import { acceptText } from "./text.js";
import type { ValueType } from "./value-type.js";

const unknownLabel = (): never =>
  refuse(
    "holds a value that is not among its known labels",
    "run storedhash-gen again",
  );

function listLabels(labels: readonly (string | number)[]): string {
  const shown = labels.slice(0, 12).map((label) => JSON.stringify(label));
  return shown.join(", ") + (labels.length > shown.length ? ", …" : "");
}

export function withLabels(
  type: ValueType,
  { kind, labels }: ColumnSpec,
): ValueType {
  if (!labels || kind === "set") return type;
  const known = new Set<unknown>(labels);
  return {
    accept: (value) => {
      const canonical = type.accept(value);
      return known.has(canonical)
        ? canonical
        : refuse(`expected one of ${listLabels(labels)}`);
    },
    present: (value: unknown) => (known.has(value) ? value : unknownLabel()),
  };
}

export function setType(
  labels: readonly (string | number)[] | undefined,
): ValueType {
  return {
    accept: (value) => {
      if (!Array.isArray(value)) return expected("an array of labels", value);
      const given = Array.from(value, acceptText);
      if (!labels) return given.join(",");
      if (given.some((label) => !labels.includes(label)))
        refuse(`expected labels among ${listLabels(labels)}`);
      return labels
        .filter((label) => given.includes(label as string))
        .join(",");
    },
    present: (text: string) => {
      const held = text === "" ? [] : text.split(",");
      return !labels || held.every((label) => labels.includes(label))
        ? held
        : unknownLabel();
    },
  };
}

const JSON_NULL_ITEM =
  'holds a JSON null that would be taken for a NULL element; set `as: "string"` for this column';

/** `dimensions` is infinite where any number will do, as in the results of plain SQL. */
export function arrayType(
  { accept, fit, present }: ValueType,
  dimensions: number,
  elementsNest: boolean,
): ValueType {
  const acceptLevel = (value: unknown, left: number): unknown[] => {
    if (!Array.isArray(value)) return expected("an array", value);
    return Array.from(value, (item: unknown) => {
      const inner =
        left === Infinity ? Array.isArray(item) && !elementsNest : left > 1;
      if (!inner) return item === null ? null : accept(item);
      return Array.isArray(item) && item.length === 0
        ? refuse("an inner array cannot be empty")
        : acceptLevel(item, left - 1);
    });
  };
  return {
    accept: (value) => acceptLevel(value, dimensions),
    fit: fit && ((items: unknown[], given) => mapElements(items, given, fit)),
    present:
      present &&
      ((items: unknown[]) =>
        mapElements(
          items,
          items,
          (item) => present(item) ?? refuse(JSON_NULL_ITEM),
        )),
  };
}

/** No canonical element is an array itself, so the nesting shows. `given` has the same shape. */
function mapElements(
  items: unknown[],
  given: unknown,
  change: (item: never, given: unknown) => unknown,
): unknown[] {
  return items.map((item, at) => {
    const original = (given as unknown[])[at];
    return Array.isArray(item)
      ? mapElements(item, original, change)
      : item === null
        ? null
        : change(item as never, original);
  });
}
