import type {
  Bind,
  ColumnCodec,
  Comparison,
  Dialect,
  Limits,
  NamedTable,
  SqlColumn,
} from "../dialect.js";
import { NotNullError, ValidationError, ValueError } from "../errors.js";
import { effectiveKind, KINDS } from "../kinds.js";
import type { Kind, TableName } from "../schema.js";
import type { ColumnSpec } from "../spec.js";
import { hex } from "./bytes.js";
import { expected, InvalidValue } from "./invalid-value.js";
import { valueType } from "./kinds.js";
import { padDecimal, shortestDecimal } from "./numbers.js";
import { isBytes } from "./realm.js";
import { mayTruncate } from "./times.js";
import type { ValueType } from "./value-type.js";

type ColumnSource = TableName & { readonly view?: boolean | undefined };

/** One column's values: checked and encoded on the way in, decoded on the way out. */
export class Column implements SqlColumn {
  readonly sql: string;
  /** The expression that reads it. */
  readonly select: string;
  /** The expression to sort and group by. */
  readonly order: string;
  /** The expression that reads it from distinct or grouped rows. */
  readonly selectGrouped: string;
  readonly kind: Kind;
  readonly limits: Limits;
  readonly codec: ColumnCodec;
  /** A driver's value of this type needs no decoding. */
  readonly readsAsIs: ColumnCodec["readsAsIs"];
  readonly generated: boolean;
  /** Whether the database finds two values equal exactly when `identity` does. */
  readonly comparesExactly: boolean;
  /** On a column with `sorting`: its table, and the enforced unique keys that it is part of. */
  uniqueIn:
    { table: NamedTable; keys: readonly (readonly Column[])[] } | undefined;
  /** In a JSON column that refuses NULL, null can only mean JSON's own. */
  private readonly nullIsJson: boolean;
  // The steps are copied here, since looking them up on types and codecs of many shapes is slow.
  private readonly accept: ValueType["accept"];
  private readonly fit: ValueType["fit"];
  private readonly present: ValueType["present"];
  private readonly fitCodec: ColumnCodec["fit"];
  private readonly write: ColumnCodec["write"];
  private readonly read: ColumnCodec["read"];
  /** Most values of this type pass every step unchanged, and `passesAsIs` knows which. */
  private readonly plainKind: "integer" | "float" | "text" | undefined;
  private readonly maxLength: number;
  private exactColumn: Column | undefined;

  readonly dialect: Dialect;
  /** For messages; absent on a result of plain SQL. */
  readonly table: string | undefined;
  readonly property: string;
  readonly spec: ColumnSpec;
  readonly source: ColumnSource | undefined;

  constructor(
    dialect: Dialect,
    table: string | undefined,
    property: string,
    spec: ColumnSpec,
    source?: ColumnSource,
  ) {
    this.dialect = dialect;
    this.table = table;
    this.property = property;
    this.spec = spec;
    this.source = source;
    this.sql = dialect.syntax.quoteName(spec.alias ?? spec.name ?? property);
    this.kind = effectiveKind(spec);
    this.limits = dialect.codecs.limitsOf(spec.type);
    this.codec = dialect.codecs.codec(this.kind, spec, !source || source.view);
    const type = valueType(
      spec,
      this.limits,
      this.codec.storesUnchecked ?? false,
    );
    ({ accept: this.accept, fit: this.fit, present: this.present } = type);
    ({ fit: this.fitCodec, write: this.write, read: this.read } = this.codec);
    this.generated = spec.generated ?? false;
    this.comparesExactly =
      !spec.collated &&
      !spec.dimensions &&
      spec.kind === this.kind &&
      KINDS[this.kind].comparesExactly === true;
    this.nullIsJson =
      this.kind === "json" &&
      !spec.nullable &&
      !spec.dimensions &&
      spec.as !== "string";
    this.select = this.codec.select?.(this.sql) ?? this.sql;
    this.order =
      this.codec.order?.(this.sql) ??
      this.codec.sorting?.key(this.sql) ??
      this.sql;
    this.selectGrouped = this.codec.order ? this.order : this.select;
    const plain =
      !spec.labels &&
      !spec.dimensions &&
      !this.fitCodec &&
      (!this.write || this.codec.writesAsIs);
    this.plainKind =
      plain &&
      (this.kind === "text" ||
        this.kind === "integer" ||
        (this.kind === "float" && !this.fit))
        ? this.kind
        : undefined;
    this.maxLength = this.limits.length ?? Number.MAX_SAFE_INTEGER;
    const readsAsNumber =
      this.kind === "integer" &&
      !spec.labels &&
      (spec.as ?? "number") === "number";
    this.readsAsIs =
      !this.present || readsAsNumber ? this.codec.readsAsIs : undefined;
  }

  /** The same column, read in a form that holds every value. It serves keys and cursors. */
  get exact(): Column {
    if (this.exactColumn) return this.exactColumn;
    const { as, labels, ...rest } = this.spec;
    const spec: ColumnSpec =
      this.kind === "integer"
        ? { ...rest, as: "bigint" }
        : as === undefined || as === "date" || this.kind === "decimal"
          ? {
              ...rest,
              ...(labels && this.kind !== "text" && { labels }),
              ...(KINDS[this.kind].zoneless && { as: "string" }),
            }
          : this.spec;
    return (this.exactColumn = new Column(
      this.dialect,
      this.table,
      this.property,
      spec,
      this.source,
    ));
  }

