import type { IndexModule } from "./modules.js";
import { memberName, propertyName, quote } from "./syntax.js";
import { newWriter, writeBraced } from "./writer.js";

export function indexModule(index: IndexModule): string {
  const writer = newWriter();
  const { tables, queries = [] } = index;
  const hasQueries = queries.length > 0;
  writer
    .writeLine(
      `import { defineDatabase, ${hasQueries ? "defineQueries, " : ""}type DatabaseOf } from ${quote(index.entry)};`,
    )
    .writeLine(
      `import { relations, type Relations } from ${quote(index.relationsFrom)};`,
    );
  for (const { functionName, typePrefix, from } of tables) {
    writer.writeLine(
      `import { ${functionName}, type ${typePrefix}Table } from ${quote(from)};`,
    );
  }
  for (const { constant, typeName, from } of queries) {
    writer.writeLine(
      `import { ${constant}, type ${typeName} } from ${quote(from)};`,
    );
  }

  writer.blankLine().writeLine("export type { Relations };");
  for (const { from } of [...tables, ...queries]) {
    writer.writeLine(`export * from ${quote(from)};`);
  }

  writer.blankLine();
  writeBraced(writer, "export interface Tables ", "", () => {
    for (const { property, typePrefix } of tables) {
      writer.writeLine(`${memberName(property)}: ${typePrefix}Table;`);
    }
  });

  if (hasQueries) {
    const types = queries.map(({ typeName }) => typeName).join(" & ");
    writer.blankLine().writeLine(`export type Queries = ${types};`);
  }

  writer.blankLine();
  const opening = `export const connect = defineDatabase<Tables, Relations${hasQueries ? ", Queries" : ""}>(`;
  writeBraced(writer, opening, ");", () => {
    writeBraced(writer, "tables: ", ",", () => {
      for (const { property, functionName } of tables) {
        const name =
          property === functionName ? "" : `${propertyName(property)}: `;
        writer.writeLine(`${name}${functionName},`);
      }
    });
    writer.writeLine("relations,");
    if (hasQueries) {
      const constants = queries.map(({ constant }) => constant).join(", ");
      writer.writeLine(`queries: defineQueries([${constants}]),`);
    }
    for (const name of ["int64", "timestamps"] as const) {
      const value = index[name];
      if (value !== undefined) writer.writeLine(`${name}: ${quote(value)},`);
    }
  });

  writer.blankLine().writeLine("export type Db = DatabaseOf<typeof connect>;");
  return writer.toString();
}
