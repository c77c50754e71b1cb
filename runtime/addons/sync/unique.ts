/** Lets a unique value pass from one row to another, by giving its old holder a temporary value for the time between. */

import { randomBytes, randomInt, randomUUID } from "node:crypto";
import { build } from "../../core/statements/builder.js";
import { equalAll } from "../../core/statements/conditions.js";
import { formatMoment } from "../../core/values/moment.js";
import {
  effectiveModel,
  ifValid,
  type ColumnMapping,
} from "./column-mapping.js";
import type { GroupWriter } from "./group-writer.js";
import { checkTemporaryValue } from "./referrers.js";
import {
  lookUp,
  sourceRowsOf,
  storedId,
  storedOperands,
  targetColumns,
  type RawRow,
} from "./rows.js";
import type { SyncRun } from "./run.js";
import { isFixed, type TablePair } from "./table-pair.js";
import type { RowChange } from "./write.js";

const TRIES = 4;
const SECONDS_A_DAY = 86_400;

/** Moves aside the rows that hold values which `changes` need, and that this run will itself update or delete. */
export async function freeUniqueValues(
  writer: GroupWriter,
  pair: TablePair,
  changes: readonly RowChange[],
  moved: Set<string>,
): Promise<boolean> {
  const { run } = writer;
  const { mappings, target } = pair;
  const before = moved.size;
  const referredTo = ({ to }: ColumnMapping): boolean =>
    run.plan.references.some(
      ({ parent, referencedColumns }) =>
        parent === pair && referencedColumns.includes(to.property),
    );
  for (const names of [target.model.primaryKey, ...target.model.uniqueKeys]) {
    const unique = mappings.filter(({ to }) => names.includes(to.property));
    const known = (name: string): boolean =>
      isFixed(target, name) || unique.some(({ to }) => to.property === name);
    const movable = unique.filter(
      (mapping) => mapping.written && !pair.key.includes(mapping),
    );
    if (movable.length === 0 || !names.every(known)) continue;
    const positions = unique.map((mapping) => mappings.indexOf(mapping));
    const wanted = changes
      .map(({ encoded }) => positions.map((at) => encoded[at]))
      .filter((tuple) => !tuple.includes(null));
    const holders = await lookUp(run, target, mappings, unique, wanted);
    const sources = await sourceRowsOf(run, pair, holders, mappings);
    for (const stored of holders) {
      const id = storedId(pair, stored);
      const values = sources.get(id)?.values;
      const differs = (mapping: ColumnMapping): boolean => {
        const at = mappings.indexOf(mapping);
        return !values || mapping.differs(values[at], stored[at]);
      };
      const leaving = values ? unique.some(differs) : run.options.prune;
      const move = JSON.stringify([id, names]);
      if (!leaving || moved.has(move)) continue;
      // The rows that refer to a value were checked only if it is to change.
      const free = movable.filter((one) => differs(one) || !referredTo(one));
      const columns = free.map(({ to }) => to.property);
      await checkTemporaryValue(run, pair, stored, columns);
      const tryMove = (): Promise<boolean> =>
        moveAside(run, pair, stored, free);
      // A temporary value in a foreign key refers to no row.
      const parents = target.model.foreignKeys
        .filter(({ columns }) => columns.some((name) => names.includes(name)))
        .map(({ references }) => references);
      if (
        (await tryMove()) ||
        (parents.length > 0 &&
          (await writer.defer(parents)) &&
          (await tryMove()))
      )
        moved.add(move);
    }
  }
  if (moved.size === before) return false;
  // The next round makes sure that no temporary value is left.
  run.markChanged(pair);
  run.updateRan(pair);
  return true;
}

async function moveAside(
  run: SyncRun,
  pair: TablePair,
  stored: RawRow,
  movable: readonly ColumnMapping[],
): Promise<boolean> {
  const target = { ...pair.target, neverReplaces: true };
  const where = equalAll(targetColumns(pair.key), storedOperands(pair, stored));
  for (let tries = 0; tries < TRIES; tries++) {
    for (const mapping of movable) {
      const { to } = mapping;
      if (isFixed(pair.target, to.property)) continue;
      const held = stored[pair.mappings.indexOf(mapping)];
      const value = temporaryValue(mapping, held, tries);
      if (value === undefined) continue;
      const statement = build(target, {
        update: [(out) => `${to.sql} = ${to.store(value, out.bind)}`],
        where,
      });
      if (!(await run.attempt(async (tx) => tx.run(statement, run.call))))
        return true;
    }
  }
  return false;
}

/** Encoded. Undefined where the type offers none. */
function temporaryValue(
  mapping: ColumnMapping,
  held: unknown,
  tries: number,
): unknown {
  if (tries === 0 && mapping.to.spec.nullable) return null;
  return ifValid(() => {
    const value = unlikelyValue(mapping, held);
    return value === undefined ? undefined : mapping.operand(value);
  }, undefined);
}

/** Positive numbers, and text that ends like the old, have the best chance with the table's checks. */
function unlikelyValue({ to, target }: ColumnMapping, held: unknown): unknown {
  const { length = Infinity, max, precision = 12, scale = 0 } = to.limits;
  const high = (limit: number): number => {
    const top = Math.max(2, Math.min(limit, 2 ** 40));
    return randomInt(Math.floor(top / 2), top);
  };
  const moment = (): string =>
    formatMoment(
      {
        year: 1971,
        month: 1,
        day: 1,
        seconds: 0,
        fraction: "",
        offset: -randomInt(3650 * SECONDS_A_DAY),
      },
      to.kind === "instant",
    );
  if (target.model.dimensions) return undefined;
  const { kind } = effectiveModel(target);
  switch (kind) {
    case "integer":
      return high(Number(max));
    case "float":
      return high(2 ** 24);
    case "decimal":
      return String(high(10 ** (precision - scale)));
    case "text":
    case "dynamic": {
      const letters = Array.from({ length: Math.min(length, 12) }, () =>
        (10 + randomInt(26)).toString(36),
      );
      const room = length - letters.length;
      const tail = typeof held === "string" && room > 0 ? Array.from(held) : [];
      return [...letters, ...tail.slice(-room)].join("");
    }
    case "uuid":
      return randomUUID();
    case "bytes":
      return randomBytes(Math.min(length, 16));
    case "date":
      return moment().slice(0, 10);
    case "time":
      return moment().slice(11);
    case "datetime":
    case "instant":
      return moment();
    case "boolean":
    case "enum":
    case "set":
    case "json":
    case "other":
      return undefined;
    default:
      return kind satisfies never;
  }
}
