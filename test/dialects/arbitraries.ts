import fc from "fast-check";
import type { EngineName } from "../support/engines.js";

const pad = (number: number, width = 2) => String(number).padStart(width, "0");
const integer = (bits: number, unsigned = false) =>
  unsigned
    ? fc.integer({ min: 0, max: 2 ** bits - 1 })
    : fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 });

const anyText = fc.oneof(
  fc.string({ unit: "binary", maxLength: 12 }),
  fc.string({
    unit: fc.constantFrom(..."'\"\\{},%_?$ \n\t07e.", "NULL", "🙂"),
    maxLength: 8,
  }),
);
const textWithoutNul = anyText.map((text) => text.replaceAll("\0", ""));

const decimal = (digits: number, scale: number) =>
  fc
    .bigInt({
      min: 1n - 10n ** BigInt(digits),
      max: 10n ** BigInt(digits) - 1n,
    })
    .map((units) => {
      const plain = (units < 0n ? -units : units)
        .toString()
        .padStart(scale + 1, "0");
      return (
        (units < 0n ? "-" : "") +
        (scale === 0
          ? plain
          : `${plain.slice(0, -scale)}.${plain.slice(-scale)}`)
      );
    });

const fraction = fc
  .oneof(fc.constant(0), fc.nat(999_999), fc.nat(99))
  .map((micro) => `.${pad(micro, 6)}`.replace(/\.?0+$/, ""));
const between = (min: string, max: string) =>
  fc
    .date({ min: new Date(min), max: new Date(max), noInvalidDate: true })
    .map((date) => date.toISOString());
const anyMoment = between("1000-01-01", "9999-12-31");
const withFraction = (moments: fc.Arbitrary<string>) =>
  fc.tuple(moments, fraction).map(([iso, rest]) => iso.slice(0, 19) + rest);

const date = anyMoment.map((iso) => iso.slice(0, 10));
const time = withFraction(anyMoment).map((text) => text.slice(11));
const datetime = withFraction(anyMoment).map((text) => text.replace("T", " "));
const instant = (moments: fc.Arbitrary<string>) =>
  withFraction(moments).map((text) => `${text}Z`);

/** Negative zero is left out, since two of the engines store it as zero. */
const double = fc
  .double({ noNaN: true, noDefaultInfinity: true })
  .map((number) => number + 0);
/** Six digits survive a single-precision column. */
const single = fc
  .tuple(
    fc.integer({ min: -99_999, max: 99_999 }),
    fc.integer({ min: -20, max: 1 }),
  )
  .map(([digits, power]) => Number(`${digits}e${power}`));

const jsonText = fc.string({ unit: "grapheme", maxLength: 5 });
const json = fc
  .letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      jsonText,
      fc.boolean(),
      fc.maxSafeInteger(),
      single,
      fc.constant(null),
      fc.array(tie("value"), { maxLength: 3 }),
      fc.dictionary(jsonText, tie("value"), {
        maxKeys: 1,
        noNullPrototype: true,
      }),
    ),
  }))
  .value.filter((value) => value !== null);

const bytes = fc.uint8Array({ maxLength: 20 });
const int64 = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
const bits = (size: number) =>
  fc.string({
    unit: fc.constantFrom("0", "1"),
    minLength: size,
    maxLength: size,
  });
const list = <T>(item: fc.Arbitrary<T>) =>
  fc.array(fc.option(item), { maxLength: 4 });

/** A column's SQL type, values in the form that they read back in, and the column's settings. */
export type Case = [
  type: string,
  values: fc.Arbitrary<unknown>,
  settings?: object,
];

const everywhere: Case[] = [
  ["smallint", integer(16)],
  ["integer", integer(32)],
  ["bigint", fc.maxSafeInteger()],
  ["bigint", int64, { as: "bigint" }],
  ["bigint", int64.map(String), { as: "string" }],
  ["smallint", fc.boolean(), { as: "boolean" }],
  ["boolean", fc.boolean()],
  ["boolean", fc.nat(1), { as: "number" }],
  ["decimal(9,2)", decimal(9, 2)],
  ["decimal(15,0)", decimal(15, 0)],
  ["decimal(9,2)", decimal(9, 2).map(Number), { as: "number" }],
  ["date", date],
  ["text", json, { as: "json" }],
];

