/** Hands an entity's relation calls to the table that has the relation. */

import type { Context } from "../../core/persister/context.js";
import { exists } from "../../core/persister/read.js";
import type { PurgeOptions, PurgeReport } from "../../types/relations.js";
import { purge } from "../../features/relations/purge.js";
import { isPlainObject } from "../../core/values/invalid-value.js";
import type { Binding } from "./binding.js";

export type RelationRead = "listRelated" | "countRelated";

function checkRelated({ table, resolver }: Context): void {
  if (!resolver)
    throw table.fail(
      "relations need the persister of a generated `db`, from connect",
    );
}

/** The first table with this relation, or else the first of all, which will report the name. */
export function ownerOf(contexts: readonly Context[], name: unknown): number {
  contexts.forEach(checkRelated);
  return Math.max(
    0,
    contexts.findIndex(({ resolver, table }) =>
      resolver?.of(table).has(name as string),
    ),
  );
}

export function readRelated(
  { contexts, parts }: Binding,
  method: RelationRead,
  key: readonly unknown[],
  given: readonly unknown[],
): unknown {
  const part = parts[ownerOf(contexts, given[0])] as unknown as Record<
    RelationRead,
    (...given: unknown[]) => unknown
  >;
  return part[method](key, ...given);
}

/** Purges the last table first, as the later ones refer to the first. */
export async function purgeAll(
  contexts: readonly Context[],
  key: readonly unknown[],
  options: PurgeOptions,
): Promise<PurgeReport> {
  const { onDelete = {}, signal, timeout } = options;
  const deleted = new Map<string, number>();
  const unlinked = new Map<string, number>();
  for (const context of contexts) {
    checkRelated(context);
    if (
      contexts.length > 1 &&
      !(await exists(context, key, { signal, timeout }))
    )
      return { deleted: {}, unlinked: {} };
  }
  for (const [at, context] of [...contexts.entries()].reverse()) {
    const rules = isPlainObject(onDelete)
      ? Object.fromEntries(
          Object.entries(onDelete).filter(
            ([path]) => path.includes(".") || ownerOf(contexts, path) === at,
          ),
        )
      : onDelete;
    const report = await purge(context, key, { ...options, onDelete: rules });
    addTo(deleted, report.deleted);
    addTo(unlinked, report.unlinked);
  }
  return {
    deleted: Object.fromEntries(deleted),
    unlinked: Object.fromEntries(unlinked),
  };
}

function addTo(
  totals: Map<string, number>,
  counts: Record<string, number>,
): void {
  for (const [name, count] of Object.entries(counts))
    totals.set(name, (totals.get(name) ?? 0) + count);
}
