import { kindOf } from "../../../runtime/dialects/sqlite/column-types.js";
import { messageOf } from "../../messages.js";
import type { Prepare, Prepared } from "./contract.js";

export { rules } from "../../../runtime/dialects/sqlite/query-rules.js";

interface Preparer {
  prepare(text: string): {
    readonly reader?: boolean;
    columns(): {
      name: string;
      type: string | null;
      table: string | null;
      column: string | null;
    }[];
  };
}

const WORD_AT_FAULT =
  /near "(.+)": syntax|(?:no such \w+|column name|no column named|to function):? "?(?:main\.)?([^\s"(]+)/;

export const prepare: Prepare = async (native, statements) => {
  const prepared: Prepared[] = [];
  for (const [index, text] of statements.entries()) {
    try {
      const statement = (native as Preparer).prepare(text);
      const columns = statement.reader === false ? [] : statement.columns();
      prepared.push({
        parameters: [],
        columns: columns.map(({ name, type, table, column }) => ({
          name,
          type: type
            ? { kind: kindOf(type.toLowerCase()), type: type.toLowerCase() }
            : undefined,
          origin:
            table && column ? { table: { name: table }, column } : undefined,
        })),
      });
    } catch (error) {
      const message = messageOf(error);
      const [, near, name] = WORD_AT_FAULT.exec(message) ?? [];
      return { index, error, message, word: near ?? name };
    }
  }
  return prepared;
};