export const CASES: Record<EngineName, Case[]> = {
  sqlite: [
    ...everywhere,
    ["real", fc.oneof(double, fc.constantFrom(Infinity, -Infinity))],
    ["text", anyText],
    ["time", time],
    ["datetime", datetime],
    ["datetime", anyMoment.map((iso) => new Date(iso)), { as: "date" }],
    ["json", json],
    ["blob", bytes],
    ["", fc.oneof(textWithoutNul, double, fc.maxSafeInteger(), bytes)],
    ["uuid", fc.oneof(fc.uuid(), fc.maxSafeInteger().map(String))],
  ],
  postgres: [
    ...everywhere,
    ["double precision", fc.double()],
    ["real", single],
    ["numeric(38,10)", fc.oneof(decimal(38, 10), fc.constant("NaN"))],
    ["numeric", decimal(80, 30)],
    ["text", textWithoutNul],
    [
      "varchar(30)",
      textWithoutNul.map((text) => [...text].slice(0, 30).join("")),
    ],
    ["uuid", fc.uuid()],
    [
      "date",
      fc.constantFrom("infinity", "-infinity", "0044-03-15 BC", "12345-01-01"),
    ],
    ["time", time],
    [
      "timestamp",
      fc.oneof(
        datetime,
        fc.constantFrom("0001-02-29 01:02:03.5 BC", "294276-12-31 23:59:59"),
      ),
    ],
    [
      "timestamptz",
      fc.oneof(
        instant(anyMoment),
        fc.constantFrom(
          "infinity",
          "0001-12-31T23:00:00Z BC",
          "294276-01-01T00:00:00Z",
        ),
      ),
    ],
    ["timestamptz", anyMoment.map((iso) => new Date(iso)), { as: "date" }],
    ["jsonb", json],
    ["json", json],
    ["bytea", bytes],
    ["bit(5)", bits(5)],
    ["inet", fc.ipV4()],
    [
      "point",
      fc.tuple(integer(16), integer(16)).map(([x, y]) => `(${x},${y})`),
    ],
    ["pair", fc.tuple(integer(16), integer(16)).map(([x, y]) => `(${x},${y})`)],
    ["mood", fc.constantFrom("", "NULL", "a,b")],
    ["firm_mood", fc.constantFrom("", "NULL", "a,b")],
    ["mood[]", list(fc.constantFrom("", "NULL", "a,b"))],
    ["text[]", list(textWithoutNul)],
    ["bigint[]", list(fc.maxSafeInteger())],
    ["boolean[]", list(fc.boolean())],
    ["bytea[]", list(bytes)],
    ["jsonb[]", list(json)],
    ["timestamptz[]", list(instant(anyMoment))],
    [
      "integer[][]",
      fc.array(fc.tuple(fc.option(integer(32)), integer(32)), { maxLength: 3 }),
    ],
  ],
  mysql: [
    ...everywhere,
    ["tinyint unsigned", integer(8, true)],
    ["int unsigned", integer(32, true)],
    [
      "bigint unsigned",
      fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }),
      { as: "bigint" },
    ],
    ["year", fc.integer({ min: 1901, max: 2155 })],
    ["bit(1)", fc.boolean()],
    ["bit(64)", bits(64)],
    ["double", double],
    ["float", single],
    ["decimal(65,30)", decimal(65, 30)],
    ["decimal(65,0)", decimal(65, 0)],
    ["text", anyText],
    ["varchar(40) COLLATE utf8mb4_bin", anyText],
    ["uuid", fc.uuid({ version: 4 })],
    [
      "time(6)",
      fc.oneof(
        time,
        fc.constantFrom("-838:59:59", "100:00:00.01", "-00:00:00.5"),
      ),
    ],
    ["datetime(6)", datetime],
    [
      "timestamp(6)",
      instant(between("1970-01-01T00:00:01Z", "2038-01-19T03:14:06Z")),
    ],
    [
      "timestamp(3)",
      between("1970-01-02", "2038-01-18").map((iso) => new Date(iso)),
      { as: "date" },
    ],
    ["json", json],
    ["varbinary(20)", bytes],
    ["blob", bytes],
    ["enum('', '2', '1', 'a,b')", fc.constantFrom("", "2", "1", "a,b")],
    ["set('b', 'a', 'c d')", fc.subarray(["b", "a", "c d"])],
    ["inet6", fc.constantFrom("::1", "2001:db8::1")],
  ],
};

/** The types that Oracle MySQL lacks. */
export const MARIADB_ONLY = ["uuid", "inet4", "inet6"];

export const PRELUDE: Record<EngineName, string> = {
  sqlite: "",
  postgres:
    "CREATE TYPE mood AS ENUM ('', 'NULL', 'a,b'); CREATE DOMAIN firm_mood AS mood; CREATE TYPE pair AS (x integer, y integer);",
  mysql: "",
};
