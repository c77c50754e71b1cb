import type { Statement } from "../dialect.js";
import type { Column } from "../values/column.js";
import { decoderFor, type Decoder } from "../values/decoder.js";

/** A statement built once. */
export interface Template {
  readonly statement: Statement;
  /** Which of a call's values goes to each placeholder. Absent when they go in their own order. */
  readonly positions: readonly number[] | undefined;
}

export type TemplateName =
  | "load"
  | "insert"
  | "insertKey"
  | "insertRow"
  | "insertMany"
  | "insertManyShort"
  | "update"
  | "updateVersioned"
  | "delete";

const MAX_LISTS = 2000;

/** A list of columns with its statements and its decoder, each made once. Lists form a tree, so finding one builds no key. */
export class ColumnList {
  readonly templates: Partial<Record<TemplateName, Template>> = {};
  /** How many rows each template of many rows takes. */
  readonly rowsAtOnce: Partial<Record<TemplateName, number>> = {};
  readonly length: number;
  readonly needsBigInt: boolean;
  private readonly root: ColumnList;
  private readonly parent: ColumnList | undefined;
  private readonly last: Column | undefined;
  private readonly longer = new Map<Column, ColumnList>();
  private recentColumn: Column | undefined;
  private recentList: ColumnList | undefined;
  private count = 0;
  private listed: readonly Column[] | undefined;
  private selected: string | undefined;
  private decoder: Decoder | undefined;

  constructor(parent?: ColumnList, last?: Column) {
    this.parent = parent;
    this.last = last;
    this.root = parent?.root ?? this;
    this.length = parent ? parent.length + 1 : 0;
    this.needsBigInt =
      (parent?.needsBigInt ?? false) || (last?.codec.needsBigInt ?? false);
  }

  /** On the root: callers that vary their columns without end would otherwise fill memory. */
  get full(): boolean {
    return this.count > MAX_LISTS;
  }

  with(column: Column): ColumnList {
    if (column === this.recentColumn && this.recentList) return this.recentList;
    let list = this.longer.get(column);
    if (!list) {
      this.longer.set(column, (list = new ColumnList(this, column)));
      this.root.count++;
    }
    this.recentColumn = column;
    return (this.recentList = list);
  }

  withAll(columns: readonly Column[]): ColumnList {
    return columns.reduce<ColumnList>(
      (list, column) => list.with(column),
      this,
    );
  }

  get columns(): readonly Column[] {
    return (this.listed ??= this.collect([]));
  }

  /** For SELECT and RETURNING. */
  get selectList(): string {
    return (this.selected ??= this.list("select"));
  }

  /** The same beside DISTINCT or GROUP BY. */
  get groupedList(): string {
    return this.list("selectGrouped");
  }

  get decode(): Decoder {
    return (this.decoder ??= decoderFor(this.columns));
  }

  /** mysql2 refuses a result column named like `__proto__`. */
  private list(expression: "select" | "selectGrouped"): string {
    const term = (column: Column, at: number): string =>
      (column.spec.name ?? column.property).startsWith("__")
        ? `${column[expression]} AS storedhash_${at}`
        : column[expression];
    return this.columns.map(term).join(", ") || "1";
  }

  private collect(columns: Column[]): Column[] {
    this.parent?.collect(columns);
    if (this.last) columns.push(this.last);
    return columns;
  }
}
