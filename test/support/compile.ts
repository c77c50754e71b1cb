import { join } from "node:path";
import ts from "typescript";
import { ROOT } from "./scratch.js";

/** Type-checks every file under `folder` with this project's strict settings, and gives the errors. */
export function compileErrors(folder: string): string[] {
  const { config } = ts.readConfigFile(join(ROOT, "tsconfig.json"), (path) =>
    ts.sys.readFile(path),
  );
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  const files = ts.sys.readDirectory(folder, [".ts"]);
  if (files.length === 0) return [`${folder} holds no TypeScript`];
  const program = ts.createProgram(files, {
    ...options,
    noEmit: true,
    declaration: false,
  });
  const host = ts.createCompilerHost(options);
  return files
    .map((file) => program.getSourceFile(file))
    .flatMap((file) => [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ])
    .map((diagnostic) => ts.formatDiagnostic(diagnostic, host).trimEnd());
}
