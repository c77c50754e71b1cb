/** The compiler's work on GitLab's output, beside kysely-codegen's. */

import { join } from "node:path";
import {
  COMPILER_OPTIONS,
  countInstantiations,
} from "../../test/budgets/instantiations.js";
import { ROOT } from "../../test/support/scratch.js";
import {
  kyselyCodegen,
  timeInTurns,
  type ProcessFigure,
} from "../support/commands.js";
import {
  COMMAND,
  put,
  runNode,
  scratchApp,
  type Run,
} from "../support/processes.js";
import { gitlabDatabase, type Setting } from "../support/setting.js";
import { typicalCalls } from "../support/typical-calls.js";

const SNIPPETS = {
  load: `export const title = (await db.issues.load([1]))?.title;`,
  loadset: `
    const rows = await db.issues.loadset({ confidential: false, id: gt(5) }, [desc("created_at")], { attrs: ["id", "title"], limit: 10 });
    export const title = rows[0]?.title;`,
  with: `
    const rows = await db.issues.loadset({}, [], { with: { project: { with: { namespace: true } } } });
    export const path = rows[0]?.project?.namespace?.path;`,
};

export interface TypesFigures {
  readonly checking: Record<"ours" | "kysely", ProcessFigure>;
  readonly instantiations: Record<keyof typeof SNIPPETS | "connect", number>;
}

export async function run(setting: Setting): Promise<TypesFigures> {
  const database = await gitlabDatabase(setting);
  const app = scratchApp();
  await runNode(app, [
    COMMAND,
    "--url",
    database.url,
    "--out",
    "db",
    "--no-format",
  ]);
  await kyselyCodegen(app, database.url, "kysely-db.ts");
  const calls = await typicalCalls(database);

  const checker = (
    client: keyof typeof calls,
    output: string,
  ): (() => Promise<Run>) => {
    put(join(app, `${client}-calls.ts`), calls[client]);
    const project = put(
      join(app, `${client}.json`),
      JSON.stringify({
        compilerOptions: COMPILER_OPTIONS,
        include: [output, `${client}-calls.ts`],
      }),
    );
    return () =>
      runNode(app, [
        join(ROOT, "node_modules/typescript/lib/tsc.js"),
        "-p",
        project,
      ]);
  };
  const checking = await timeInTurns(setting, {
    ours: checker("ours", "db"),
    kysely: checker("kysely", "kysely-db.ts"),
  });
  const instantiations = countInstantiations(app, SNIPPETS);
  console.log("instantiations", instantiations);
  return { checking, instantiations };
}
