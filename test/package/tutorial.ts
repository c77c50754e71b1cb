/** Follows docs/tutorial.md: it writes each file, runs each command, and compares what the page shows, where … stands for any text. */

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { ROOT } from "../support/engines.js";
import { nodeFolder } from "../support/programs.js";
import { CLEAN_ENV, emptyProject, write } from "./projects.js";

const BLOCKS = readFileSync(join(ROOT, "docs/tutorial.md"), "utf8").matchAll(
  /^```(\w+)\n(.*?)^```/gms,
);

const patternOf = (shown) =>
  new RegExp(
    `^${shown
      .trim()
      .replace(/[.*+?^${}()|[\]\\]/g, "\\$&")
      .replace(/\n?…\n?/g, "[^]*")}$`,
  );

export function testTutorial(test, tarball) {
  test("the tutorial works step by step, and prints what it shows", () => {
    const folder = join(emptyProject(), "blog");
    mkdirSync(folder);
    const env = {
      ...CLEAN_ENV,
      PATH: `${nodeFolder(24)}${delimiter}${process.env.PATH}`,
    };
    const failed = [];
    let printed;
    const run = (command) => {
      const { status, stdout, stderr } = spawnSync(
        command.replace(
          "npm install storedhash-gen",
          `npm install "${tarball()}"`,
        ),
        { cwd: folder, shell: true, encoding: "utf8", env },
      );
      printed = (status === 0 ? stdout : stdout + stderr).trim();
      if (status !== 0) failed.push([command, printed]);
    };

    for (const [, language, body] of BLOCKS) {
      if (language === "sh") body.trim().split("\n").forEach(run);
      else if (language === "text")
        assert.match(
          printed,
          patternOf(body),
          `${printed}\n${failed.join("\n")}`,
        );
      else write(folder, { [/^(?:\/\/|--) (\S+)\n/.exec(body)[1]]: body });
    }
    for (const name of ["src/list.ts", "src/seed.ts"])
      write(folder, {
        [name]: readFileSync(join(folder, name), "utf8").replaceAll(
          "title",
          "headline",
        ),
      });
    run("npx tsc && npx tsx src/seed.ts && npx tsx src/list.ts");
    assert.match(printed, /views: 2[^]*Editor has 2 posts/);
    assert.deepEqual(
      failed.map(([command]) => command),
      ["npx storedhash-gen --check", "npx tsc"],
      failed.join("\n"),
    );
  });
}
