import type { Limits } from "../../core/dialect.js";
import { effectiveKind } from "../../core/kinds.js";
import type { ColumnModel, Kind } from "../../core/schema.js";
import {
  present,
  type ColumnSpec,
  type ReadAs,
  type Stored,
} from "../../core/spec.js";
import { hex } from "../../core/values/bytes.js";
import { Column } from "../../core/values/column.js";
import { InvalidValue, refuse } from "../../core/values/invalid-value.js";
import { valueType } from "../../core/values/kinds.js";
import { integerOf, shortestDecimal } from "../../core/values/numbers.js";
import { overflowOf } from "../../core/values/overflow.js";
import { isBytes } from "../../core/values/realm.js";
import type { ValueType } from "../../core/values/value-type.js";
import type { SyncDatabase } from "./database.js";
import { jsonValueOf } from "./json-value.js";
import { converter } from "./kinds.js";

export interface LiveColumn {
  readonly database: SyncDatabase;
  readonly model: ColumnModel;
  /** The form that a setting gives its times or booleans. */
  readonly stored?: Stored | undefined;
}

/** The model of what a column holds, which `stored` can set apart from its type. */
export function effectiveModel({ model, stored }: LiveColumn): ColumnModel {
  if (!stored) return model;
  const kind = effectiveKind({ kind: model.kind, stored });
  const { name, type, nullable } = model;
  return {
    name,
    type,
    kind: model.kind === "date" ? "date" : kind,
    ...(nullable && { nullable }),
  };
}

/** The readings that hold whatever the column does. */
const EXACTLY: Record<Kind, ReadAs | undefined> = {
  integer: "bigint",
  boolean: "number",
  date: "string",
  datetime: "string",
  json: "string",
  set: "string",
  float: undefined,
  decimal: undefined,
  text: undefined,
  uuid: undefined,
  time: undefined,
  instant: undefined,
  enum: undefined,
  bytes: undefined,
  dynamic: undefined,
  other: undefined,
};

const UNREADABLE = "\0unreadable";

/** Takes values from one column to another. A "value" is in the form that the second would return. */
export class ColumnMapping {
  readonly from: Column;
  readonly to: Column;
  readonly source: LiveColumn;
  readonly target: LiveColumn;
  /** False where the target computes the column, which is then only compared. */
  readonly written: boolean;
  /** The target keeps the JSON's value, and returns it a text of its own. */
  readonly rewritesJson: boolean;
  /** The target has the source's type of JSON, yet may spell a number in another way. */
  readonly respellsNumbers: boolean;
  /** Two values that differ in the source may be one in the target. */
  readonly merges: boolean;
  private readonly alike: boolean;
  private readonly untouched: boolean;
  private readonly limits: Limits;
  private readonly type: ValueType;
  private readonly convert: (value: unknown) => unknown;
  private readonly readSource: (raw: unknown) => unknown;
  private readonly readTarget: (raw: unknown) => unknown;

  constructor(source: LiveColumn, target: LiveColumn) {
    const { database, model } = target;
    this.source = source;
    this.target = target;
    this.alike =
      source.database.dialect.name === database.dialect.name &&
      source.model.type === model.type &&
      source.model.kind === model.kind &&
      source.stored === target.stored;
    this.untouched = this.alike && database.engine.storesAnything;
    this.from = exactColumn(source, this.untouched);
    this.to = exactColumn(target, this.untouched);
    this.written = !this.to.spec.generated;
    this.rewritesJson = !this.alike && database.engine.rewritesJson(model.type);
    this.respellsNumbers =
      this.alike &&
      database.engine.respellsJsonNumbers === true &&
      database.engine.rewritesJson(model.type);
    this.merges =
      !this.alike &&
      (this.from.kind !== this.to.kind ||
        this.from.codec.storesUnchecked === true);
    this.limits = model.dimensions ? {} : this.to.limits;
    const storesUnchecked = this.to.codec.storesUnchecked ?? false;
    const { as, ...plain } = this.to.spec;
    // A time is found by its exact text, but must still be a real one.
    const isTime = this.to.kind === "date" || this.to.kind === "datetime";
    this.type = valueType(
      this.to.kind === "boolean"
        ? { kind: "integer", type: model.type }
        : isTime || !as
          ? plain
          : this.to.spec,
      this.limits,
      storesUnchecked,
    );
    // Text that is too short for a UUID's hyphens takes its 32 digits.
    this.convert =
      this.from.kind === "uuid" &&
      this.to.kind === "text" &&
      (this.limits.length ?? 36) < 36
        ? (uuid) => withoutHyphens(uuid as string)
        : converter(
            this.from.kind,
            this.to.kind === "boolean" ? "integer" : this.to.kind,
          );
    this.readSource = this.untouched ? same : readerOf(source, this.from);
    this.readTarget = this.untouched ? same : readerOf(target, this.to);
  }

  /** The value of what the source's driver returned. Throws an `InvalidValue`. */
  convertRaw(raw: unknown): unknown {
    if (raw === null) return null;
    const value = this.readSource(raw);
    return this.alike ? value : this.type.accept(this.convert(value));
  }

