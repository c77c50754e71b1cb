import { readFileSync } from "node:fs";
import yargs from "yargs";
import { ValidationError } from "../../runtime/errors.js";
import { messageOf, withoutPasswords } from "../messages.js";
import { generateCommand } from "./generate-command.js";
import { printable } from "./report.js";
import { syncCommand } from "./sync-command.js";

const FAILED = 2;

/** A command's handler throws to fail, and may set `process.exitCode` to 1 for a finding. */
export async function main(args: readonly string[]): Promise<void> {
  try {
    await yargs(args)
      .scriptName("storedhash-gen")
      .locale("en")
      .command(generateCommand)
      .command(syncCommand)
      .strict()
      .version(packageVersion())
      .alias("help", "h")
      .wrap(Math.min(100, process.stdout.columns || 100))
      .exitProcess(false)
      .fail((message: string | null, error: Error | undefined) => {
        if (message === null && error) throw error;
        const problem = message?.replace(/\s+/g, " ") ?? "";
        throw new ValidationError(`${problem}; see --help`);
      })
      .parseAsync();
  } catch (error) {
    const message = withoutPasswords(messageOf(error));
    console.error(`storedhash-gen: ${printable(message)}`);
    process.exitCode = FAILED;
  }
}

function packageVersion(): string {
  const manifest = new URL(import.meta.resolve("storedhash-gen/package.json"));
  return (JSON.parse(readFileSync(manifest, "utf8")) as { version: string })
    .version;
}
