import type { OwnedStatement } from "../session/session.js";
import type { Column } from "../values/column.js";
import { decoderFor, type Decoder } from "../values/decoder.js";

/** A statement built once, whose `slots` say which of a call's values goes to each placeholder. */
export interface Plan {
  readonly statement: OwnedStatement;
  /** Absent when the values go in their own order. */
  readonly slots: readonly number[] | undefined;
}

export type PlanName =
  | "load"
  | "insert"
  | "insertKey"
  | "insertRow"
  | "insertMany"
  | "update"
  | "updateVersioned"
  | "delete";

const MAX_SHAPES = 2000;

/** A list of columns with the work done for it. Shapes form a tree, so finding one builds no key. */
export class Shape {
  readonly plans: Partial<Record<PlanName, Plan>> = {};
  readonly length: number;
  readonly wide: boolean;
  private readonly root: Shape;
  private readonly parent: Shape | undefined;
  private readonly last: Column | undefined;
  private readonly longer = new Map<Column, Shape>();
  private recentColumn: Column | undefined;
  private recentShape: Shape | undefined;
  private count = 0;
  private listed: readonly Column[] | undefined;
  private selected: string | undefined;
  private decoder: Decoder | undefined;

  constructor(parent?: Shape, last?: Column) {
    this.parent = parent;
    this.last = last;
    this.root = parent?.root ?? this;
    this.length = parent ? parent.length + 1 : 0;
    this.wide = (parent?.wide ?? false) || (last?.wire.wide ?? false);
  }

  /** On the root: callers that vary their columns without end would otherwise fill memory. */
  get overgrown(): boolean {
    return this.count > MAX_SHAPES;
  }

  with(column: Column): Shape {
    if (column === this.recentColumn && this.recentShape)
      return this.recentShape;
    let shape = this.longer.get(column);
    if (!shape) {
      this.longer.set(column, (shape = new Shape(this, column)));
      this.root.count++;
    }
    this.recentColumn = column;
    return (this.recentShape = shape);
  }

  withAll(columns: readonly Column[]): Shape {
    return columns.reduce<Shape>((shape, column) => shape.with(column), this);
  }

  get columns(): readonly Column[] {
    return (this.listed ??= this.collect([]));
  }

  /** For SELECT and RETURNING. One driver refuses a result column named like `__proto__`. */
  get selectList(): string {
    const term = ({ select, spec, property }: Column, at: number): string =>
      (spec.name ?? property).startsWith("__")
        ? `${select} AS storedhash_${at}`
        : select;
    return (this.selected ??= this.columns.map(term).join(", ") || "1");
  }

  get decode(): Decoder {
    return (this.decoder ??= decoderFor(this.columns));
  }

  private collect(columns: Column[]): Column[] {
    this.parent?.collect(columns);
    if (this.last) columns.push(this.last);
    return columns;
  }
}
