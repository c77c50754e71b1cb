import type Driver from "pg";
import { driverError } from "../handles.js";

export async function loadDriver(): Promise<typeof Driver> {
  // Bundlers let an import fail to resolve only where they see it in a `try`.
  try {
    return (await import("pg")).default;
  } catch (cause) {
    throw driverError("pg", cause);
  }
}