  /** Encodes a value to compare with. */
  operand(value: unknown): unknown {
    if (this.passesAsIs(value)) return value;
    try {
      return this.toDriver(this.canonical(value), value);
    } catch (error) {
      throw this.invalid(error);
    }
  }

  /** Encodes a value to store. */
  encode(value: unknown): unknown {
    if (this.passesAsIs(value)) return value;
    if (value === null && !this.nullIsJson) {
      if (!this.spec.required) return null;
      throw new NotNullError({ table: this.table, columns: [this.property] });
    }
    try {
      const accepted = this.accept(value);
      const canonical = this.fit
        ? this.fit(accepted as never, value)
        : accepted;
      this.fitCodec?.(canonical as never);
      return this.toDriver(canonical, value);
    } catch (error) {
      throw this.invalid(error);
    }
  }

  /** What `encode` does to a value that is not null. Each step takes the result of the one before, and the given value. */
  get encodingSteps(): readonly unknown[] {
    const { accept, fit, fitCodec, write } = this;
    const check =
      fitCodec && ((canonical: never) => (fitCodec(canonical), canonical));
    return [accept, fit, check, write];
  }

  decode(raw: unknown): unknown {
    if (raw === null) return null;
    try {
      const canonical = this.read ? this.read(raw as never) : raw;
      return this.present ? this.present(canonical as never) : canonical;
    } catch (error) {
      throw this.unreadable(error);
    }
  }

  /** Text that is equal for two values exactly when they are the same value, byte for byte. */
  identity(value: unknown): string {
    if (value === null) return "\0null";
    try {
      const canonical = this.canonical(value);
      if (isBytes(canonical)) return `\0${hex(canonical)}`;
      if (Array.isArray(canonical)) return String(this.toDriver(canonical));
      if (this.kind === "decimal") return shortestDecimal(canonical as string);
      return this.kind === "dynamic" && typeof canonical === "string"
        ? `'${canonical}`
        : String(canonical);
    } catch (error) {
      throw this.invalid(error);
    }
  }

  /** Whether comparing and sorting agree on an order, on every engine. */
  get sortable(): boolean {
    return (
      !KINDS[this.kind].unsortable &&
      !KINDS[this.spec.kind].unsortable &&
      !this.spec.dimensions
    );
  }

  /** Whether a pattern can be matched against it. */
  get textual(): boolean {
    return (
      !this.spec.dimensions &&
      (KINDS[this.kind].matchable ||
        (this.kind === "json" && this.spec.as === "string"))
    );
  }

  /** A given value in the form that reading it back would return. */
  normalize(value: unknown): unknown {
    if (this.readsAsIs && this.passesAsIs(value)) return value;
    const { fit } = this;
    // A Date is the one value that is truncated to fit its column.
    const canonical =
      fit && mayTruncate(value) && !this.codec.storesUnchecked
        ? fit(this.canonical(value) as never, value)
        : this.canonical(value);
    if (this.kind === "decimal" && this.spec.as !== "number")
      return padDecimal(
        shortestDecimal(canonical as string),
        this.limits.scale,
      );
    if (!this.present || this.kind === "bytes") return canonical;
    try {
      return this.present(canonical as never);
    } catch (error) {
      throw this.unreadable(error);
    }
  }

  /** An equal value that later changes to the given object do not reach. */
  copy(value: object): unknown {
    return isBytes(value) ? Uint8Array.from(value) : this.normalize(value);
  }

  /** `operand` is encoded. */
  compare(operator: Comparison, operand: unknown, bind: Bind): string {
    const use = operator === "=" || operator === "<>" ? undefined : "range";
    return (
      this.codec.compare?.(this.sql, operator, () => bind(operand, use)) ??
      `${this.sql} ${this.operator(operator)} ${bind(operand, use)}`
    );
  }

  /** How SQL compares it with a value, or with `other`. */
  operator(comparison: Comparison, other: Column = this): string {
    const own = this.codec.operator?.(comparison) ?? comparison;
    return other === this || own === other.operator(comparison)
      ? own
      : comparison;
  }

  /** The expression that writes an encoded value. */
  store(value: unknown, bind: Bind): string {
    return this.codec.store?.(() => bind(value)) ?? bind(value);
  }

  fail(message: string): ValidationError {
    return new ValidationError([{ column: this.property, message }], {
      table: this.table,
    });
  }

  /** Zero is left to the full checks, which handle its sign. */
  passesAsIs(value: unknown): boolean {
    const { plainKind } = this;
    if (typeof value === "string")
      return (
        plainKind === "text" &&
        value.length <= this.maxLength &&
        value.isWellFormed()
      );
    if (value === 0) return false;
    return plainKind === "integer"
      ? Number.isSafeInteger(value)
      : plainKind === "float" && Number.isFinite(value);
  }

  private canonical(value: unknown): unknown {
    return value === null || value === undefined
      ? expected("a value", value)
      : this.accept(value);
  }

  private unreadable(error: unknown): unknown {
    if (!(error instanceof InvalidValue)) return error;
    const name =
      this.table === undefined
        ? this.property
        : `${this.table}.${this.property}`;
    return new ValueError(`${name} ${error.message}`, {
      table: this.table,
      column: this.property,
    });
  }

  private toDriver(canonical: unknown, given?: unknown): unknown {
    return this.write ? this.write(canonical as never, given) : canonical;
  }

  private invalid(error: unknown): unknown {
    return error instanceof InvalidValue ? this.fail(error.message) : error;
  }
}
