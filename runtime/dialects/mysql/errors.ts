import {
  CancelledError,
  CheckError,
  ConflictError,
  ConnectionError,
  ForeignKeyError,
  NotNullError,
  QueryError,
  UniqueError,
  type StoredHashError,
} from "../../core/errors.js";
import { withoutBound, withoutQuotes } from "../bound-values.js";
import type { ServerError, Statement } from "../../core/dialect.js";
import { dataError, READ_ONLY, refusedValue } from "../../core/data-errors.js";
import { UNSTORABLE } from "./timestamps.js";

/** Too many connections, a cluster node that is not ready, a shutdown, a network failure, a kill, an idle timeout. */
const CONNECTION_ENDED = new Set([
  1040, 1047, 1053, 1152, 1153, 1158, 1159, 1160, 1161, 1184, 1927, 3032, 3169,
  4031,
]);

export function endsConnection({ code, fatal }: ServerError): boolean {
  return fatal === true || CONNECTION_ENDED.has(Number(code));
}

export function isReadOnly({ code, message }: ServerError): boolean {
  // 1290 stands for any option that prevents a statement.
  return code === "1290"
    ? /read.only/.test(message)
    : ["1792", "1836", "1874"].includes(code);
}

const UNLOCK = "have the account unlocked (ALTER USER … ACCOUNT UNLOCK)";
const RENEW = "set a new password (ALTER USER … IDENTIFIED BY)";
const LIMIT = "lower poolSize, try again later, or have the limit raised";
const CHECK_LOGIN =
  "check the URL's user, password and database, and whether the account needs TLS";

const LOGIN_ADVICE: Partial<Record<number, string>> = {
  1044: CHECK_LOGIN,
  1045: CHECK_LOGIN,
  1698: CHECK_LOGIN,
  1129: "have the server's host cache flushed",
  1130: "use an account that may log in from this host",
  1203: LIMIT,
  1226: LIMIT,
  1251: "give the account a password plugin that mysql2 has",
  1820: RENEW,
  1862: RENEW,
  3118: UNLOCK,
  3955: UNLOCK,
  3159: "turn TLS on, with ssl-mode=REQUIRED in the URL",
};

export function loginRefused(
  problem: string,
  advice: string,
  cause: unknown,
): ConnectionError {
  return new ConnectionError(
    `MySQL refused the login (${problem}); ${advice}`,
    { cause },
  );
}

const NAME = "`((?:[^`]|``)*)`";
const unquote = (name: string | undefined): string | undefined =>
  name?.replaceAll("``", "`");

