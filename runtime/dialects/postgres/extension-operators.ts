/**
 * An extension's operators are found by name only while its schema is on the search path; otherwise citext is compared
 * as text, and other types not at all. That schema differs from one server to the next, so a statement names the type
 * in a comment, and the connection puts the schema in.
 */

import type { Result, Statement } from "../../core/dialect.js";

const MARK = "/*storedhash type ";
const MARKED = /\/\*storedhash type (\w+)\*\/([<>=]+|min|max)/g;

const SCHEMA_OF_OPERATORS = `
  SELECT t.typnamespace::regnamespace FROM pg_catalog.pg_type t
  JOIN pg_catalog.pg_operator o ON (o.oprname, o.oprleft, o.oprright, o.oprnamespace) = ('=', t.oid, t.oid, t.typnamespace)
  JOIN pg_catalog.pg_depend d ON (d.classid, d.objid, d.deptype) = (t.tableoid, t.oid, 'e')
  WHERE t.typname = $1`;

/** `name` is a comparison, `min` or `max`. */
export function extensionOperator(type: string, name: string): string {
  return `${MARK}${type}*/${name}`;
}

export function needsExtensionOperators({ text }: Statement): boolean {
  return text.includes(MARK) && text.search(MARKED) >= 0;
}

/** What one connection or pool has looked up. */
export class ExtensionOperators {
  /** Quoted, by type. Undefined for a type with no operators of its own. */
  private readonly schemas: Map<string, string | undefined>;
  private readonly ask: (statement: Statement) => Promise<Result>;

  constructor(
    ask: ExtensionOperators["ask"],
    schemas: ExtensionOperators["schemas"] = new Map(),
  ) {
    this.schemas = schemas;
    this.ask = ask;
  }

  async run<T>(
    statement: Statement,
    work: (statement: Statement) => Promise<T>,
  ): Promise<T> {
    const { schemas } = this;
    for (const [, type = ""] of statement.text.matchAll(MARKED)) {
      if (schemas.has(type)) continue;
      const { rows } = await this.ask({
        text: SCHEMA_OF_OPERATORS,
        values: [type],
        effect: "read",
      });
      schemas.set(type, rows[0]?.[0] as string | undefined);
    }
    const text = statement.text.replace(
      MARKED,
      (_, type: string, name: string) => {
        const schema = schemas.get(type);
        if (schema === undefined) return name;
        return name === "min" || name === "max"
          ? `${schema}.${name}`
          : `OPERATOR(${schema}.${name})`;
      },
    );
    try {
      return await work({ ...statement, text });
    } catch (error) {
      // No such operator or schema: the extension may have moved.
      if (/^(42883|3F000)$/.test((error as { code?: string }).code ?? ""))
        schemas.clear();
      throw error;
    }
  }
}
