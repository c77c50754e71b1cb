/** Collects what each occurrence of a parameter asks of it, and combines them. */

import { groupBy } from "../../../runtime/core/lists.js";
import type { ParameterUse, SourceColumn, ValueType } from "./types.js";
import {
  REASONS,
  type Occurrence,
  type Reason,
  type Traits,
  type Value,
} from "./values.js";

const strength = (reason: Reason | undefined): number =>
  reason ? REASONS.indexOf(reason) : -1;

export function expectType(
  value: Value | undefined,
  type: ValueType | undefined,
  reason: Reason = "operand",
  source?: SourceColumn,
): void {
  if (!type) return;
  if (type.kind === "instant" && value?.shifted)
    expectType(
      { nullable: true, parameters: value.shifted },
      { kind: "instant" },
    );
  for (const use of value?.parameters ?? []) {
    if (strength(reason) > strength(use.reason))
      Object.assign(use, { type, reason, source });
    else if (
      use.type?.kind === type.kind &&
      !use.type.dimensions === !type.dimensions
    )
      use.source ??= source;
  }
}

/** The parameters in `value` take the type of what they stand beside. */
export function expectLike(value: Value | undefined, other: Value): void {
  if (value?.elements && other.elements)
    other.elements.forEach((part, at) =>
      expectLike(value.elements?.[at], part),
    );
  else if (other.untyped) expectType(value, { kind: "dynamic" }, "guess");
  else {
    const reason = other.source
      ? "column"
      : other.literal
        ? "guess"
        : "operand";
    expectType(value, other.type, reason, other.source);
  }
}

export function expectAlike(values: readonly Value[]): void {
  for (const value of values)
    if (value.parameters?.length || value.shifted || value.elements)
      for (const other of values) if (other !== value) expectLike(value, other);
}

export function assign(value: Value | undefined, column: Traits): void {
  expectType(value, column.type, "assignment", column.source);
  mark(value, { assigned: true, takesNull: column.nullable });
}

export function mark(
  value: Value | undefined,
  marks: Partial<Occurrence>,
): void {
  for (const use of value?.parameters ?? []) Object.assign(use, marks);
}

export function combine(all: readonly Occurrence[]): Map<string, ParameterUse> {
  return new Map(
    [...groupBy(all, ({ name }) => name)].map(([name, uses]) => {
      const { type } = uses.reduce((best, use) =>
        strength(use.reason) > strength(best.reason) ? use : best,
      );
      const stored = uses.filter(({ assigned }) => assigned);
      const source = sourceOf(stored.length > 0 ? stored : uses, type);
      const refusesNull = stored.some((use) => !use.takesNull && !use.tested);
      const nullable =
        !refusesNull &&
        (uses.some((use) => use.tested) || uses.every((use) => use.takesNull));
      const list = uses.some((use) => use.list);
      const assigned = stored.length > 0 && source !== undefined;
      return [name, { type, source, list, assigned, nullable }];
    }),
  );
}

/** The first column, unless another one takes other values. */
function sourceOf(
  uses: readonly Occurrence[],
  type: ValueType | undefined,
): SourceColumn | undefined {
  const sources = uses.flatMap(({ source }) => source ?? []);
  const labels = JSON.stringify(sources[0]?.column.labels);
  const agree = sources.every(
    ({ column }) =>
      column.kind === type?.kind && JSON.stringify(column.labels) === labels,
  );
  return agree ? sources[0] : undefined;
}
