/** A user's project folder, and the command run inside it. */

import { spawnSync } from "node:child_process";
import {
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import Sqlite from "better-sqlite3";
import { main } from "../../generator/cli/main.js";
import { ROOT, RUN_TYPESCRIPT, scratchFolder } from "../support/engines.js";

export interface Outcome {
  readonly code: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** Node's arguments to start the command from source. */
export const COMMAND = [...RUN_TYPESCRIPT, join(ROOT, "generator/bin.ts")];

export class Project {
  readonly folder = join(scratchFolder(), "my app");

  constructor(files: Record<string, string | Uint8Array> = {}) {
    mkdirSync(this.folder);
    for (const [name, data] of Object.entries(files)) this.write(name, data);
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  write(name: string, data: string | Uint8Array): this {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), data);
    return this;
  }

  read(name: string): string {
    return readFileSync(this.path(name), "utf8");
  }

  edit(name: string, change: (text: string) => string): this {
    return this.write(name, change(this.read(name)));
  }

  /** Runs SQL on a SQLite file in the project. */
  exec(sql: string, name = "app.db"): this {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    new Sqlite(this.path(name)).exec(sql).close();
    return this;
  }

  files(name = "src/db"): Record<string, string> {
    return filesIn(this.path(name));
  }

  /** Runs the command in this process, which is much quicker than starting one. */
  async run(...args: string[]): Promise<Outcome> {
    const { log, error } = console;
    const [folder, env] = [process.cwd(), { ...process.env }];
    const earlierCode = process.exitCode;
    const printed = { stdout: "", stderr: "" };
    console.log = (text) => void (printed.stdout += `${text}\n`);
    console.error = (text) => void (printed.stderr += `${text}\n`);
    delete process.env.DATABASE_URL;
    process.exitCode = 0;
    process.chdir(this.folder);
    try {
      await main(args);
      return { code: Number(process.exitCode), ...printed };
    } finally {
      process.chdir(folder);
      for (const name in process.env)
        if (!(name in env)) delete process.env[name];
      Object.assign(process.env, env);
      Object.assign(console, { log, error });
      process.exitCode = earlierCode;
    }
  }

  /** Type-checks the project against the built package. Gives the compiler's complaints. */
  compile(
    options: object = {},
    { type = "module", compiler = join(ROOT, "node_modules/typescript") } = {},
  ): string {
    const link = this.path("node_modules/storedhash-gen");
    if (!statSync(link, { throwIfNoEntry: false })) {
      mkdirSync(dirname(link));
      symlinkSync(ROOT, link, "junction");
    }
    const compilerOptions = {
      strict: true,
      exactOptionalPropertyTypes: true,
      noUncheckedIndexedAccess: true,
      noUnusedLocals: true,
      isolatedModules: true,
      verbatimModuleSyntax: true,
      erasableSyntaxOnly: true,
      target: "es2022",
      module: "nodenext",
      types: [],
      skipDefaultLibCheck: true,
      noEmit: true,
      ...options,
    };
    this.write("package.json", JSON.stringify({ type }));
    this.write(
      "tsconfig.json",
      JSON.stringify({ compilerOptions, include: ["src"] }),
    );
    const { stdout, stderr, status } = spawnSync(
      process.execPath,
      [join(compiler, "bin/tsc")],
      { cwd: this.folder, encoding: "utf8" },
    );
    return stdout + stderr || (status === 0 ? "" : `exit ${status}`);
  }
}

/** Every file below a folder, by its path there. */
export function filesIn(folder: string): Record<string, string> {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return Object.fromEntries(
    names
      .sort()
      .filter((name) => statSync(join(folder, name)).isFile())
      .map((name) => [
        name.replaceAll("\\", "/"),
        readFileSync(join(folder, name), "utf8"),
      ]),
  );
}
