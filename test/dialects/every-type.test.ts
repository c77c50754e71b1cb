/** Goes through the types that a server lists, with values whose text is awkward. */

import assert from "node:assert/strict";
import { oneOf, related } from "storedhash-gen/runtime";
import { recorder } from "../core/zoo.js";
import { loadBothWays } from "../features/relations/plans.js";
import { forEachEngine, generateFor } from "../support/engines.js";
import { MARIADB_ONLY } from "./arbitraries.js";

const POSTGRES = {
  '"char"': "\\351",
  aclitem: "=r/postgres",
  "bit(3)": "010",
  boolean: "f",
  box: "(0.1,1e300),(-0,-2)",
  bpchar: "a  ",
  bytea: "\\x005c22",
  "char(4)": "é",
  cid: "7",
  cidr: "10.1/16",
  circle: "<(0.1,2),3e-9>",
  date: "0044-03-15 BC",
  datemultirange: "{[2024-01-01,2024-02-01),[2025-01-01,)}",
  daterange: "[-infinity,2024-01-01]",
  float4: "1.17549435e-38",
  float8: "-0",
  inet: "::ffff:1.2.3.4/120",
  int2: "-32768",
  int4: "-2147483648",
  int4multirange: "{}",
  int4range: "empty",
  int8: "-9007199254740991",
  int8multirange: "{(,9223372036854775807)}",
  int8range: "[9007199254740993,)",
  interval: "-1 year +2 days -00:00:00.000001",
  json: '{ "a" : 1.50, "a": 12345678901234567890 }',
  jsonb: '{"a": 1.50, "b": 12345678901234567890}',
  jsonpath: 'strict $."a b"[*] ? (@ > 1.50)',
  line: "{0.1,-1,3}",
  lseg: "[(0.1,2),(3,4)]",
  macaddr: "08-00-2B-01-02-03",
  macaddr8: "08:00:2b:01:02:03",
  money: "-92233720368547758.08",
  name: "Ünï code",
  numeric: "1.500",
  nummultirange: "{[1.50,2.0]}",
  numrange: "(1.50,Infinity]",
  oid: "4294967295",
  path: "[(0.1,2),(3,4)]",
  pg_lsn: "FFFFFFFF/1",
  pg_snapshot: "10:20:10,14",
  point: "(NaN,-Infinity)",
  polygon: "((0,0),(0.1,1),(1,0))",
  refcursor: "a cursor",
  regclass: "pg_class",
  regcollation: '"C"',
  regconfig: "english",
  regdictionary: "simple",
  regnamespace: "public",
  regoper: "||/",
  regoperator: "+(integer,integer)",
  regproc: "now",
  regprocedure: "abs(integer)",
  regrole: "postgres",
  regtype: "character varying",
  text: 'NULL, "{\\}"',
  tid: "(1,2)",
  time: "24:00:00",
  timestamp: "294276-12-31 23:59:59.999999",
  timestamptz: "1883-11-18 12:00:00.000001-04:56:02",
  timetz: "23:59:59.999999-15:59",
  tsmultirange: "{[2024-03-31 02:30:00.000001,)}",
  tsquery: "'a b':*A <2> !c",
  tsrange: "[2024-03-31 02:30,infinity)",
  tstzmultirange: "{[1900-01-01 00:00+00,)}",
  tstzrange: "[2024-10-27 00:30+00,2024-10-27 01:30+00)",
  tsvector: "'it''s':1A,2 'b\\\\':3",
  txid_snapshot: "10:20:",
  uuid: "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11",
  varbit: "",
  "varchar(4)": "a  ",
  xid: "4294967295",
  xid8: "18446744073709551615",
  xml: '<?xml version="1.0" encoding="UTF-8"?>\n<a> b </a>',
};

/** With each value as SQL. */
const MYSQL = {
  "bigint unsigned": "9007199254740991",
  "binary(3)": "X'000100'",
  "bit(1)": "1",
  "bit(64)": "18446744073709551615",
  blob: "X'00ff'",
  "char(4)": "' é'",
  "char(4) CHARACTER SET latin1": "'ÿ€'",
  date: "'1000-01-01'",
  "datetime(6)": "'9999-12-31 23:59:59.999999'",
  "decimal(65,30)": "0.000000000000000000000000000001",
  double: "2.2250738585072014e-308",
  "double(8,3)": "1.005",
  "enum('', '1', '0')": "'0'",
  float: "16777217",
  "float(7,4)": "0.1",
  geometry: "ST_GeomFromText('POINT(0.1 2)', 4326)",
  geometrycollection: "ST_GeomFromText('GEOMETRYCOLLECTION(POINT(1 2))')",
  inet4: "'10.0.0.1'",
  inet6: "'::ffff:1.2.3.4'",
  "int(5) zerofill": "7",
  json: `'{ "a" : 1.50, "b": 12345678901234567890 }'`,
  linestring: "ST_GeomFromText('LINESTRING(0 0,1 1)')",
  mediumint: "-8388608",
  point: "POINT(1, 2)",
  polygon: "ST_GeomFromText('POLYGON((0 0,0 1,1 0,0 0))')",
  "set('1', '0', 'a b')": "'0,a b'",
  text: "'a  '",
  "time(6)": "'-838:59:58.000001'",
  "timestamp(6) NULL": "'2038-01-19 03:14:07.999999'",
  tinyint: "-128",
  uuid: "'A0EEBC99-9C0B-1EF8-BB6D-6BB9BD380A11'",
  "varbinary(4)": "''",
  "varchar(4) CHARACTER SET utf16": "'🐕 '",
  year: "0",
};

