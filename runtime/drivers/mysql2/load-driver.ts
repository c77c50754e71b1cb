import type Driver from "mysql2";
import { importError } from "../connection-errors.js";

export async function loadDriver(): Promise<typeof Driver> {
  // Bundlers let an import fail to resolve only where they see it in a `try`.
  try {
    return (await import("mysql2")).default;
  } catch (cause) {
    throw importError("mysql2", cause);
  }
}
