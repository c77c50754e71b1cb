/**
 * Runs better-sqlite3's install script, which package.json denies to npm. To install this package from a git URL, npm
 * installs its devDependencies too, and would compile SQLite for minutes, for tests that it never runs.
 */

import { execSync } from "node:child_process";
import { existsSync } from "node:fs";

const DRIVER = "node_modules/better-sqlite3";
// npm sets this while it prepares a git dependency.
const forGitInstall = process.env._PACOTE_NO_PREPARE_ !== undefined;

if (
  !forGitInstall &&
  existsSync(DRIVER) &&
  !existsSync(`${DRIVER}/build/Release/better_sqlite3.node`)
)
  execSync("npm run install", { cwd: DRIVER, stdio: "inherit" });
