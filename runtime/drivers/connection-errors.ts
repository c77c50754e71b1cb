/** Failures below the SQL protocol. */

import { ConnectionError } from "../core/errors.js";

export function isNotInstalled(cause: unknown): boolean {
  const { code, message = "" } = cause as { code?: unknown; message?: string };
  // Vite leaves an import that throws "Could not resolve" in place of a missing package.
  return (
    /MODULE_NOT_FOUND$/.test(String(code)) || /^Could not resolve/.test(message)
  );
}

export function importError(name: string, cause: unknown): ConnectionError {
  const { message = "" } = cause as { message?: string };
  let problem = `could not be loaded; reinstall it with: npm install ${name}`;
  if (isNotInstalled(cause))
    problem = `is not installed; run: npm install ${name}`;
  else if (/^(Dynamic require of|Calling `require`)/.test(message))
    problem = `is CommonJS, and cannot run inside a bundle of ES modules; leave it out of the bundle (esbuild: --external:${name}), or bundle with --format=cjs`;
  return new ConnectionError(`the ${name} driver ${problem}`, { cause });
}

/** For a call on the app's own connection, which cannot be replaced here. */
export function connectionEnded(engine: string): ConnectionError {
  return new ConnectionError(
    `the ${engine} connection given to connect has ended; open a new one, or pass a pool`,
  );
}

interface NetworkFailure {
  readonly code?: unknown;
  readonly message?: string;
  readonly syscall?: string;
  readonly address?: string;
  readonly hostname?: string;
  readonly port?: number;
  readonly errors?: readonly NetworkFailure[];
}

export function isTlsFailure(error: unknown): boolean {
  const { code, message } = error as NetworkFailure;
  return /ssl|tls|cert/i.test(`${String(code)} ${message ?? ""}`);
}

export function networkError(engine: string, cause: unknown): ConnectionError {
  const outer = cause as NetworkFailure;
  const {
    code,
    message = "",
    syscall,
    address,
    hostname,
    port,
  } = outer.errors?.[0] ?? outer;
  const reason = typeof code === "string" ? code : message;
  if (syscall !== "getaddrinfo" && isTlsFailure(cause)) {
    return new ConnectionError(
      `the secure connection to ${engine} failed (${message}); check the URL's SSL settings`,
      { cause },
    );
  }
  if (
    syscall === "connect" ||
    syscall === "getaddrinfo" ||
    /timeout/i.test(message)
  ) {
    const target = [address ?? hostname, port]
      .filter((part) => part !== undefined)
      .join(":");
    return new ConnectionError(
      `cannot reach ${engine}${target && ` at ${target}`} (${reason}); check that it is running, and the URL's host and port`,
      { cause },
    );
  }
  return new ConnectionError(
    `the connection to ${engine} was lost (${reason}); a pool opens a new one for the next call`,
    { cause },
  );
}
