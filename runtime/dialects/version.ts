import { ConnectionError } from "../core/errors.js";

/** Refuses a server whose version, such as `11.22 (Debian)`, is below `oldest`. */
export function checkVersion(
  engine: string,
  version: string,
  oldest: string,
): void {
  const [number] = /^\d+(\.\d+)*/.exec(version) ?? [oldest];
  if (number.localeCompare(oldest, "en", { numeric: true }) < 0)
    throw new ConnectionError(
      `the server is ${engine} ${number}, and storedhash-gen needs ${oldest} or later; upgrade the server`,
    );
}