/** Names exist only in the message, so they are given where it has the expected form. */
export function translateError(
  error: ServerError,
  statement?: Statement,
): StoredHashError {
  const { code, message, sqlState, cause } = error;
  const errno = Number(code);
  // MySQL uses MariaDB's number for a locked account for something else.
  const advice =
    errno === 4151 && /locked/.test(message) ? UNLOCK : LOGIN_ADVICE[errno];
  if (advice) return loginRefused(message, advice, cause);
  if (isReadOnly(error)) return new QueryError(READ_ONLY, { cause, code });
  const find = (pattern: string): string | undefined =>
    new RegExp(pattern, "s").exec(message)?.[1];
  const column = (): string | undefined =>
    find(".* for column '(.*)' at row \\d+$") ??
    unquote(find(`.*\\.${NAME} at row \\d+$`));
  switch (errno) {
    case 1022:
    case 1062:
    case 1169:
    case 1557:
    case 1586:
    case 1762:
    case 1859:
      return new UniqueError({ cause, constraint: find(".* for key '(.*)'$") });
    // A cascade made the duplicate, in another table.
    case 1761:
      return new UniqueError({
        cause,
        table: find(".* entry in table '(.*)', key '"),
        constraint: find(".*', key '(.*)'$"),
      });
    case 1216:
    case 1217:
    case 1451:
    case 1452:
      return new ForeignKeyError({
        cause,
        table: unquote(find(`\\.${NAME}, CONSTRAINT`)),
        constraint: unquote(find(`CONSTRAINT ${NAME}`)),
        columns: find("FOREIGN KEY \\(`(.*?)`\\) REFERENCES")
          ?.split("`, `")
          .map((name) => name.replaceAll("``", "`")),
      });
    case 1048:
    case 1364: {
      const name = find("'(.*)' (?:cannot|doesn't)");
      return new NotNullError({
        cause,
        columns: name === undefined ? undefined : [name],
      });
    }
    case 3819:
    case 4025:
      return new CheckError({
        cause,
        constraint:
          unquote(find(`CONSTRAINT ${NAME}`)) ?? find("constraint '(.*)'"),
      });
    case 1406:
    case 3907:
      return dataError("tooLong", cause, column());
    case 1264:
    case 1690:
    case 3752:
    case 3904:
      return dataError("outOfRange", cause, column());
    case 1292: {
      if (message.includes(UNSTORABLE))
        return refusedValue(UNSTORABLE_MOMENT, cause, column());
      // It is for any value that could not be converted, and names the type that it should have been.
      const type = find("^(?:Truncated i|I)ncorrect ([\\w() ]+) value");
      if (type === undefined || /date|time/i.test(type))
        return dataError(type ? "badTime" : "badValue", cause, column());
      return refusedValue(
        `a value cannot be read as ${type}; check the value, and that the statement does not mix text with numbers`,
        cause,
        column(),
      );
    }
    case 1265:
    case 1300:
    case 1366:
    case 1411:
    case 1416:
    case 1525:
    case 3140:
    case 3751:
    case 3854:
    case 6138:
      return dataError("badValue", cause, column());
    case 1526:
      return dataError("noPartition", cause);
    case 3157:
      return refusedValue(
        "JSON is nested more than 100 levels deep, which is MySQL's limit; flatten it",
        cause,
      );
    case 3643:
      return refusedValue(
        "the geometry's SRID is not its column's; give it that SRID",
        cause,
        find("column '(.*?)'\\. "),
      );
    case 6136:
      return refusedValue(
        "a value is not a vector; give it as bytes, four for each dimension",
        cause,
      );
    case 1267:
    case 1270:
    case 1271:
    case 3988:
      if (errno !== 1271 && !/COERCIBLE|for parameter/.test(message)) break;
      return refusedValue(
        `text may hold a character that its column's character set lacks (${message}); convert the column to utf8mb4`,
        cause,
      );
    case 1213:
      return new ConflictError("deadlock", { cause });
    case 1020:
    case 3101:
      return new ConflictError("serialization", { cause });
    case 1205:
    case 3572:
      return new ConflictError("locked", { cause });
    case 1317:
    case 1969:
    case 3024:
      return new CancelledError("timeout", { cause });
    case 1049:
      // Under $schema it is the statement that names it, and the connection is sound.
      if (statement?.schema !== undefined) break;
      return new ConnectionError(
        `${message}; check the database's name in the URL`,
        { cause },
      );
  }
  if (endsConnection(error)) {
    return new ConnectionError(
      `MySQL ended the connection (${message}); try again when it is available`,
      { cause },
    );
  }
  // SIGNAL is in the app's own words.
  if (errno === 1644) return new QueryError(message, { cause, code });
  const shown =
    sqlState?.startsWith("22") || QUOTES_VALUE.test(message)
      ? withoutQuotes(message)
      : withoutBound(message, statement);
  return new QueryError(shown, { cause, code });
}

const QUOTES_VALUE =
  /\b(value( of)?|string|entry|zone|XPATH syntax error):? '/i;

const UNSTORABLE_MOMENT =
  "the moment is outside the range of TIMESTAMP, or in the hour that the session's zone repeats; " +
  "for the latter, give the session a fixed offset (time_zone=%2B00:00 in the URL)";

export function isUnknownName({ code }: QueryError): boolean {
  return code === "1054" || code === "1146";
}
