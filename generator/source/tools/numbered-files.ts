/** The tools that keep one file for each migration, with its version at the start of its name. */

import { basename, join } from "node:path";
import { StoredHashError } from "../../../runtime/core/errors.js";
import { displayPath, readText } from "../../text-file.js";
import {
  asGooseReads,
  DBMATE_LINE,
  forbidsTransaction,
  GOOSE_LINE,
  withoutDownParts,
} from "../directives.js";
import { fileAbove, isFile, namesIn, sortedBy, textOf } from "../folders.js";
import type { Layout } from "../script.js";

const NUMBERED = /^\d+_.*\.sql$/;

/** In the order of their names. */
function filesLike(folder: string, pattern: RegExp): string[] {
  return namesIn(folder)
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name))
    .filter(isFile);
}

function byNumber(paths: readonly string[]): string[] {
  return sortedBy(paths, (path) => [
    BigInt(basename(path).replace(/\D.*/s, "")),
  ]);
}

export const goose: Layout = (folder) => {
  const paths = filesLike(folder, NUMBERED);
  if (!paths.some((path) => GOOSE_LINE.test(textOf(path)))) return undefined;
  return byNumber(paths).map((path) => {
    const text = readText(path);
    const missing = (reference: string): never => {
      throw new StoredHashError(
        `${displayPath(path)}: ${reference} is not set; set it in the environment or in .env`,
      );
    };
    return {
      path,
      tool: "goose",
      text: asGooseReads(text, missing),
      transaction: !forbidsTransaction(text),
    };
  });
};

export const dbmate: Layout = (folder) => {
  const paths = filesLike(folder, /^\d.*\.sql$/);
  if (!paths.some((path) => DBMATE_LINE.test(textOf(path)))) return undefined;
  return paths.map((path) => {
    const text = readText(path);
    return {
      path,
      tool: "dbmate",
      text: withoutDownParts(text, DBMATE_LINE),
      transaction: !forbidsTransaction(text),
    };
  });
};

/** Both spell a reversible migration alike, so the project's manifest tells them apart. */
export const sqlxOrGolangMigrate: Layout = (folder) => {
  const manifest = fileAbove(folder, "Cargo.toml", "go.mod") ?? "";
  const isGo = manifest.endsWith("go.mod");
  const forward = filesLike(folder, NUMBERED).filter(
    (path) => !path.endsWith(".down.sql"),
  );
  const ups = forward.filter((path) => path.endsWith(".up.sql"));
  const isSqlx =
    !isGo &&
    (/\bsqlx\b/.test(textOf(manifest)) ||
      (ups.length > 0 && ups.length < forward.length) ||
      forward.some((path) => textOf(path).startsWith("-- no-transaction")));
  const paths = isSqlx ? forward : ups;
  if (paths.length === 0) return undefined;
  return byNumber(paths).map((path) => {
    const text = readText(path);
    return {
      path,
      text,
      tool: isSqlx ? "sqlx" : "golang-migrate",
      transaction: !text.startsWith("-- no-transaction"),
    };
  });
};
