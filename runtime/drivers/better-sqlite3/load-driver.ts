import type Driver from "better-sqlite3";
import { driverError } from "../handles.js";

export async function loadDriver(): Promise<typeof Driver> {
  // Bundlers let an import fail to resolve only where they see it in a `try`.
  try {
    // A native addon breaks in a bundle. esbuild cannot read this name, so leaves it out; Next.js can, and ships it.
    const loaded = (await import(
      // eslint-disable-next-line imports/direction -- It is this dialect's driver.
      /* @vite-ignore */ "better-".concat("sqlite3")
    )) as { default: typeof Driver };
    return loaded.default;
  } catch (cause) {
    throw driverError("better-sqlite3", cause);
  }
}
