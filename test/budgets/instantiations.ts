/** Counts the compiler's work on generated code, against the built package's declarations, as a user's editor sees it. */

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";

export const COMPILER_OPTIONS = {
  target: "es2022",
  lib: ["es2023"],
  module: "nodenext",
  types: ["node"],
  strict: true,
  skipLibCheck: true,
  noEmit: true,
};

/**
 * The type instantiations of `connect`, and then of each snippet as the first use of `db`, each in a new checker.
 * `app` holds the generated folder `db`. Throws if a snippet does not compile.
 */
export function countInstantiations<Name extends string>(
  app: string,
  snippets: Record<Name, string>,
): Record<Name | "connect", number> {
  const { options } = ts.convertCompilerOptionsFromJson(COMPILER_OPTIONS, app);
  const host = ts.createCompilerHost(options);
  host.getCurrentDirectory = () => app;
  const write = (name: string, text: string): string => {
    const file = join(app, `${name}.ts`);
    writeFileSync(file, text);
    return file;
  };
  const connection = write(
    "connection",
    `import { connect } from "./db/index.js";\nexport const db = connect("");\n`,
  );
  const imports = `import { desc, gt } from "storedhash-gen/runtime";\nimport { db } from "./connection.js";\n`;
  const files = Object.entries<string>(snippets).map(
    ([name, text]) => [name, write(`snippet-${name}`, imports + text)] as const,
  );
  const roots = [connection, ...files.map(([, file]) => file)];

  const parsed = new Map<string, ts.SourceFile | undefined>();
  const parse = host.getSourceFile;
  host.getSourceFile = (name, ...rest) => {
    if (!parsed.has(name)) parsed.set(name, parse(name, ...rest));
    return parsed.get(name);
  };

  const counts: Record<string, number> = {};
  let oldProgram: ts.Program | undefined;
  for (const [name, file] of files) {
    const program = (oldProgram = ts.createProgram(
      roots,
      options,
      host,
      oldProgram,
    ));
    const costOf = (path: string): number => {
      program.getTypeChecker();
      const before = program.getInstantiationCount();
      const errors = program.getSemanticDiagnostics(
        program.getSourceFile(path),
      );
      if (errors.length > 0)
        throw new Error(ts.formatDiagnostics(errors, host));
      return program.getInstantiationCount() - before;
    };
    counts.connect = costOf(connection);
    counts[name] = costOf(file);
  }
  return counts;
}