  /** The forms in which the target may hold a value. */
  spellings(value: unknown): unknown[] {
    const { kind } = this.to;
    const anyText =
      kind === "text" || this.target.database.engine.storesAnything;
    if (this.alike || this.from.kind !== "uuid" || !anyText) return [value];
    const forms = [value as string, withoutHyphens(value as string)];
    return [...new Set(forms.flatMap((form) => [form, form.toUpperCase()]))];
  }

  /** Checks that the target keeps a value whole, and returns what to bind. Throws an `InvalidValue`. */
  encode(value: unknown): unknown {
    const { nullable, labels, kind, dimensions } = effectiveModel(this.target);
    if (value === null)
      return nullable || !this.written
        ? null
        : refuse("is NULL, which the target's column does not allow");
    if (this.untouched) return value;
    if (labels && kind !== "set" && !dimensions)
      if (!labels.includes(value as string))
        refuse("is not among the values that the target's column allows");
    if (this.alike) return this.operand(value);
    this.checkSize(value);
    return this.operand(this.type.fit?.(value as never, value) ?? value);
  }

  /** What to bind in order to look for a value. Throws an `InvalidValue`. */
  operand(value: unknown): unknown {
    return this.untouched || !this.to.codec.write
      ? value
      : this.to.codec.write(value as never);
  }

  /** Text that is equal for two values exactly when a copy has nothing to change. */
  identity(value: unknown): string {
    if (value === null) return "\0null";
    if (isBytes(value)) return `x${hex(value)}`;
    if (typeof value !== "string") {
      const real = this.untouched && typeof value === "number";
      return `${real ? "r" : "n"}${(value as number | bigint).toString()}`;
    }
    if (this.rewritesJson || this.respellsNumbers)
      return jsonValueOf(value, this.respellsNumbers);
    const byValue = this.to.kind === "decimal" && !this.alike;
    return `'${byValue ? shortestDecimal(value) : value}`;
  }

  /** The identity of what the target's driver returned. One that cannot be read equals no value, and so is replaced. */
  storedIdentity(raw: unknown): string {
    return ifValid(
      () => this.identity(raw === null ? null : this.readTarget(raw)),
      UNREADABLE,
    );
  }

  /** Whether a value differs from what the target's driver returned. */
  differs(value: unknown, stored: unknown): boolean {
    return this.identity(value) !== this.storedIdentity(stored);
  }

  /** What to bind in order to find again what the target's driver returned. */
  storedOperand(raw: unknown): unknown {
    return readOr(raw, () => this.operand(this.readTarget(raw)));
  }

  /** What the source's driver returned, for an error's key. */
  asRead(raw: unknown): unknown {
    const value = readOr(raw, () => this.readSource(raw));
    return typeof value === "bigint" ? integerOf(value) : value;
  }

  /** The server would refuse most of these too, but not in a dry run, and not always by the column's name. */
  private checkSize(value: unknown): void {
    const { kind, type } = effectiveModel(this.target);
    if (kind === "boolean" && value !== 0 && value !== 1)
      refuse("is neither 0 nor 1, so it is no boolean");
    const { storesAnything } = this.target.database.engine;
    if (storesAnything && this.to.kind !== "integer") return;
    const overflow = overflowOf(this.to.kind, this.limits, value);
    if (overflow)
      refuse(
        `is ${overflow === "tooLong" ? "too long for" : "outside the range of"} the target's ${type}`,
      );
  }
}

const same = (value: unknown): unknown => value;

const withoutHyphens = (uuid: string): string => uuid.replaceAll("-", "");

/** Returns `fallback` if `work` throws an `InvalidValue`. */
export function ifValid<T>(work: () => T, fallback: T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof InvalidValue) return fallback;
    throw error;
  }
}

const readOr = (raw: unknown, read: () => unknown): unknown =>
  raw === null ? null : ifValid(read, raw);

/** An array crosses as the server's text, which holds any shape and any element. */
function exactColumn(
  { database, model, stored }: LiveColumn,
  raw: boolean,
): Column {
  const { name, type, dimensions, nullable, auto, generated, domain } = model;
  const kind = raw ? "dynamic" : dimensions ? "other" : model.kind;
  const spec: ColumnSpec = present({
    kind,
    type,
    nullable,
    domain,
    as: stored ? undefined : EXACTLY[kind],
    stored: raw ? undefined : stored,
    generated: auto ? undefined : generated,
    overriding: auto && generated,
  });
  return new Column(database.dialect, undefined, name, spec);
}

function readerOf(
  { database, model }: LiveColumn,
  column: Column,
): (raw: unknown) => unknown {
  const { codec } = column;
  // Every boolean crosses as 0 or 1.
  if (column.kind === "boolean")
    return (raw) => Number(codec.read?.(raw as never));
  if (database.engine.pads(model.type))
    return (raw) => withoutPadding(raw as string);
  return (raw) => (codec.read ? codec.read(raw as never) : raw);
}

function withoutPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === " ") end--;
  return text.slice(0, end);
}
