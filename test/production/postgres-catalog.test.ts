import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { read } from "../introspect/read.js";
import {
  forEachEngine,
  generateFor,
  type Generated,
} from "../support/engines.js";

const DDL = `
  CREATE TABLE stock (id int PRIMARY KEY, sku text, region text, code text UNIQUE, UNIQUE NULLS NOT DISTINCT (sku, region));
  CREATE TABLE team (tenant int, id int, PRIMARY KEY (tenant, id));
  CREATE TABLE player (id int PRIMARY KEY, tenant int, team_id int,
    FOREIGN KEY (tenant, team_id) REFERENCES team ON DELETE SET NULL (team_id));
  CREATE TABLE fan (id int PRIMARY KEY, tenant int, team_id int,
    FOREIGN KEY (tenant, team_id) REFERENCES team ON DELETE SET NULL (team_id, tenant));
  CREATE TABLE vehicle (id int PRIMARY KEY, plate text NOT NULL, name text, kind text CHECK (kind IN ('car')) NO INHERIT);
  CREATE TABLE truck () INHERITS (vehicle);
  CREATE TABLE tipper () INHERITS (truck);
  DO $$ BEGIN
    IF current_setting('server_version_num')::int >= 180000 THEN
      EXECUTE 'ALTER TABLE vehicle ADD NOT NULL name NO INHERIT';
    ELSE
      ALTER TABLE vehicle ALTER name SET NOT NULL;
      ALTER TABLE tipper ALTER name DROP NOT NULL;
    END IF;
  END $$;
  CREATE TABLE sale (id int PRIMARY KEY, stock_id int, player_id int REFERENCES player) PARTITION BY RANGE (id);
  CREATE TABLE sale_1 PARTITION OF sale FOR VALUES FROM (0) TO (10);
  CREATE TABLE sale_2 PARTITION OF sale FOR VALUES FROM (10) TO (20);
  ALTER TABLE sale_1 ADD FOREIGN KEY (stock_id) REFERENCES stock;
  ALTER TABLE sale_2 ADD FOREIGN KEY (stock_id) REFERENCES stock;
  CREATE TABLE country (code text NOT NULL UNIQUE, name text);
  CREATE TABLE alias (name text UNIQUE);
  CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.sku := 1; RETURN NEW; END';
  CREATE FUNCTION drop_row() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
  CREATE TRIGGER stamp BEFORE INSERT ON stock FOR EACH ROW EXECUTE FUNCTION stamp();
  CREATE TRIGGER late AFTER INSERT ON team FOR EACH ROW EXECUTE FUNCTION drop_row();
  CREATE TRIGGER skip BEFORE INSERT ON sale_2 FOR EACH ROW EXECUTE FUNCTION drop_row();
  CREATE TRIGGER skip BEFORE INSERT ON truck FOR EACH ROW EXECUTE FUNCTION drop_row();
  CREATE RULE skip AS ON INSERT TO fan DO INSTEAD NOTHING`;

forEachEngine(
  "the catalog of a production database",
  (test, engine) => {
    let generated: Generated;
    let catalog: Awaited<ReturnType<typeof read>>;
    test.before(async () => {
      generated = await engine.generate(DDL, { camelCase: true });
      catalog = await read("postgres", generated.database);
    });

    test("tells the unique keys in which NULL equals NULL", () => {
      assert.deepEqual(catalog.table("stock").nullsNotDistinct, [
        ["sku", "region"],
      ]);
    });

    test("tells inherited tables from partitioned ones", () => {
      assert.deepEqual(
        catalog.names.filter((name) => catalog.table(name).inherited),
        ["truck", "vehicle"],
      );
    });

    test("promises of an inherited table only what its children keep", () => {
      assert.equal(catalog.column("vehicle", "name").nullable, true);
      assert.equal(catalog.column("vehicle", "plate").nullable, undefined);
      assert.equal(catalog.column("vehicle", "kind").labels, undefined);
    });

    test("tells what may happen to a row before it is inserted", () => {
      const where = (what: string): string[] =>
        catalog.names.filter(
          (name) => catalog.table(name).beforeInsert === what,
        );
      assert.deepEqual(where("skips"), ["fan", "sale", "truck"]);
      assert.deepEqual(where("changes"), ["stock"]);
      assert.equal(catalog.table("vehicle").beforeInsert, "nothing");
    });

    test("gives a relation the columns that SET NULL lists", async () => {
      const { relations } = await import(
        pathToFileURL(join(generated.out, "relations.ts")).href
      );
      assert.deepEqual(relations.team.players.clears, ["teamId"]);
      assert.equal(relations.team.fans.clears, undefined);
    });

    test("warns once of each kind of table that the code serves in part", () => {
      const [inherited, keyless, partitions, ...rest] =
        generated.result.warnings;
      assert.match(inherited, /inherit from truck, vehicle\./);
      assert.match(keyless, /on country\. .*"country": { key: \["code"\] }/);
      assert.match(
        partitions,
        /relation: sale \(stock_id\)\. .*table: "stock", from: \["stock_id"\]/,
      );
      assert.deepEqual(rest, []);
    });

    test("a warning ends with the setting that it names", async () => {
      const { result } = await generateFor(generated.database, {
        exclude: ["vehicle", "truck"],
        tables: {
          country: { key: ["code"] },
          sale: {
            relations: { stock: { table: "stock", from: ["stock_id"] } },
          },
        },
      });
      assert.deepEqual(result.warnings, []);
    });

    test("$verify reports a new child table and a new trigger", async () => {
      const { db, database } = generated;
      assert.deepEqual((await db.$verify()).problems, []);
      await database.exec(`
        CREATE TABLE captain () INHERITS (player);
        CREATE TRIGGER skip BEFORE INSERT ON stock FOR EACH ROW EXECUTE FUNCTION drop_row()`);
      assert.deepEqual((await db.$verify()).problems, [
        {
          table: "player",
          message:
            "is now inherited, so a key may find rows of other tables too",
        },
        {
          table: "stock",
          message: "now has a trigger or rule that may skip an inserted row",
        },
      ]);
    });
  },
  ["postgres"],
);
