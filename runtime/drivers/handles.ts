import { sharedState } from "../core/copies.js";
import type { Driver } from "../core/driver.js";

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

/** Everything built on one handle must wait in one queue, so it has one driver. */
export function driverOfHandle(handle: object, make: () => Driver): Driver {
  let driver = drivers.get(handle);
  if (!driver) drivers.set(handle, (driver = make()));
  return driver;
}
