import type { Connection } from "mysql2";
import {
  specOfField,
  type Field,
} from "../../../runtime/dialects/mysql/result-types.js";
import { messageOf } from "../../messages.js";
import { is, tokenize } from "../tokens.js";
import {
  LostWhilePreparing,
  type Prepare,
  type Prepared,
  type SqlType,
} from "./contract.js";

export { rules } from "../../../runtime/dialects/mysql/query-rules.js";

type FieldPacket = Field & { readonly orgTable: string };

interface Statement {
  readonly columns: FieldPacket[];
  readonly parameters: FieldPacket[];
}

/** The type of NULL, and on MariaDB of every parameter. */
const NO_TYPE = 6;

const LOST =
  "the connection was lost while the server prepared it; if the server's log shows a crash, rewrite the query before you try again";

export const prepare: Prepare = async (native, statements) => {
  const connection = native as Connection;
  const prepared: Prepared[] = [];
  for (const [index, text] of statements.entries()) {
    try {
      const { columns, parameters } = await prepareOne(connection, text);
      const select = columns.length === 0 && returningAsSelect(text);
      const fields = select
        ? (await prepareOne(connection, select)).columns
        : columns;
      prepared.push({
        // Text is what the server assumes where nothing tells it more.
        parameters: parameters
          .map(typeOf)
          .map((type) =>
            type?.kind === "text" || type?.kind === "bytes" ? undefined : type,
          ),
        columns: fields.map((field) => ({
          name: field.name,
          type: typeOf(field),
          origin: { table: { name: field.orgTable }, column: field.orgName },
        })),
      });
    } catch (error) {
      if ((error as { fatal?: boolean }).fatal)
        return { index, error: new LostWhilePreparing(error), message: LOST };
      const message = messageOf(error);
      const [, near, line] = /near '(.*)' at line (\d+)$/s.exec(message) ?? [];
      return line
        ? {
            index,
            error,
            message: `syntax error ${near ? `near "${near.split("\n")[0]}"` : "at the end"}`,
            line: Number(line) - 1,
          }
        : { index, error, message, word: wordAtFault(message) };
    }
  }
  return prepared;
};

function wordAtFault(message: string): string | undefined {
  const [, name, column] =
    /^(?:Table '|FUNCTION )[^.]*\.([^' ]+)|'([^']+)'/.exec(message) ?? [];
  return name ?? column;
}

function prepareOne(connection: Connection, text: string): Promise<Statement> {
  return new Promise((resolve, reject) => {
    connection.prepare(text, (error, statement) => {
      if (error) return reject(error);
      // The server limits the statements that all its clients hold.
      connection.unprepare(text);
      resolve(statement as unknown as Statement);
    });
  });
}

function typeOf(field: FieldPacket): SqlType | undefined {
  if (field.columnType === NO_TYPE) return undefined;
  const { kind, type } = specOfField(field);
  return { kind, type };
}

/** MariaDB describes no columns for RETURNING, whose list is that of a SELECT from the one table. */
function returningAsSelect(text: string): string | undefined {
  const tokens = tokenize(text, "mysql").filter(({ type }) => type === "code");
  const returning = tokens.findLast((token) => is(token, "RETURNING"));
  if (!returning || !is(tokens[0], "INSERT", "REPLACE", "DELETE"))
    return undefined;
  const at = tokens.findIndex(
    (token, index) =>
      index > 0 &&
      !is(
        token,
        "LOW_PRIORITY",
        "HIGH_PRIORITY",
        "DELAYED",
        "QUICK",
        "IGNORE",
        "INTO",
        "FROM",
      ),
  );
  const table = tokens.slice(at, at + (is(tokens[at + 1], ".") ? 3 : 1));
  const list = text.slice(returning.start + returning.text.length);
  return `SELECT ${list} FROM ${table.map((token) => token.text).join("")}`;
}
