import { sharedState } from "../core/copies.js";
import type { Driver } from "../core/dialect.js";
import { ConnectionError } from "../core/errors.js";

export function hasMethods(value: unknown, ...names: string[]): boolean {
  return (
    typeof value === "object" &&
    value !== null &&
    names.every(
      (name) => typeof (value as Record<string, unknown>)[name] === "function",
    )
  );
}

const drivers = sharedState("drivers", new WeakMap<object, Driver>());

/** Everything built on one handle must queue in one line, so they all get one driver. */
export function driverOfHandle(handle: object, make: () => Driver): Driver {
  let driver = drivers.get(handle);
  if (!driver) drivers.set(handle, (driver = make()));
  return driver;
}

export function driverError(name: string, cause: unknown): ConnectionError {
  const { code, message = "" } = cause as { code?: unknown; message?: string };
  let problem = `could not be loaded; reinstall it with: npm install ${name}`;
  // Vite leaves an import that throws "Could not resolve" in place of a missing package.
  if (
    /MODULE_NOT_FOUND$/.test(String(code)) ||
    /^Could not resolve/.test(message)
  )
    problem = `is not installed; run: npm install ${name}`;
  else if (/^(Dynamic require of|Calling `require`)/.test(message))
    problem = `is CommonJS, and cannot run inside a bundle of ES modules; leave it out of the bundle (esbuild: --external:${name}), or bundle with --format=cjs`;
  return new ConnectionError(`the ${name} driver ${problem}`, { cause });
}
