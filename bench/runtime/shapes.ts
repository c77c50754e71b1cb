/** The two tables of the benchmark, their rows, and the form in which clients' results are compared. */

import type { EngineName, Untyped } from "../support/job.js";

export type Row = Record<string, Untyped>;

/** On SQLite, PostgreSQL and MySQL. */
const TYPES = {
  integer: ["integer", "integer", "int"],
  bigint: ["bigint", "bigint", "bigint"],
  double: ["double", "double precision", "double"],
  decimal: ["decimal(10,2)", "decimal(10,2)", "decimal(10,2)"],
  boolean: ["boolean", "boolean", "boolean"],
  varchar: ["varchar(120)", "varchar(120)", "varchar(120)"],
  text: ["text", "text", "text"],
  date: ["date", "date", "date"],
  datetime: ["datetime", "timestamp", "datetime(6)"],
  instant: ["timestamptz", "timestamptz", "timestamp(6)"],
  json: ["json", "jsonb", "json"],
} as const;

export type Kind = keyof typeof TYPES;

export interface Column {
  readonly name: string;
  readonly kind: Kind;
  readonly nullable: boolean;
}

export interface Shape {
  readonly name: "narrow" | "wide";
  /** All but the generated key, `id`. */
  readonly columns: readonly Column[];
}

function columnsOf(kinds: Record<string, Kind | `${Kind}?`>): Column[] {
  return Object.entries(kinds).map(([name, kind]) => ({
    name,
    kind: kind.replace("?", "") as Kind,
    nullable: kind.endsWith("?"),
  }));
}

export const NARROW: Shape = {
  name: "narrow",
  columns: columnsOf({
    name: "varchar",
    note: "text?",
    quantity: "integer",
    views: "bigint",
    score: "double",
    price: "decimal",
    active: "boolean",
  }),
};

const WIDE: Shape = {
  name: "wide",
  columns: [
    ...NARROW.columns,
    ...columnsOf({
      email: "varchar",
      city: "varchar",
      street: "varchar?",
      summary: "text",
      owner_id: "integer",
      group_id: "integer?",
      tax: "decimal",
      hidden: "boolean",
      due_on: "date",
      opens_at: "datetime",
      closes_at: "datetime?",
      created_at: "instant",
      updated_at: "instant",
      deleted_at: "instant?",
      settings: "json",
      history: "json",
    }),
  ],
};

export const SHAPES = [NARROW, WIDE];

export function createTable(
  engine: EngineName,
  { name, columns }: Shape,
): string {
  const place = ({ sqlite: 0, postgres: 1, mysql: 2 } as const)[engine];
  const key = [
    "integer PRIMARY KEY",
    "serial PRIMARY KEY",
    "int AUTO_INCREMENT PRIMARY KEY",
  ][place];
  const rest = columns.map(
    ({ name, kind, nullable }) =>
      `${name} ${TYPES[kind][place]} ${nullable ? "NULL" : "NOT NULL"}`,
  );
  return `CREATE TABLE ${name} (id ${key}, ${rest.join(", ")});`;
}

const instant = (n: number): string =>
  new Date(1.7e12 + n * 61_003).toISOString();
const zoneless = (iso: string): string => iso.slice(0, -1).replace("T", " ");

const VALUES: Record<Kind, (n: number) => unknown> = {
  integer: (n) => (n * 7919) % 100_000,
  bigint: (n) => 5e9 + n,
  double: (n) => n / 8 + 0.0625,
  decimal: (n) => (((n * 37) % 1_000_000) / 100).toFixed(2),
  boolean: (n) => n % 3 === 0,
  varchar: (n) => `Item number ${n}`,
  text: (n) => `A note on item ${n}, from the café, that's about a line long`,
  date: (n) => instant(n * 100).slice(0, 10),
  datetime: (n) => zoneless(instant(n)),
  instant,
  json: (n) => ({
    theme: "dark",
    level: n,
    tags: ["red", `tag ${n}`],
    limits: { daily: n % 50, strict: n % 2 === 0 },
  }),
};

/** The same row for the same number. One in four of a nullable column's values is null. */
export function rowOf({ columns }: Shape, n: number): Row {
  return Object.fromEntries(
    columns.map(({ name, kind, nullable }, i) => [
      name,
      nullable && (n + i) % 4 === 0 ? null : VALUES[kind](n + i),
    ]),
  );
}

/** Rows for a large load, whose quantities count from 0. */
export function* narrowRows(count: number): Generator<Row> {
  const some = Array.from({ length: 1000 }, (_, n) => rowOf(NARROW, n));
  for (let n = 0; n < count; n++)
    yield { ...some[n % some.length], quantity: n };
}

export type Conversions = Partial<Record<Kind, (value: Untyped) => unknown>>;

export function convert(
  { columns }: Shape,
  row: Row,
  conversions: Conversions,
): Row {
  const converted = { ...row };
  for (const { name, kind } of columns) {
    const conversion = conversions[kind];
    if (conversion && row[name] !== null)
      converted[name] = conversion(row[name]);
  }
  return converted;
}

/** The forms in which each bare driver takes a value. */
export const DRIVER_INPUT: Record<EngineName, Conversions> = {
  sqlite: { boolean: Number },
  postgres: {},
  mysql: { instant: zoneless },
};

/** Clients spell values differently. This relies on the process being in UTC. */
export const COMPARABLE: Conversions = {
  bigint: Number,
  decimal: Number,
  boolean: Number,
  date: (value) => new Date(value).getTime(),
  datetime: (value) => new Date(value).getTime(),
  instant: (value) => new Date(value).getTime(),
};

export function jsonColumns({ columns }: Shape): string[] {
  return columns.filter(({ kind }) => kind === "json").map(({ name }) => name);
}
