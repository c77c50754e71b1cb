import { join } from "node:path";
import { StoredHashError } from "../../../runtime/core/errors.js";
import { displayPath, readText } from "../../text-file.js";
import { asDrizzleReads } from "../directives.js";
import { isFile } from "../folders.js";
import type { Layout } from "../script.js";

/** The journal decides which files run, and in what order. */
export const drizzle: Layout = (folder) => {
  const journal = join(folder, "meta", "_journal.json");
  if (!isFile(journal)) return undefined;
  const { tags, engine } = readJournal(journal);
  return tags.map((tag) => {
    const path = join(folder, `${tag}.sql`);
    if (!isFile(path))
      throw new StoredHashError(
        `${displayPath(journal)} lists ${tag}.sql, which does not exist; restore the file`,
      );
    return {
      path,
      tool: "Drizzle",
      engine,
      text: asDrizzleReads(readText(path)),
      transaction: true,
    };
  });
};

function readJournal(journal: string): {
  tags: string[];
  engine: string | undefined;
} {
  const text = readText(journal);
  try {
    const { entries, dialect } = JSON.parse(text) as {
      entries: { tag: string }[];
      dialect?: string;
    };
    return { tags: entries.map(({ tag }) => tag.toString()), engine: dialect };
  } catch (cause) {
    throw new StoredHashError(
      `${displayPath(journal)} is not a valid Drizzle journal; look for an unfinished merge`,
      { cause },
    );
  }
}
