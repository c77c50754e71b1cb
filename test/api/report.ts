/** The public surface as text: each entry's exports, every declaration that they lead to, and the command's flags. */

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "typescript";
import { ROOT } from "../support/scratch.js";

const DIST = join(ROOT, "dist");
const printer = ts.createPrinter({
  removeComments: true,
  newLine: ts.NewLineKind.LineFeed,
});

/** Reads the built package. */
export function apiReport(): string {
  const { exports } = JSON.parse(
    readFileSync(join(ROOT, "package.json"), "utf8"),
  ) as { exports: Record<string, { types?: string }> };
  const entries = Object.entries(exports).flatMap(([name, { types }]) =>
    types
      ? [{ name: `storedhash-gen${name.slice(1)}`, file: join(ROOT, types) }]
      : [],
  );
  const program = ts.createProgram(
    entries.map(({ file }) => file),
    {
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ES2022,
      types: [],
    },
  );
  const checker = program.getTypeChecker();
  const resolved = (symbol: ts.Symbol): ts.Symbol =>
    symbol.flags & ts.SymbolFlags.Alias
      ? checker.getAliasedSymbol(symbol)
      : symbol;
  const reached = new Set<ts.Node>();

  const reach = (symbol: ts.Symbol | undefined): void => {
    for (const declaration of symbol
      ? (resolved(symbol).declarations ?? [])
      : []) {
      const statement = ts.findAncestor(
        declaration,
        (node) =>
          ts.isSourceFile(node.parent ?? node) && !ts.isSourceFile(node),
      );
      if (
        !statement ||
        reached.has(statement) ||
        relative(DIST, statement.getSourceFile().fileName).startsWith("..")
      )
        continue;
      reached.add(statement);
      visit(statement);
    }
  };
  const visit = (node: ts.Node): void => {
    if (ts.isIdentifier(node)) reach(checker.getSymbolAtLocation(node));
    ts.forEachChild(node, visit);
  };

  const listings = entries.map(({ name, file }) => {
    const source = program.getSourceFile(file);
    const module = source && checker.getSymbolAtLocation(source);
    if (!module) throw new Error(`${file} is missing; run: npm run build`);
    const symbols = checker.getExportsOfModule(module);
    symbols.forEach(reach);
    const names = symbols.map((symbol) =>
      resolved(symbol).flags & ts.SymbolFlags.Value && !isTypeOnly(symbol)
        ? symbol.name
        : `type ${symbol.name}`,
    );
    return `== ${name}\n\n${names.sort().join("\n")}`;
  });
  const declarations = Array.from(reached, (node) =>
    printer
      .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
      .replace(/^(export )?(declare )?/, ""),
  );
  const commands = [[], ["sync"]].map(
    (command) =>
      `== ${["npx storedhash-gen", ...command].join(" ")}\n\n${flagsOf(command)}`,
  );
  return `${[...listings, ...commands, "== Declarations", ...new Set(declarations.sort())].join("\n\n")}\n`;
}

function isTypeOnly(symbol: ts.Symbol): boolean {
  return (
    symbol.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration) ?? false
  );
}

function flagsOf(command: string[]): string {
  const help = execFileSync(
    process.execPath,
    [join(DIST, "generator/bin.js"), ...command, "--help"],
    { encoding: "utf8" },
  );
  const flags = Array.from(
    help.matchAll(/^ {2,6}((?:-\w, )?--[\w-]+)/gm),
    (match) => match[1],
  );
  return [...new Set(flags)].sort().join("\n");
}
