import type {
  Bind,
  Comparison,
  Dialect,
  Limits,
  SqlColumn,
  Wire,
} from "../dialects/dialect.js";
import { ValidationError, ValueError } from "../errors.js";
import type { Kind } from "../schema.js";
import type { ColumnSpec } from "../spec.js";
import { padDecimal, shortestDecimal } from "./numbers.js";
import { expected, Refusal } from "./refusal.js";
import { effectiveKind, valueType } from "./kinds.js";
import type { ValueType } from "./value-type.js";

/** One column's values: checked and encoded on the way in, decoded on the way out. */
export class Column implements SqlColumn {
  readonly sql: string;
  /** The expression that reads it. */
  readonly select: string;
  readonly kind: Kind;
  readonly limits: Limits;
  readonly wire: Wire;
  /** A driver's value of this type needs no decoding. */
  readonly direct: Wire["direct"];
  private readonly type: ValueType;
  private exactTwin: Column | undefined;

  readonly dialect: Dialect;
  /** For messages; absent on a result of plain SQL. */
  readonly table: string | undefined;
  readonly property: string;
  readonly spec: ColumnSpec;

  constructor(
    dialect: Dialect,
    table: string | undefined,
    property: string,
    spec: ColumnSpec,
  ) {
    this.dialect = dialect;
    this.table = table;
    this.property = property;
    this.spec = spec;
    this.sql = dialect.syntax.quoteName(spec.name ?? property);
    this.kind = effectiveKind(spec);
    this.limits = dialect.codecs.limitsOf(spec.type);
    this.wire = dialect.codecs.wire(this.kind, spec);
    this.type = valueType(spec, this.limits, this.wire.lax ?? false);
    this.select = this.wire.select?.(this.sql) ?? this.sql;
    const readsAsNumber =
      this.kind === "integer" &&
      !spec.labels &&
      (spec.as ?? "number") === "number";
    this.direct =
      !this.type.present || readsAsNumber ? this.wire.direct : undefined;
  }

  /** The same column, read in a form that holds every value. It serves keys and cursors. */
  get exact(): Column {
    if (this.exactTwin) return this.exactTwin;
    const { as, labels, ...rest } = this.spec;
    const spec: ColumnSpec =
      this.kind === "integer"
        ? { ...rest, as: "bigint" }
        : as === undefined || as === "date" || this.kind === "decimal"
          ? { ...rest, ...(labels && this.kind !== "text" && { labels }) }
          : this.spec;
    return (this.exactTwin = new Column(
      this.dialect,
      this.table,
      this.property,
      spec,
    ));
  }

  /** Encodes a value to compare with. */
  operand(value: unknown): unknown {
    try {
      return this.toWire(this.canonical(value));
    } catch (error) {
      throw this.invalid(error);
    }
  }

  /** Encodes a value to store. */
  encode(value: unknown): unknown {
    // In a JSON column that refuses NULL, null can only mean JSON's own.
    if (
      value === null &&
      (this.spec.nullable ||
        this.kind !== "json" ||
        this.spec.dimensions ||
        this.spec.as === "string")
    ) {
      return null;
    }
    try {
      const { accept, fit } = this.type;
      const canonical = fit
        ? fit(accept(value) as never, value)
        : accept(value);
      this.wire.fit?.(canonical as never);
      return this.toWire(canonical);
    } catch (error) {
      throw this.invalid(error);
    }
  }

  decode(raw: unknown): unknown {
    if (raw === null) return null;
    try {
      const canonical = this.wire.read ? this.wire.read(raw as never) : raw;
      return this.type.present
        ? this.type.present(canonical as never)
        : canonical;
    } catch (error) {
      throw this.unreadable(error);
    }
  }

  /** Text that is equal for two values exactly when they are the same value, byte for byte. */
  identity(value: unknown): string {
    if (value === null) return "\0null";
    try {
      const canonical = this.canonical(value);
      if (canonical instanceof Uint8Array)
        return `\0${Buffer.from(canonical).toString("hex")}`;
      if (Array.isArray(canonical)) return String(this.toWire(canonical));
      if (this.kind === "decimal") return shortestDecimal(canonical as string);
      return this.kind === "dynamic" && typeof canonical === "string"
        ? `'${canonical}`
        : String(canonical);
    } catch (error) {
      throw this.invalid(error);
    }
  }

  /** Whether the database finds two values equal exactly when `identity` does. */
  get comparesExactly(): boolean {
    const { kind, spec } = this;
    return (
      !spec.collated &&
      !spec.dimensions &&
      spec.kind === kind &&
      EXACT_KINDS.has(kind)
    );
  }

  /** Whether comparing and sorting agree on an order, on every engine. */
  get sortable(): boolean {
    return (
      this.kind !== "json" &&
      this.spec.kind !== "set" &&
      this.spec.kind !== "json" &&
      !this.spec.dimensions
    );
  }

  /** Whether a pattern can be matched against it. */
  get textual(): boolean {
    return (
      !this.spec.dimensions &&
      (TEXT_KINDS.has(this.kind) ||
        (this.kind === "json" && this.spec.as === "string"))
    );
  }

  /** A given value in the form that reading it back would give. */
  normalize(value: unknown): unknown {
    const { fit } = this.type;
    // A Date is the one value that is cut to fit its column.
    const canonical =
      fit && value instanceof Date && !this.wire.lax
        ? fit(this.canonical(value) as never, value)
        : this.canonical(value);
    if (this.kind === "decimal" && this.spec.as !== "number")
      return padDecimal(
        shortestDecimal(canonical as string),
        this.limits.scale,
      );
    return this.type.present && this.kind !== "bytes"
      ? this.present(canonical)
      : canonical;
  }

  /** `operand` is encoded. */
  compare(operator: Comparison, operand: unknown, bind: Bind): string {
    return (
      this.wire.compare?.(this.sql, operator, () => bind(operand)) ??
      `${this.sql} ${operator} ${bind(operand)}`
    );
  }

  /** The expression that writes an encoded value. */
  store(value: unknown, bind: Bind): string {
    return this.wire.store?.(() => bind(value)) ?? bind(value);
  }

  fail(message: string): ValidationError {
    return new ValidationError([{ column: this.property, message }], {
      table: this.table,
    });
  }

  private canonical(value: unknown): unknown {
    return value === null || value === undefined
      ? expected("a value", value)
      : this.type.accept(value);
  }

  private present(canonical: unknown): unknown {
    try {
      return this.type.present?.(canonical as never);
    } catch (error) {
      throw this.unreadable(error);
    }
  }

  private unreadable(error: unknown): unknown {
    if (!(error instanceof Refusal)) return error;
    const place =
      this.table === undefined
        ? this.property
        : `${this.table}.${this.property}`;
    return new ValueError(`${place} ${error.message}`, {
      table: this.table,
      column: this.property,
    });
  }

  private toWire(canonical: unknown): unknown {
    return this.wire.write ? this.wire.write(canonical as never) : canonical;
  }

  private invalid(error: unknown): unknown {
    return error instanceof Refusal ? this.fail(error.message) : error;
  }
}

const EXACT_KINDS: ReadonlySet<Kind> = new Set([
  "integer",
  "decimal",
  "boolean",
  "text",
  "uuid",
  "date",
  "bytes",
]);
const TEXT_KINDS: ReadonlySet<Kind> = new Set([
  "text",
  "uuid",
  "enum",
  "other",
  "dynamic",
]);
