import fc from "fast-check";
import type { Options } from "prettier";
import type { ColumnModel, SchemaModel } from "../../runtime/core/schema.js";

const AWKWARD = [
  ..."class default new delete import await type then connect relations index Date Promise Json Brand Tables Db".split(
    " ",
  ),
  ..."__proto__ constructor toString length $close $1 ? :name 1 1e3 007 con d test Q QQ a_b aB A_B".split(
    " ",
  ),
  ...[
    "it's",
    'say "x"',
    "a`b",
    "${x}",
    "*/",
    "a\\b",
    "a.b",
    "a/b",
    "..",
    "a b",
    "a\nb",
    "a\u2028b",
    "%s",
    "a|b",
  ],
  ...["größe", "番号", "İ", "ß", "é", "e\u0301", "\u202eab", "@ts-nocheck"],
];

const plain = fc
  .array(fc.stringMatching(/^[a-z]{1,12}$/), { minLength: 1, maxLength: 4 })
  .map((words) => words.join("_"));

/** Any text that a database could use as a name or a label. */
export const anyName = fc.oneof(
  plain,
  fc.constantFrom(...AWKWARD),
  fc.string({ unit: "grapheme-ascii", minLength: 1, maxLength: 12 }),
  fc.string({ unit: "grapheme", minLength: 1, maxLength: 5 }),
);

const TYPES: Partial<ColumnModel>[] = [
  { kind: "integer", type: "bigint" },
  {
    kind: "integer",
    type: "integer",
    labels: [1, 20, -300, 4000, 5, 6, 7, 8, 9],
  },
  { kind: "text", type: "character varying(255)", default: "'it''s'::text" },
  { kind: "instant", type: "timestamp with time zone", default: "now()" },
  { kind: "decimal", type: "numeric(10,2)[]", dimensions: 2 },
  { kind: "json", type: "jsonb" },
  { kind: "dynamic", type: "" },
];

function modelsOf(name: fc.Arbitrary<string>): fc.Arbitrary<SchemaModel> {
  const labelled = fc
    .uniqueArray(name, { maxLength: 10 })
    .map((labels): Partial<ColumnModel> => ({
      kind: "enum",
      type: "mood",
      labels,
    }));
  const column = fc
    .tuple(
      fc.record(
        { name, nullable: fc.constant(true), comment: anyName },
        { requiredKeys: ["name"] },
      ),
      fc.oneof(fc.constantFrom(...TYPES), fc.constantFrom(...TYPES), labelled),
    )
    .map(([own, type]) => ({ ...own, ...type }) as ColumnModel);
  const table = fc.record({
    name,
    schema: fc.constantFrom("public", "public", "public", "depot"),
    comment: anyName,
    columns: fc.uniqueArray(column, {
      minLength: 1,
      maxLength: 6,
      selector: (c) => c.name,
    }),
    keyLength: fc.nat(3),
    targets: fc.array(fc.nat(), { maxLength: 2 }),
  });
  return fc
    .uniqueArray(table, { minLength: 1, maxLength: 4, selector: (t) => t.name })
    .map((tables) => ({
      dialect: "postgres",
      tables: tables.map(({ keyLength, targets, ...own }) => {
        const names = own.columns.map((c) => c.name);
        return {
          ...own,
          primaryKey: names.slice(0, keyLength),
          uniqueKeys: targets.map((_, at) => names.slice(-at - 1)),
          foreignKeys: targets.map((pick, at) => {
            const { schema, name, columns } = tables[pick % tables.length]!;
            return {
              columns: [names[at % names.length]!],
              references: { schema, name },
              referencedColumns: [columns[0]!.name],
              onDelete: "cascade" as const,
            };
          }),
        };
      }),
    }));
}

export const anyModel = fc.oneof(modelsOf(plain), modelsOf(anyName));

export const anyStyle: fc.Arbitrary<Options> = fc.record(
  {
    printWidth: fc.integer({ min: 30, max: 140 }),
    tabWidth: fc.constantFrom(2, 3, 4, 8),
    useTabs: fc.boolean(),
    semi: fc.boolean(),
    singleQuote: fc.boolean(),
    bracketSpacing: fc.boolean(),
    trailingComma: fc.constantFrom("all", "es5", "none"),
    quoteProps: fc.constantFrom("as-needed", "preserve", "consistent"),
    objectWrap: fc.constantFrom("preserve", "preserve", "collapse"),
    endOfLine: fc.constantFrom("lf", "crlf"),
  },
  { requiredKeys: [] },
) as fc.Arbitrary<Options>;
