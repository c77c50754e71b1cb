import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { compileErrors } from "../support/compile.js";
import { describe, ROOT, scratchFolder } from "../support/engines.js";

const EXAMPLE = join(ROOT, "example-project");

/** Runs a script on the package's source, so that no build is needed. */
function run(cwd: string, ...args: string[]): string {
  return execFileSync(process.execPath, ["--import", "tsx", ...args], {
    cwd,
    encoding: "utf8",
    env: { ...process.env, TSX_TSCONFIG_PATH: join(ROOT, "tsconfig.json") },
  });
}

describe("the example project", (test) => {
  test("its committed output is in step, and its tour runs", () => {
    const folder = scratchFolder();
    for (const name of ["schema.sql", "src"])
      cpSync(join(EXAMPLE, name), join(folder, name), { recursive: true });
    run(folder, "src/create.ts");
    assert.match(
      run(folder, "src/tour.ts"),
      /Coco, a Common Monkey.*climber[^]*Day keeper[^]*Coco \(medium\)[^]*Vaccinated.*Coco[^]*ambiguous/,
    );
    const report = run(
      EXAMPLE,
      join(ROOT, "generator/bin.ts"),
      "--check",
      "--url",
      join(folder, "zoo.db"),
    );
    assert.match(report, /in step/);
  });

  test("compiles strictly", () => {
    assert.deepEqual(compileErrors(join(EXAMPLE, "src")), []);
  });
});
