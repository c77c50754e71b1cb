import assert from "node:assert/strict";
import { cpSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "typescript";
import { describe, ROOT, scratchFolder } from "../support/engines.js";
import {
  callsFrom,
  commentOf,
  DOC_EXAMPLES,
  entryPoints,
  examplesIn,
  placeOf,
  resolved,
} from "./doc-comments.js";

/** What an example may use without making it, beside the exports of its own entry point. */
const GIVEN = `
  import * as runtime from "storedhash-gen/runtime";
  import * as generated from "./db/index.js";
  class PetEntity extends runtime.entity(generated.connect().pet) {}
  declare global {
    const connect: typeof generated.connect;
    const db: generated.Db;
    const Pet: typeof PetEntity;
    const rex: PetEntity;
    const notes: runtime.Documents<{ owner: string; text: string }>;
    const request: Request;
  }`;

const ENTRY_POINTS = entryPoints();

/** Imports each name that the example uses and its entry point exports. */
async function moduleOf({ path, code }) {
  const [from] = ENTRY_POINTS.find(([, entry]) => entry === path) ?? [
    path.startsWith(join(ROOT, "generator"))
      ? "storedhash-gen"
      : "storedhash-gen/runtime",
  ];
  const used = Object.keys(await import(from)).filter((name) =>
    new RegExp(`\\b${name}\\b`).test(code),
  );
  return `import type { Json, Persister } from "storedhash-gen/runtime";
    import { ${used.join(", ")} } from "${from}";\n${code}\n`;
}

describe("doc comments", (test) => {
  let program, checker, examples, calls, generated;

  const exportsOf = (path) =>
    checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(path)),
    );

  test.before(async () => {
    const folder = scratchFolder();
    cpSync(join(ROOT, "example-project/src/db"), join(folder, "db"), {
      recursive: true,
    });
    writeFileSync(join(folder, "given.ts"), GIVEN);
    examples = DOC_EXAMPLES.map((example, at) => ({
      ...example,
      file: join(folder, `${at}.ts`),
    }));
    for (const example of examples)
      writeFileSync(example.file, await moduleOf(example));

    const { config } = ts.readConfigFile(
      join(ROOT, "tsconfig.json"),
      ts.sys.readFile,
    );
    const entries = ENTRY_POINTS.map(([, path]) => path);
    program = ts.createProgram(
      [...entries, ...ts.sys.readDirectory(folder, [".ts"])],
      ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options,
    );
    checker = program.getTypeChecker();
    generated = exportsOf(join(folder, "db/index.ts"));
    examples.push({
      path: folder,
      code: GIVEN,
      file: join(folder, "given.ts"),
    });
    calls = callsFrom(checker, [
      ...generated,
      ...entries
        .flatMap(exportsOf)
        .filter((name) => resolved(checker, name).flags & ts.SymbolFlags.Value),
    ]);
  });

  test("every example compiles against the example project", () => {
    const errors = examples.flatMap(({ path, code, file }) => {
      const source = program.getSourceFile(file);
      return [
        ...program.getSyntacticDiagnostics(source),
        ...program.getSemanticDiagnostics(source),
      ].map(
        ({ messageText }) =>
          `${relative(ROOT, path)}: ${code}\n${ts.flattenDiagnosticMessageText(messageText, "\n")}`,
      );
    });
    assert.equal(errors.join("\n\n"), "");
  });

  test("every public call has a description, and an example that uses it", () => {
    assert.ok(calls.length > 150, `only ${calls.length} calls were found`);
    const lacking = calls.filter((call) => {
      const comment = commentOf(call);
      const name = call.name?.getText() ?? "";
      return (
        !/^\/\*\*[\s*]*[^\s*@]/.test(comment) ||
        !examplesIn(comment).some((code) => code !== "" && code.includes(name))
      );
    });
    assert.equal(lacking.map(placeOf).join("\n"), "");
  });

  test("an editor shows an example for connect, and for each method of db and db.pet", () => {
    const connect = checker.getTypeOfSymbol(
      generated.find(({ name }) => name === "connect"),
    );
    const db = connect.getCallSignatures()[0].getReturnType();
    const pet = checker.getTypeOfSymbol(db.getProperty("pet"));
    const signatures = [
      connect,
      ...[...db.getProperties(), ...pet.getProperties()].map((member) =>
        checker.getTypeOfSymbol(member),
      ),
    ].flatMap((type) => type.getCallSignatures());
    assert.ok(signatures.length > 40);
    assert.deepEqual(
      signatures
        .filter(
          (call) => !call.getJsDocTags().some(({ name }) => name === "example"),
        )
        .map(({ declaration }) => placeOf(declaration)),
      [],
    );
  });

  test("every example is in the published declarations", () => {
    const lost = [...new Set(DOC_EXAMPLES.map(({ path }) => path))].flatMap(
      (path) => {
        const source = program.getSourceFile(path);
        let declarations = "";
        program.emit(
          source,
          (_, text) => (declarations = text),
          undefined,
          true,
        );
        const kept = examplesIn(declarations);
        return examplesIn(source.text).filter((code) => !kept.includes(code));
      },
    );
    assert.deepEqual(lost, []);
  });
});
