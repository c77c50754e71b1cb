import type { Bind, Dialect, Render } from "../dialect.js";
import { ValidationError } from "../errors.js";
import { kindOfValue, InvalidValue } from "../values/invalid-value.js";
import { isPlainObject } from "../values/objects.js";
import { acceptText } from "../values/text.js";

/** SQL text, a nested fragment, something that renders itself, a name to quote, or a value to bind. */
type Part =
  | string
  | Sql
  | Render
  | { readonly name: string }
  | { readonly value: unknown };

/** How another copy of this package reads a fragment. The number rises if an older copy would misread a `Part`. */
const PARTS = Symbol.for("storedhash-gen/Sql/1");

/** A piece of SQL with its values. Make one with `sql`. */
export class Sql {
  /** Private, so that the type is nominal and no parsed object can pass for a fragment. */
  readonly #parts: readonly Part[];

  /** @internal */
  constructor(parts: readonly Part[]) {
    this.#parts = parts;
  }

  /** @internal */
  static [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === "object" && value !== null && PARTS in value;
  }

  /** @internal */
  get [PARTS](): readonly Part[] {
    return this.#parts;
  }

  /** @internal */
  render(dialect: Dialect, bind: Bind): string {
    let text = "";
    // A stack, since a fragment built up in a loop can be nested very deep.
    const pending: Part[] = [this];
    for (let part = pending.pop(); part !== undefined; part = pending.pop()) {
      if (typeof part === "string") {
        if (lacksSearchPath(dialect, bind) && /\b(select|table)\b/i.test(part))
          refuseUnderSchema("a fragment with a subquery");
        text += part;
      } else if (part instanceof Sql)
        for (const inner of part[PARTS].toReversed()) pending.push(inner);
      else if (typeof part === "function") text += part(bind);
      else if ("name" in part) text += dialect.syntax.quoteName(part.name);
      else text += bind(encodeLoose(dialect, part.value), "loose");
    }
    return text;
  }

  /** @internal Safe to place inside a larger expression, also when it ends in a line comment. */
  renderEnclosed(dialect: Dialect, bind: Bind): string {
    return `(${closeComment(this.render(dialect, bind))})`;
  }
}

export function closeComment(text: string): string {
  return /--|#/.test(text) ? `${text}\n` : text;
}

export function encodeLoose(dialect: Dialect, value: unknown): unknown {
  if (value === null) return null;
  try {
    return dialect.codecs.loose(
      typeof value === "string" ? acceptText(value) : value,
    );
  } catch (error) {
    throw error instanceof InvalidValue
      ? new ValidationError(`a value in an sql fragment: ${error.message}`)
      : error;
  }
}

/** What `sql` can bind. Arrays are for engines that have array types. */
export type SqlValue =
  | string
  | number
  | bigint
  | boolean
  | null
  | Date
  | Uint8Array
  | readonly SqlValue[];

function partOf(value: unknown): Part {
  if (value instanceof Sql) return value;
  if (value === undefined)
    throw new ValidationError(
      "a value in an sql fragment is undefined; pass null for NULL",
    );
  if (isPlainObject(value)) {
    throw new ValidationError(
      "a value in an sql fragment is an object; pass JSON.stringify(value) for JSON",
    );
  }
  return { value };
}

function checkText(text: unknown, method: string): string {
  if (typeof text === "string" && !text.includes("\0")) return text;
  throw new ValidationError(
    `sql.${method} takes strings with no NUL character, and got ${kindOfValue(text)}`,
  );
}

export interface SqlTag {
  /**
   * Binds each value, and splices in each fragment.
   *
   * @example
   * await db.pet.loadset(sql`length(name) < ${4}`);
   */
  (strings: TemplateStringsArray, ...values: readonly (SqlValue | Sql)[]): Sql;
  /**
   * A quoted name; several are joined by dots.
   *
   * @example
   * await db.$sql`SELECT name FROM ${sql.id("pet")}`.all();
   */
  id(...names: readonly [string, ...string[]]): Sql;
  /**
   * Values or fragments with a separator between them, by default a comma.
   *
   * @example
   * await db.$sql`SELECT name FROM pet WHERE id IN (${sql.join([1, 2, 3])})`.all();
   */
  join(items: readonly (SqlValue | Sql)[], separator?: Sql): Sql;
  /**
   * Text that goes into the statement as it is. Never pass it outside input.
   *
   * @example
   * await db.$sql`SELECT name FROM pet ORDER BY name ${sql.raw("DESC")}`.all();
   */
  raw(text: string): Sql;
}

function tag(
  strings: TemplateStringsArray,
  ...values: readonly unknown[]
): Sql {
  const given: unknown = strings;
  if (!Array.isArray(given) || !("raw" in given)) {
    throw new ValidationError(
      "sql is a template tag: write sql`…`, or sql.raw(text) for trusted text",
    );
  }
  // A piece is undefined when it has an escape that JavaScript does not know, such as a pattern's \1.
  const piece = (at: number): string => strings[at] ?? strings.raw[at] ?? "";
  return new Sql([
    piece(0),
    ...values.flatMap((value, at) => [partOf(value), piece(at + 1)]),
  ]);
}

function joined(parts: readonly Part[], separator: Part): Sql {
  return new Sql(
    parts.flatMap((part, at) => (at === 0 ? [part] : [separator, part])),
  );
}

/**
 * Makes a fragment of SQL, whose values are bound. It can be a filter, a sort term, a value to write, or part of a query.
 *
 * @example
 * await db.pet.loadset(sql`length(name) < ${4}`);
 */
export const sql: SqlTag = /* @__PURE__ */ Object.assign(tag, {
  id: (...names: readonly string[]): Sql =>
    joined(
      names.map((name) => ({ name: checkText(name, "id") })),
      ".",
    ),
  join: (items: readonly unknown[], separator?: Sql): Sql => {
    if (
      !Array.isArray(items) ||
      (separator !== undefined && !((separator as unknown) instanceof Sql))
    ) {
      throw new ValidationError(
        "sql.join takes an array, and a fragment such as sql` AND ` as its separator",
      );
    }
    return joined(Array.from(items, partOf), separator ?? ", ");
  },
  raw: (text: string): Sql => new Sql([checkText(text, "raw")]),
});

/** Under `$schema` on MySQL, where a bare name still means a table of the connection's database. */
export function lacksSearchPath(
  { syntax }: Dialect,
  { schema }: Pick<Bind, "schema">,
): boolean {
  return schema !== undefined && syntax.defaultSchema === undefined;
}

export function refuseUnderSchema(what: string): never {
  throw new ValidationError(
    `on MySQL, ${what} cannot follow $schema, and would reach the connection's own database; ` +
      "connect with the other database in the URL",
  );
}