/** The built-in types that a user's column can have a value of. */
const LISTED = `
  SELECT oid::regtype::text AS name FROM pg_type
  WHERE typnamespace = 'pg_catalog'::regnamespace AND typtype IN ('b', 'r', 'm') AND typarray <> 0
    AND typname NOT IN ('gtsvector', 'int2vector', 'oidvector')`;

const parentColumn = (at) =>
  `parent_id integer DEFAULT 1, FOREIGN KEY (parent_id) REFERENCES t${at} (id)`;

/** Leaves five rows like the first. `texts` gets the statements that are sent. */
async function useEveryWay(table, columns, texts) {
  const row = await table.loadOrThrow([1]);
  await table.update(row);
  await table.saveMany([row, { ...row, id: 2 }]);
  await table.saveMany([row, { ...row, id: 2 }]);
  await table.insertMany([3, 4].map((id) => ({ ...row, id })));
  await table.create({ ...row, id: 5 });
  const options = { with: { parent: true } };
  texts.length = 0;
  const nested = await table.loadset({}, ["id"], options);
  assert.deepEqual([nested[4].parent, texts.length], [row, 1]);
  await loadBothWays(table, {}, [related("parent", "one"), "id"], {
    ...options,
    limit: 2,
  });
  for (const name of columns) {
    const value = row[name];
    assert.equal(await table.count({ [name]: value }), 5);
    assert.equal(await table.count({ [name]: oneOf([value, value]) }), 5);
    assert.deepEqual(
      await table.loadset({}, [name], { attrs: [name], distinct: true }),
      [{ [name]: value }],
    );
    assert.deepEqual(await table.aggregate({}, { by: [name], count: true }), [
      { [name]: value, count: 5 },
    ]);
  }
}

forEachEngine(
  "every built-in type",
  (test, engine) => {
    test("is listed here", async () => {
      const database = await engine.database();
      const missing = await database.query(
        `${LISTED} AND oid <> ALL ($1::text[]::regtype[]::oid[])`,
        [Object.keys(POSTGRES)],
      );
      assert.deepEqual(missing, []);
    });

    test("is written back byte for byte, alone and in an array, and is found by its value", async () => {
      const database = await engine.database();
      const types = Object.entries(POSTGRES);
      for (const [at, [type, text]] of types.entries()) {
        await database.exec(
          `CREATE TABLE t${at} (id integer PRIMARY KEY, one ${type}, many ${type}[], ${parentColumn(at)})`,
        );
        await database.query(
          `INSERT INTO t${at} SELECT 1, v, ARRAY[v, NULL] FROM (SELECT $1::${type} AS v) given`,
          [type === "bytea" ? Buffer.from(text) : text],
        );
        await database.exec(`CREATE TABLE before${at} AS SELECT * FROM t${at}`);
      }
      const { connect } = await generateFor(database, { include: ["t*"] });
      const { texts, log } = recorder();
      const db = connect(database.url, { log });
      const faults = [];
      for (const [at, [type]] of types.entries()) {
        try {
          await useEveryWay(db[`t${at}`], ["one", "many"], texts);
          // This operator compares the stored bytes.
          const changed = await database.query(
            `SELECT t.id FROM t${at} t, before${at} b WHERE NOT ROW(t.one, t.many)::record *= ROW(b.one, b.many)::record`,
          );
          assert.deepEqual(changed, []);
        } catch (error) {
          faults.push(`${type}: ${error.message}`);
        }
      }
      assert.deepEqual(faults, []);
    });
  },
  ["postgres"],
);

forEachEngine(
  "every built-in type",
  (test, engine) => {
    test("is written back byte for byte, and is found by its value", async () => {
      const types = Object.entries(
        engine.flavor === "oracle"
          ? { ...MYSQL, "vector(2)": "STRING_TO_VECTOR('[0.1, 2]')" }
          : MYSQL,
      ).filter(
        ([type]) => engine.flavor === "mariadb" || !MARIADB_ONLY.includes(type),
      );
      const { connect, database } = await engine.generate(
        types
          .map(
            ([type, value], at) =>
              `CREATE TABLE t${at} (id integer PRIMARY KEY, one ${type}, ${parentColumn(at)}); INSERT INTO t${at} (id, one) VALUES (1, ${value});`,
          )
          .join(""),
      );
      const { texts, log } = recorder();
      const db = connect(database.url, { log });
      const faults = [];
      for (const [at, [type]] of types.entries()) {
        const bytes = () =>
          database.query(
            `SELECT DISTINCT HEX(CAST(${/^float/.test(type) ? "one + 0e0" : "one"} AS BINARY)) AS bytes FROM t${at}`,
          );
        try {
          const before = await bytes();
          await useEveryWay(db[`t${at}`], ["one"], texts);
          assert.deepEqual(await bytes(), before);
        } catch (error) {
          faults.push(`${type}: ${error.message}`);
        }
      }
      assert.deepEqual(faults, []);
    });
  },
  ["mysql"],
);
