import { readFileSync } from "node:fs";
import yargs from "yargs";
import { ValidationError } from "../../runtime/core/errors.js";
import { messageOf, withoutPasswords } from "../messages.js";
import { checkArguments, type Syntax } from "./arguments.js";
import {
  FLAGS as GENERATE_FLAGS,
  generateCommand,
} from "./generate-command.js";
import { printable } from "./report.js";
import { FLAGS as SYNC_FLAGS, syncCommand } from "./sync-command.js";

const FAILED = 2;

const GENERATE: Syntax = {
  flags: GENERATE_FLAGS,
  // So that a flag added to an npm script counts. It may not turn a check into a write.
  lastWins: (flag) => flag !== "check",
};

const SYNC: Syntax = {
  command: "sync",
  flags: SYNC_FLAGS,
  positional: "tables",
  // A guess could write to the wrong database.
  lastWins: () => false,
};

/** A command's handler throws to fail, and may set `process.exitCode` to 1 for a finding. */
export async function main(args: readonly string[]): Promise<void> {
  try {
    await yargs(checkArguments(args, syntaxOf(args)))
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

/** Flags may come before the command, and "sync" may also be a value, as in `--out sync`. */
function syntaxOf(args: readonly string[]): Syntax {
  const ofSync = (word: string): boolean =>
    /^(--from|--help|-h)(=|$)/.test(word);
  const named =
    args[0] === "sync" || (args.includes("sync") && args.some(ofSync));
  return named ? SYNC : GENERATE;
}

function packageVersion(): string {
  const manifest = new URL(import.meta.resolve("storedhash-gen/package.json"));
  return (JSON.parse(readFileSync(manifest, "utf8")) as { version: string })
    .version;
}
