/** Passes an entity's relation calls to the table that has the relation. */

import type { Context } from "../../core/persister/context.js";
import { exists } from "../../core/persister/read.js";
import type { PurgeOptions, PurgeReport } from "../../types/relations.js";
import { purge } from "../../features/relations/purge.js";
import { isPlainObject } from "../../core/values/objects.js";
import type { Contexts } from "./layout.js";

function checkRelated({ table, resolver }: Context): void {
  if (!resolver)
    throw table.fail(
      "relations need the persister of a generated `db`, from connect",
    );
}

/** The first table with this relation, or else the first of all, which will report the name. */
export function ownerOf(contexts: Contexts, name: unknown): Context {
  contexts.forEach(checkRelated);
  return (
    contexts.find(({ resolver, table }) =>
      resolver?.of(table).has(name as string),
    ) ?? contexts[0]
  );
}

/** Purges the last table first, as the later ones refer to the first. */
export async function purgeAll(
  contexts: Contexts,
  key: readonly unknown[],
  options: PurgeOptions,
): Promise<PurgeReport> {
  const { onDelete = {}, signal, timeout } = options;
  for (const context of contexts) {
    checkRelated(context);
    if (
      contexts.length > 1 &&
      !(await exists(context, key, { signal, timeout }))
    )
      return { deleted: {}, unlinked: {} };
  }
  const reports: PurgeReport[] = [];
  for (const context of contexts.toReversed()) {
    const rules = isPlainObject(onDelete)
      ? Object.fromEntries(
          Object.entries(onDelete).filter(
            ([path]) =>
              path.includes(".") || ownerOf(contexts, path) === context,
          ),
        )
      : onDelete;
    reports.push(await purge(context, key, { ...options, onDelete: rules }));
  }
  return {
    deleted: sumByTable(reports.map(({ deleted }) => deleted)),
    unlinked: sumByTable(reports.map(({ unlinked }) => unlinked)),
  };
}

function sumByTable(all: Record<string, number>[]): Record<string, number> {
  const totals = new Map<string, number>();
  for (const [name, count] of all.flatMap((counts) => Object.entries(counts)))
    totals.set(name, (totals.get(name) ?? 0) + count);
  return Object.fromEntries(totals);
}
