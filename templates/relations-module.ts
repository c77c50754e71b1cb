import type { RelationsModule } from "./modules.js";
import {
  keepLiteral,
  literal,
  memberName,
  propertyName,
  quote,
} from "./syntax.js";
import { newWriter, writeBraced } from "./writer.js";

export function relationsModule({ entry, tables }: RelationsModule): string {
  const writer = newWriter();
  writer.writeLine(`import type { RelationSpecs } from ${quote(entry)};`);

  writer.blankLine();
  // Linters refuse an empty interface.
  if (tables.length === 0) writer.writeLine("export type Relations = object;");
  else
    writeBraced(writer, "export interface Relations ", "", () => {
      for (const { property, relations } of tables) {
        writeBraced(writer, `${memberName(property)}: `, ";", () => {
          for (const { name, yields, foreignKey, through, spec } of relations) {
            const members = [`${yields}: ${quote(spec.table)}`];
            if (foreignKey)
              members.push(
                `foreignKey: ${foreignKey.map((column) => quote(column)).join(" | ")}`,
              );
            if (through !== undefined)
              members.push(`through: ${quote(through)}`);
            writer.writeLine(`${memberName(name)}: { ${members.join("; ")} };`);
          }
        });
      }
    });

  writer.blankLine();
  writeBraced(writer, "export const relations: RelationSpecs = ", ";", () => {
    for (const { property, relations } of tables) {
      writeBraced(
        writer,
        `${propertyName(property)}: `,
        `${keepLiteral(property)},`,
        () => {
          for (const { name, spec } of relations) {
            writer.writeLine(`${propertyName(name)}: ${literal(spec)},`);
          }
        },
      );
    }
  });
  return writer.toString();
}
