/** Paging is exact only if a cursor's values find the row that they were read from, and no other. */

import { isDeepStrictEqual } from "node:util";
import type { Comparison } from "../dialect.js";
import { ValueError } from "../errors.js";
import type { Session } from "../session/session.js";
import type { CallOptions } from "../session/settings.js";
import { allOf, type Condition } from "../statements/bindings.js";
import { build } from "../statements/builder.js";
import { compare, isNull } from "../statements/conditions.js";
import type { SortTerm } from "../statements/descriptions.js";
import { compareBySortKey } from "../statements/sort-keys.js";
import { decodeAt } from "../table/keys.js";
import type { Column } from "../values/column.js";
import { mayStandForOtherBytes } from "../values/text.js";
import type { Context } from "./context.js";

export type Term = SortTerm & { readonly by: Column };

type Raw = readonly unknown[];

const UNEQUAL =
  "a row holds a value that does not compare equal to how it reads, such as text that is not UTF-8; fix the row, or sort by other columns";

const SAME_KEY =
  "two rows have the same key; add a column that tells them apart to the sort";

/** Values that read differently may still be equal. */
function hasSpellings({ comparesExactly, kind, codec }: Column): boolean {
  return !comparesExactly || kind === "decimal" || codec.sorting !== undefined;
}

/** `value` is one of `column.exact`, and not null. */
export function compareAsSorted(
  column: Column,
  comparison: Comparison,
  value: unknown,
): Condition {
  return (
    compareBySortKey(column, comparison, value) ??
    compare(column.exact, comparison, value)
  );
}

export class PageBoundary {
  private readonly context: Context;
  private readonly terms: readonly Term[];
  private readonly columns: readonly Column[];
  private readonly where: Condition;
  /** Where the sort's columns start in a raw row. */
  private readonly offset: number;

  constructor(
    context: Context,
    terms: readonly Term[],
    where: Condition,
    offset: number,
  ) {
    this.context = context;
    this.terms = terms;
    this.columns = terms.map(({ by }) => by.exact);
    this.where = where;
    this.offset = offset;
  }

  /** The row that ended the last page must not begin this one. */
  checkStart(first: Raw, cursor: readonly unknown[]): void {
    if (this.readsAs(first, this.offset, cursor)) throw this.fail(UNEQUAL);
  }

  /** Where the page's last row and the next leave a doubt, the database compares its `count` rows with the cursor. */
  async checkEnd(
    last: Raw,
    next: Raw,
    count: number,
    session: Session,
    call: CallOptions,
  ): Promise<void> {
    const { columns, offset } = this;
    const { table } = this.context;
    const own = last.slice(offset, offset + columns.length);
    const values = decodeAt(columns, last, offset);
    if (
      this.terms.some(
        ({ by }, at) => own[at] === null && table.key.includes(by),
      )
    )
      throw this.fail("a row has a NULL key; filter such rows out");
    const same = own.map((raw, at) =>
      isDeepStrictEqual(raw, next[offset + at]),
    );
    if (!values.some(mayStandForOtherBytes)) {
      if (same.every(Boolean)) throw this.fail(SAME_KEY);
      const mayTie =
        (table.spec.declaredKey ?? table.spec.inherited) &&
        this.terms.every(({ by }, at) => same[at] || hasSpellings(by));
      if (!mayTie) return;
    }

    const equal = allOf(
      this.terms.map(({ by }, at) =>
        values[at] === null ? isNull(by) : compareAsSorted(by, "=", values[at]),
      ),
    );
    const statement = build(this.context, {
      select: (out) =>
        `CASE WHEN ${equal(out)} THEN 1 END, ${columns.map(({ select }) => select).join(", ")}`,
      where: this.where,
      sort: this.terms,
      limit: count,
      needsBigInt: true,
    });
    const { rows } = await session.run(statement, call);
    const missed = rows.some(
      (raw) => raw[0] === null && this.readsAs(raw, 1, values),
    );
    if (missed) throw this.fail(UNEQUAL);
    if (
      rows.length === count &&
      rows.slice(-2).every(([found]) => found !== null)
    )
      throw this.fail(SAME_KEY);
  }

  private readsAs(
    raw: Raw,
    offset: number,
    values: readonly unknown[],
  ): boolean {
    try {
      return isDeepStrictEqual(decodeAt(this.columns, raw, offset), values);
    } catch {
      // `values` could be read, so this row has others.
      return false;
    }
  }

  private fail(reason: string): ValueError {
    const { name } = this.context.table;
    return new ValueError(
      `${name}: paging could skip or repeat rows, since ${reason}`,
      {
        table: name,
      },
    );
  }
}
