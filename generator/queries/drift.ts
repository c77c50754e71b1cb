/** What schema.json keeps of each query, and how that has changed. */

import { createHash } from "node:crypto";
import type { Member, QueriesModule } from "../../templates/modules.js";
import type { SchemaChange } from "../drift.js";

export interface StoredQuery {
  readonly name: string;
  /** A hash of its text. */
  readonly sql: string;
  /** Each as `name: type`, joined by semicolons. */
  readonly params: string;
  readonly columns: string;
}

/** A semicolon between braces is part of a type. */
const SEPARATOR = /; (?![^{]*\})/;

export function storedQueries(modules: Iterable<QueriesModule>): StoredQuery[] {
  const joined = (members: readonly Member[]): string =>
    members
      .map(({ name, type }) => `${name}: ${type.replaceAll('"', "'")}`)
      .join("; ");
  return [...modules].flatMap(({ queries }) =>
    queries.map(({ name, spec, params, row }) => ({
      name,
      sql: createHash("sha256")
        .update(spec.sql.join("\n"))
        .digest("hex")
        .slice(0, 12),
      params: joined(params),
      columns: joined(row),
    })),
  );
}

/** `before` comes from a file, and may be damaged. */
export function queryChanges(
  before: unknown,
  after: readonly StoredQuery[],
): SchemaChange[] {
  const stored = (
    Array.isArray(before) ? before : []
  ) as (Partial<StoredQuery> | null)[];
  const earlier = new Map(stored.map((query) => [String(query?.name), query]));
  const change = (
    query: string,
    kind: SchemaChange["kind"],
    text: string,
  ): SchemaChange => ({
    kind,
    subject: "query",
    query,
    message: `query ${query}: ${text}`,
  });
  const changes = after.flatMap(({ name, sql, params, columns }) => {
    const old = earlier.get(name);
    earlier.delete(name);
    if (!old) return change(name, "added", "added");
    return [
      ...(old.sql === sql ? [] : ["SQL changed"]),
      ...memberChanges("parameter", old.params, params),
      ...memberChanges("column", old.columns, columns),
    ].map((text) => change(name, "changed", text));
  });
  return [
    ...changes,
    ...[...earlier.keys()].map((name) => change(name, "removed", "removed")),
  ];
}

function memberChanges(what: string, before: unknown, after: string): string[] {
  if (before === after) return [];
  const [old, now] = [typesIn(String(before)), typesIn(after)];
  const changes = [...new Set([...now.keys(), ...old.keys()])].flatMap(
    (name) => {
      const [from, to] = [old.get(name), now.get(name)];
      if (from === to) return [];
      if (from && to) return `${what} ${name} changed from ${from} to ${to}`;
      return `${what} ${name} ${to ? "added" : "removed"}`;
    },
  );
  return changes.length > 0 ? changes : [`${what}s reordered`];
}

function typesIn(members: string): Map<string, string> {
  return new Map(
    members.split(SEPARATOR).flatMap((member) => {
      const [, name, type] = /^(.*?): (.*)$/s.exec(member) ?? [];
      return name === undefined || type === undefined
        ? []
        : [[name, type] as const];
    }),
  );
}
