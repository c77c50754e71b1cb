/** Brings one table's rows in step, a batch at a time. */

import {
  ForeignKeyError,
  UniqueError,
  type ValueError,
} from "../../core/errors.js";
import { sizeOfValues } from "../../core/values/size.js";
import type { GroupWriter } from "./group-writer.js";
import type { TablePair } from "./table-pair.js";
import { checkUpdates } from "./referrers.js";
import { LAST_ROUND } from "./run.js";
import {
  byColumn,
  checkDecoded,
  countRows,
  firstDifference,
  orderBy,
  rowError,
  scan,
  sourceRow,
  sourceRowsOf,
  storedId,
  storedRows,
  type RawRow,
  type SourceRow,
} from "./rows.js";
import type { SyncRun, Tally } from "./run.js";
import { send, type RowChange } from "./write.js";
import { freeUniqueValues } from "./unique.js";

export class TableCopy {
  private readonly run: SyncRun;
  private readonly pair: TablePair;
  private readonly writer: GroupWriter;

  constructor(writer: GroupWriter, pair: TablePair) {
    this.run = writer.run;
    this.pair = pair;
    this.writer = writer;
  }

  async all(): Promise<void> {
    const { run, pair } = this;
    const { source, mappings, key } = pair;
    const step = run.round === 0 ? "copying" : "checking";
    const total = run.options.onProgress ? await countRows(run, source) : 0;
    const sort = orderBy(source, key);
    const tally = run.newTally(pair);
    let done = 0;
    let last: string | undefined;
    await run.progress(pair, step, done, total);
    for await (const raws of scan(run, source, mappings, { sort })) {
      await checkDecoded(run, pair, raws);
      const rows = raws.map((raw) => sourceRow(pair, raw));
      const seen = new Set([last]);
      for (const { id, raw } of rows) {
        if (seen.has(id)) throw this.collision(raw);
        seen.add((last = id));
      }
      const changes = await this.compare(rows, tally);
      await checkUpdates(run, pair, changes);
      if (!run.options.dryRun && changes.length > 0) await this.apply(changes);
      await run.progress(pair, step, (done += rows.length), total);
    }
  }

  private async compare(
    rows: readonly SourceRow[],
    tally: Tally,
  ): Promise<RowChange[]> {
    const { run, pair } = this;
    const found = await storedRows(run, pair, rows);
    const hasOtherSpellings =
      found.size > rows.filter(({ id }) => found.has(id)).length;
    const changes: RowChange[] = [];
    for (const row of rows) {
      let stored = found.get(row.id);
      if (!stored && hasOtherSpellings && (stored = await this.respelled(row)))
        tally.respelled.add(storedId(pair, stored));
      if (stored && !firstDifference(pair, row, stored)) {
        tally.unchanged++;
        continue;
      }
      tally[stored ? "updated" : "inserted"]++;
      const encoded = byColumn(pair, row.raw, pair.mappings, (mapping, at) =>
        mapping.encode(row.values[at]),
      );
      changes.push({ row, encoded, stored });
    }
    return changes;
  }

  /** The row that the target takes for this one, though its key is spelled in another way. */
  private async respelled(row: SourceRow): Promise<RawRow | undefined> {
    const { run, pair } = this;
    const [[id, stored] = []] = await storedRows(run, pair, [row]);
    if (id === undefined || !stored) return undefined;
    if ((await sourceRowsOf(run, pair, [stored], pair.key)).has(id))
      throw this.collision(row.raw);
    return stored;
  }

  private async apply(changes: readonly RowChange[]): Promise<void> {
    const { run, pair } = this;
    if (run.round === LAST_ROUND && changes[0]) {
      throw rowError(
        pair,
        changes[0].row.raw,
        "it changes in the target each time that it is written, through a trigger or a row whose key is equal there; " +
          "remove the cause, or omit the column",
      );
    }
    await this.writer.beforeWrite(pair);
    await this.write(changes, new Set());
    if (changes.some(({ stored }) => stored)) {
      if (pair.key.some(({ merges }) => merges)) run.mayDiffer.add(pair);
      run.updateRan(pair);
    }
    if (pair.mappings.some((mapping) => this.writer.later.has(mapping))) {
      run.mayDiffer.add(pair);
      run.unfinished.add(pair);
    } else {
      await this.readBack(changes.map(({ row }) => row));
    }
  }

