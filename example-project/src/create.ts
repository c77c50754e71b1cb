/** Makes zoo.db afresh from schema.sql. In a real app, your migration tool does this. */

import { readFileSync, rmSync } from "node:fs";
import Sqlite from "better-sqlite3";

rmSync("zoo.db", { force: true });
new Sqlite("zoo.db").exec(readFileSync("schema.sql", "utf8")).close();
console.log("Created zoo.db.");
