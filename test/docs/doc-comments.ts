/** Finds the public calls with the compiler, and the examples in the doc comments of the source. */

import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "typescript";
import { ROOT } from "../support/scratch.js";

const SOURCE_FOLDERS = ["runtime", "generator"].map((name) => join(ROOT, name));

export function isSource({ fileName }: ts.SourceFile): boolean {
  return SOURCE_FOLDERS.some((folder) => fileName.startsWith(`${folder}/`));
}

/** The code under each `@example` in this text. */
export function examplesIn(text: string): string[] {
  return Array.from(
    text.matchAll(/@example\b(.*?)(?=\*\/|^ *\* @)/gms),
    ([, code = ""]) => code.replace(/^ *\* ?/gm, "").trim(),
  );
}

export const DOC_EXAMPLES = SOURCE_FOLDERS.flatMap((folder) =>
  ts.sys.readDirectory(folder, [".ts"]),
).flatMap((path) =>
  examplesIn(readFileSync(path, "utf8")).map((code) => ({ path, code })),
);

/** By the name that users import, the source file of each of the package's entry points. */
export function entryPoints(): [name: string, path: string][] {
  const { name, exports } = JSON.parse(
    readFileSync(join(ROOT, "package.json"), "utf8"),
  ) as { name: string; exports: Record<string, { default?: string }> };
  return Object.entries(exports).flatMap(([subpath, { default: built }]) =>
    built
      ? [
          [
            join(name, subpath),
            join(ROOT, built.replace(/dist\/(.*)js/, "$1ts")),
          ],
        ]
      : [],
  );
}

export function resolved(
  checker: ts.TypeChecker,
  symbol: ts.Symbol,
): ts.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias
    ? checker.getAliasedSymbol(symbol)
    : symbol;
}

/** The doc comment directly above a declaration, or "". */
export function commentOf(node: ts.Node): string {
  return ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc)?.getText() ?? "";
}

export function placeOf(node: ts.Node): string {
  const file = node.getSourceFile();
  const { line } = file.getLineAndCharacterOfPosition(node.getStart());
  const name = (node as ts.NamedDeclaration).name?.getText() ?? "(signature)";
  return `${relative(ROOT, file.fileName)}:${line + 1} ${name}`;
}

function isHidden(checker: ts.TypeChecker, node: ts.Node): boolean {
  const { name } = node as ts.NamedDeclaration;
  return (
    commentOf(node).includes("@internal") ||
    (name !== undefined && ts.isPrivateIdentifier(name)) ||
    // Standard Schema's own contract, which other libraries call.
    (ts.isPropertySignature(node) && node.name.getText() === '"~standard"') ||
    ((ts.isMethodDeclaration(node) || ts.isFunctionDeclaration(node)) &&
      checker.isImplementationOfOverload(node) === true)
  );
}

function isCall(checker: ts.TypeChecker, node: ts.Node): boolean {
  if (
    ts.isVariableDeclaration(node) ||
    ts.isPropertySignature(node) ||
    ts.isPropertyDeclaration(node) ||
    ts.isGetAccessor(node)
  )
    return (
      node.name.getText().startsWith("$") ||
      checker.getTypeAtLocation(node).getCallSignatures().length > 0
    );
  if (ts.isConstructorDeclaration(node))
    return !checker.getTypeAtLocation(node.parent).getProperty("stack");
  return (
    ts.isFunctionDeclaration(node) ||
    ts.isMethodDeclaration(node) ||
    ts.isMethodSignature(node) ||
    ts.isCallSignatureDeclaration(node) ||
    ts.isConstructSignatureDeclaration(node)
  );
}

/**
 * Each function, method overload and `$` member that these symbols are, or lead to through what they return. Parameters
 * are not followed, since their methods are the user's to write. The constructors of errors are left out.
 */
export function callsFrom(
  checker: ts.TypeChecker,
  roots: readonly ts.Symbol[],
): ts.Node[] {
  const seen = new Set<ts.Node>();
  const calls: ts.Node[] = [];
  const follow = (symbol: ts.Symbol | undefined): void =>
    symbol && resolved(checker, symbol).declarations?.forEach(visit);

  function visit(node: ts.Node): void {
    const file = node.getSourceFile();
    if (seen.has(node) || file.isDeclarationFile) return;
    seen.add(node);
    if (ts.isParameter(node) || ts.isTypeParameterDeclaration(node)) return;
    if (ts.isBlock(node) || isHidden(checker, node)) return;
    if (isSource(file) && isCall(checker, node)) calls.push(node);
    if (ts.isTypeReferenceNode(node))
      follow(checker.getSymbolAtLocation(node.typeName));
    if (ts.isExpressionWithTypeArguments(node))
      follow(checker.getSymbolAtLocation(node.expression));
    const { initializer } = node as ts.VariableDeclaration;
    node.forEachChild((child) => {
      if (child !== initializer) visit(child);
    });
  }

  roots.forEach(follow);
  return calls.filter(
    (call) => !commentOf(call).includes("For generated code"),
  );
}
