import type { QuerySpec } from "../runtime/features/queries/spec.js";
import type { QueriesModule } from "./modules.js";
import { keepLiteral, literal, propertyName, quote } from "./syntax.js";
import { writeInterface, writeTypeImports } from "./table-module.js";
import { newWriter, writeBraced, type Writer } from "./writer.js";

export function queriesModule(module: QueriesModule): string {
  const writer = newWriter();
  const { queries } = module;
  writer.writeLine(
    `import type { ${module.entryTypes.join(", ")} } from ${quote(module.entry)};`,
  );
  writeTypeImports(writer, module.imports);
  for (const { paramsType, params, rowType, row } of queries) {
    if (paramsType) writeInterface(writer, paramsType, params);
    if (rowType) writeInterface(writer, rowType, row);
  }
  writeInterface(
    writer,
    module.typeName,
    queries.map(({ name, comment, paramsType, rowType = "never" }) => ({
      name,
      type: `(${paramsType ? `params: ${paramsType}` : ""}) => TypedSqlQuery<${rowType}>`,
      comment,
    })),
  );
  // Each line of SQL, parameter and column keeps a line of its own.
  writer.blankLine().writeLine("// prettier-ignore");
  writeBraced(
    writer,
    `export const ${module.constant}: QuerySpecs = `,
    ";",
    () => {
      for (const { name, spec } of queries)
        writeBraced(
          writer,
          `${propertyName(name)}: `,
          `${keepLiteral(name)},`,
          () => writeDescriptor(writer, spec),
        );
    },
  );
  return writer.toString();
}

function writeDescriptor(
  writer: Writer,
  { format, sql, params = {}, columns = [] }: QuerySpec,
): void {
  writer.writeLine(`format: ${format},`);
  writeList(writer, "sql", sql);
  if (Object.keys(params).length > 0)
    writeBraced(writer, "params: ", ",", () => {
      for (const [name, spec] of Object.entries(params))
        writer.writeLine(
          `${propertyName(name)}: ${literal(spec)}${keepLiteral(name)},`,
        );
    });
  if (columns.length > 0) writeList(writer, "columns", columns);
}

function writeList(
  writer: Writer,
  name: string,
  items: readonly unknown[],
): void {
  writer
    .writeLine(`${name}: [`)
    .indent(() => {
      for (const item of items) writer.writeLine(`${literal(item)},`);
    })
    .writeLine("],");
}
