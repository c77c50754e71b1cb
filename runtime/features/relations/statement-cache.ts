/** Keeps the statement of a nested load, so that later calls that differ only in their values do not build it again. */

import type { Statement } from "../../core/dialect.js";
import { contextFor } from "../../core/persister/scope.js";
import type { Bindings } from "../../core/statements/bindings.js";
import { build, nested } from "../../core/statements/builder.js";
import type { Select } from "../../core/statements/descriptions.js";
import type { Relation } from "../../core/table/relation.js";
import type { LoadPlan } from "./load-plan.js";

/** For each relation that a `with` starts with. */
const MAX_CACHED = 64;
const MAX_VALUES = 64;
const MAX_KEY_LENGTH = 16_384;

interface CachedLoad extends Pick<Statement, "text" | "uses" | "tables"> {
  /** Which of the key's values goes to each placeholder. */
  readonly positions: readonly number[];
}

const cachedLoads = new WeakMap<Relation, Map<string, CachedLoad>>();

/** `make` may depend only on the plan, `select` and `variant`. It is called unless a call of this shape has been seen. */
export function cachedStatement<Made extends Statement | undefined>(
  plan: LoadPlan,
  select: Select,
  variant: string,
  make: () => Made,
): Statement | Made {
  const { context, related } = plan;
  const shape = build(context, {
    sql: (out) => nested(context, select)(out) + relatedShape(out, plan),
    effect: "read",
  });
  const { text, values, uses } = shape;
  const relation = related[0]?.relation;
  if (!relation || values.length > MAX_VALUES || text.length > MAX_KEY_LENGTH)
    return make();
  // A placeholder is traced to its source by value, so a template serves only calls in which the same values are equal.
  const positionOf = (value: unknown): number =>
    values.findIndex((other) => Object.is(other, value));
  const key = `${variant} ${select.limit} ${values.map(positionOf).join()} ${uses?.join()} ${text}`;
  let known = cachedLoads.get(relation);
  if (!known)
    cachedLoads.set(relation, (known = new Map<string, CachedLoad>()));
  const template = known.get(key);
  if (template)
    return {
      ...shape,
      text: template.text,
      values: template.positions.map((at) => values[at]),
      uses: template.uses,
      tables: template.tables,
    };
  const made = make();
  const positions = made?.values.map(positionOf);
  if (made && positions?.includes(-1) === false) {
    if (known.size >= MAX_CACHED) known.clear();
    known.set(key, {
      text: made.text,
      uses: made.uses,
      tables: made.tables,
      positions,
    });
  }
  return made;
}

/** Names everything that a caller or a scope can vary, and binds every value of theirs. It is never sent. */
function relatedShape(out: Bindings, { related }: LoadPlan): string {
  let text = "";
  for (const { relation, where, sort, limit, plan } of related) {
    const { context, visible, counts } = plan;
    const select = visible === context.table.all ? "*" : visible;
    text += `\0${relation.name}\0${limit} ${nested(context, { select, where, sort })(out)}`;
    if (relation.through)
      text += nested(contextFor(relation.through.target, context), {
        select: "1",
      })(out);
    for (const count of counts) text += count(out);
    text += `${relatedShape(out, plan)}\0\0`;
  }
  return text;
}
