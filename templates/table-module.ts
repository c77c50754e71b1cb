import type { Member, TableModule, TypeImport } from "./modules.js";
import {
  Code,
  keepLiteral,
  literal,
  memberName,
  propertyName,
  quote,
  union,
} from "./syntax.js";
import { newWriter, writeBraced, writeComment, type Writer } from "./writer.js";

export function tableModule(table: TableModule): string {
  const writer = newWriter();
  const { typePrefix, spec } = table;
  writeImports(writer, table);
  for (const { property, constant } of table.labels) {
    const labels = literal(spec.columns[property]?.labels);
    writer.blankLine().write(`export const ${constant} = ${labels} as const;`);
  }
  writeInterface(writer, `${typePrefix}Row`, table.row, table.comment);
  if (table.insert) writeInterface(writer, `${typePrefix}Insert`, table.insert);
  if (table.key.length > 0) {
    const parts = table.key.map(({ name, type }) => `${name}: ${type}`);
    writer
      .blankLine()
      .write(`export type ${typePrefix}Key = [${parts.join(", ")}];`);
  }
  writeInterface(writer, `${typePrefix}Table`, summary(table));
  writeDescriptor(writer, table);
  return writer.toString();
}

function writeImports(writer: Writer, table: TableModule): void {
  const names = ["defineTable", ...table.entryTypes.map((t) => `type ${t}`)];
  writer.writeLine(
    `import { ${names.join(", ")} } from ${quote(table.entry)};`,
  );
  writeTypeImports(writer, table.imports);
}

export function writeTypeImports(
  writer: Writer,
  imports: readonly TypeImport[],
): void {
  for (const { from, name, alias } of imports) {
    const binding = name === alias ? name : `${name} as ${alias}`;
    writer.writeLine(`import type { ${binding} } from ${quote(from)};`);
  }
}

export function writeInterface(
  writer: Writer,
  name: string,
  members: readonly Member[],
  comment?: string,
): void {
  writer.blankLine();
  writeComment(writer, comment);
  writeBraced(writer, `export interface ${name} `, "", () => {
    for (const member of members) {
      writeComment(writer, member.comment);
      const mark = member.optional ? "?" : "";
      writer.writeLine(`${memberName(member.name)}${mark}: ${member.type};`);
    }
  });
}

/** The members of the one type that the persister takes. */
function summary(table: TableModule): Member[] {
  const { typePrefix, spec } = table;
  const members = [{ name: "row", type: `${typePrefix}Row` }];
  if (table.insert) {
    members.push({ name: "insert", type: `${typePrefix}Insert` });
  }
  if (table.key.length > 0) {
    members.push({ name: "key", type: `${typePrefix}Key` });
  }
  const unions = {
    keyColumns: spec.primaryKey,
    unique: spec.unique?.filter(
      (key) => literal(key) !== literal(spec.primaryKey),
    ),
    partialUnique: spec.partialKeys?.map(({ columns }) => columns),
    decimals: table.decimals,
    times: table.times,
  };
  for (const [name, values] of Object.entries(unions)) {
    if (values?.length) members.push({ name, type: union(values) });
  }
  return members;
}

function writeDescriptor(writer: Writer, table: TableModule): void {
  const constants = new Map(
    table.labels.map(({ property, constant }) => [property, constant]),
  );
  const writeColumns = (): void => {
    for (const [property, column] of Object.entries(table.spec.columns)) {
      const constant = constants.get(property);
      const shown = constant
        ? { ...column, labels: new Code(constant) }
        : column;
      writer.writeLine(
        `${propertyName(property)}: ${literal(shown)}${keepLiteral(property)},`,
      );
    }
  };
  const opening = `export const ${table.functionName} = defineTable<${table.typePrefix}Table>(`;
  writer.blankLine();
  writeBraced(writer, opening, ");", () => {
    for (const [name, value] of Object.entries(table.spec)) {
      if (name === "columns") {
        writeBraced(writer, "columns: ", ",", writeColumns);
      } else {
        writer.writeLine(`${name}: ${literal(value)},`);
      }
    }
  });
}