  /** Halves what the target refuses, until the row at fault stands alone. */
  private async write(
    changes: readonly RowChange[],
    moved: Set<string>,
  ): Promise<void> {
    const { run, pair, writer } = this;
    const { packetBytes } = await run.target.server();
    const size = changes.reduce((sum, c) => sum + sizeOfValues(c.encoded), 0);
    while (changes.length === 1 || size <= packetBytes) {
      const failure = await run.attempt((tx) =>
        send(run, tx, pair, changes, writer.later),
      );
      if (!failure) return;
      if (failure instanceof ForeignKeyError && (await writer.relax()))
        continue;
      if (
        failure instanceof UniqueError &&
        (await freeUniqueValues(writer, pair, changes, moved))
      )
        continue;
      if (changes.length > 1) break;
      throw rowError(
        pair,
        changes[0]?.row.raw ?? [],
        this.explain(failure),
        undefined,
        failure,
      );
    }
    const half = changes.length >> 1;
    await this.write(changes.slice(0, half), moved);
    await this.write(changes.slice(half), moved);
  }

  private explain(failure: Error): string {
    if (!(failure instanceof UniqueError || failure instanceof ForeignKeyError))
      return `the target refused it: ${failure.message}`;
    const { table = this.pair.target.table.name, columns } = failure;
    const start = `the target refused it (${table}${columns ? ` (${columns.join(", ")})` : ""}`;
    if (failure instanceof UniqueError)
      return (
        `${start}: another row has the same unique value); ` +
        "look for a row there that the source lacks, or for values that only the target's collation finds equal"
      );
    return (
      `${start}: a foreign key would point at no row); copy the table that it refers to as well` +
      (this.writer.cannotDefer
        ? ", and for a cycle connect as the tables' owner or make the foreign keys DEFERRABLE"
        : "")
    );
  }

  /** The one sure way to know that nothing was rounded, cut, padded or replaced. */
  private async readBack(rows: readonly SourceRow[]): Promise<void> {
    const { run, pair } = this;
    const found = await storedRows(run, pair, rows);
    const triggered = run.plan.triggered.has(pair);
    for (const row of rows) {
      const stored = found.get(row.id);
      if (!stored) {
        throw rowError(
          pair,
          row.raw,
          pair.target.scope
            ? "it would lie outside the target's scope; narrow the source to match"
            : "the target does not keep it under this key; check the key's type there, and the table's triggers",
        );
      }
      const mapping = firstDifference(pair, row, stored);
      if (!mapping) this.noteRespelledJson(row, stored);
      if (!mapping || (triggered && run.round === 0)) continue;
      const problem = !mapping.written
        ? "the target computes another value; omit the column"
        : `the target's ${mapping.to.spec.type}${triggered ? ", or a trigger that cannot be switched off," : ""} ` +
          "changes the value, or a policy forbids the write; change the target, or omit the column";
      throw rowError(pair, row.raw, problem, mapping);
    }
  }

  private noteRespelledJson({ values }: SourceRow, stored: RawRow): void {
    const { mappings, source } = this.pair;
    for (const [at, { respellsNumbers, from }] of mappings.entries())
      if (respellsNumbers && values[at] !== stored[at])
        this.run.warnings.add(
          `${source.table.name}.${from.property}: the target keeps the value of each number in the JSON, but spells 19.90 as 19.9`,
        );
  }

  private collision(raw: RawRow): ValueError {
    return rowError(
      this.pair,
      raw,
      "to the target, another row of the source has the same key; change one of the keys, or the target's collation or type",
    );
  }
}
