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
} from "../../errors.js";
import { networkError } from "../server-url.js";
import { DATA_PROBLEMS, dataError, READ_ONLY } from "../shared.js";
import { UNSTORABLE } from "./timestamps.js";

interface MysqlError extends Error {
  readonly errno?: number;
  readonly sqlMessage?: string;
  readonly fatal?: boolean;
}

/** Too many connections, a cluster node that is not ready, a shutdown, a broken link, a kill, a lapse. */
const CONNECTION_ENDED = new Set([
  1040, 1047, 1053, 1152, 1153, 1158, 1159, 1160, 1161, 1184, 1927, 4031,
]);

export function endsConnection(error: unknown): boolean {
  const { sqlMessage, errno = 0, fatal } = error as MysqlError;
  return (
    fatal === true || sqlMessage === undefined || CONNECTION_ENDED.has(errno)
  );
}

const NAME = "`((?:[^`]|``)*)`";
const unquote = (name: string | undefined): string | undefined =>
  name?.replaceAll("``", "`");

/** Names exist only in the message, so they are given where it has the expected form. */
export function translateError(cause: unknown): StoredHashError {
  const { errno, sqlMessage: message } = cause as MysqlError;
  if (message === undefined) return networkError("MySQL", cause);
  const find = (pattern: string): string | undefined =>
    new RegExp(pattern, "s").exec(message)?.[1];
  const column = (): string | undefined =>
    find(".* for column '(.*)' at row") ?? unquote(find(`.*\\.${NAME} at row`));
  switch (errno) {
    case 1062:
    case 1586:
      return new UniqueError({ cause, constraint: find(".* for key '(.*)'$") });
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
      return dataError(DATA_PROBLEMS.tooLong, column(), cause);
    case 1264:
    case 1690:
      return dataError(DATA_PROBLEMS.outOfRange, column(), cause);
    case 1292:
      return dataError(
        message.includes(UNSTORABLE)
          ? UNSTORABLE_MOMENT
          : DATA_PROBLEMS.badTime,
        column(),
        cause,
      );
    case 1265:
    case 1366:
    case 1416:
    case 1525:
    case 3140:
      return dataError(DATA_PROBLEMS.badValue, column(), cause);
    case 1267:
    case 1270:
    case 1271:
    case 3988:
      if (errno !== 1271 && !/COERCIBLE|for parameter/.test(message)) break;
      return dataError(
        `text may hold a character that its column's character set lacks (${message}); convert the column to utf8mb4`,
        undefined,
        cause,
      );
    case 1213:
      return new ConflictError("deadlock", { cause });
    case 1020:
      return new ConflictError("serialization", { cause });
    case 1205:
    case 3572:
      return new ConflictError("locked", { cause });
    case 1317:
    case 1969:
    case 3024:
      return new CancelledError("timeout", { cause });
    case 1792:
      return new QueryError(READ_ONLY, { cause, code: String(errno) });
    case 1044:
    case 1045:
    case 1698:
      return new ConnectionError(
        `MySQL refused the login (${message}); check the URL's user, password and database`,
        { cause },
      );
    case 1049:
      return new ConnectionError(
        `${message}; check the database's name in the URL`,
        { cause },
      );
  }
  if (endsConnection(cause)) {
    return new ConnectionError(
      `MySQL ended the connection (${message}); try again when it is available`,
      { cause },
    );
  }
  return new QueryError(message, { cause, code: String(errno) });
}

const UNSTORABLE_MOMENT =
  "the moment is outside the range of TIMESTAMP, or in the hour that the session's zone repeats; " +
  "for the latter, give the session a fixed offset (time_zone=%2B00:00 in the URL)";

export function isUnknownName({ code }: QueryError): boolean {
  return code === "1054" || code === "1146";
}
