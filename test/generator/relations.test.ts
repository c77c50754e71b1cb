import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { generate } from "storedhash-gen";
import { describe, forEachEngine } from "../support/engines.js";
import { Project } from "./project.js";

async function relationsIn(url, config = {}) {
  const out = new Project().folder;
  await generate({ url, out, format: false, ...config });
  return (await import(pathToFileURL(join(out, "relations.ts")).href))
    .relations;
}

const relationsOf = (ddl, config) =>
  relationsIn(new Project().exec(ddl).path("app.db"), config);

/** Each table's relations as `name:kind`. */
function outline(relations) {
  return Object.fromEntries(
    Object.entries(relations).map(([table, own]) => [
      table,
      Object.entries(own)
        .map(([name, { kind }]) => `${name}:${kind}`)
        .join(" "),
    ]),
  );
}

const id = "id INTEGER PRIMARY KEY";
const FILMS = `
  CREATE TABLE language (${id});
  CREATE TABLE actor (${id});
  CREATE TABLE film (${id}, language_id INT NOT NULL REFERENCES language);
  CREATE TABLE film_actor (actor_id INT NOT NULL REFERENCES actor, film_id INT NOT NULL REFERENCES film ON DELETE CASCADE,
    last_update TIMESTAMP NOT NULL, PRIMARY KEY (actor_id, film_id));`;

describe("relation names", (test) => {
  test("come from the column, or the plural of the other table", async () => {
    const relations = await relationsOf(`
      CREATE TABLE Employee (EmployeeId INTEGER PRIMARY KEY, ReportsTo INT REFERENCES Employee);
      CREATE TABLE Customer (${id}, SupportRepId INT REFERENCES Employee);
      CREATE TABLE addresses (${id}, customerID INT UNIQUE REFERENCES Customer);
      CREATE TABLE person (${id}, id_address INT REFERENCES addresses);
      CREATE TABLE crate (code TEXT PRIMARY KEY);
      CREATE TABLE category (${id}, crate_code TEXT REFERENCES crate);
      CREATE TABLE crate_detail (code TEXT PRIMARY KEY REFERENCES crate);`);
    assert.deepEqual(outline(relations), {
      Customer: "address:child supportRep:parent",
      Employee: "customers:children employees:children reportsTo:parent",
      addresses: "customer:parent people:children",
      category: "crate:parent",
      crate: "categories:children crateDetail:child",
      crate_detail: "crate:parent",
      person: "address:parent",
    });
  });

  test("of composite keys come from the column that tells their role", async () => {
    const relations = await relationsOf(`
      CREATE TABLE run (part INT, id INT, PRIMARY KEY (part, id));
      CREATE TABLE job (part INT, run_id INT, cause_part INT, cause_id INT,
        FOREIGN KEY (part, run_id) REFERENCES run, FOREIGN KEY (cause_part, cause_id) REFERENCES run);`);
    assert.deepEqual(outline(relations), {
      job: "cause:parent run:parent",
      run: "jobs:children jobsByCause:children",
    });
  });

  test("differ from each other, from columns and from an object's members", async () => {
    const relations = await relationsOf(`
      CREATE TABLE harbour (${id}, parent_id INT REFERENCES harbour, flagship_id INT REFERENCES ferry);
      CREATE TABLE constructors (${id});
      CREATE TABLE ferry (${id}, home_id INT REFERENCES harbour, harbour INT REFERENCES harbour, home TEXT,
        constructor_id INT REFERENCES constructors, FOREIGN KEY (home_id) REFERENCES harbour);`);
    assert.deepEqual(outline(relations), {
      constructors: "ferries:children",
      ferry:
        "constructorRef:parent harbourRef:parent harbours:children homeHarbour:parent",
      harbour:
        "ferries:children ferriesByHome:children flagship:parent harbours:children parent:parent",
    });
  });

  test("keep their meaning when tables and keys are added", async () => {
    const before = await relationsOf(FILMS);
    const after = await relationsOf(`${FILMS}
      ALTER TABLE film ADD a_original_language_id INT REFERENCES language;
      CREATE TABLE double (actor_id INT REFERENCES actor, film_id INT REFERENCES film, UNIQUE (actor_id, film_id));`);
    for (const [table, own] of Object.entries(before)) {
      for (const [name, spec] of Object.entries(own))
        assert.deepEqual(after[table][name], spec);
    }
    assert.equal(
      outline(after).language,
      "films:children filmsByAOriginalLanguage:children",
    );
    assert.equal(
      outline(after).actor,
      "doubles:children filmActors:children films:linked filmsViaDouble:linked",
    );
  });

  test("tell a junction from a table that has two parents", async () => {
    const relations = await relationsOf(`
      CREATE TABLE users (${id});
      CREATE TABLE tags (${id});
      CREATE TABLE follows (follower_id INT REFERENCES users, followee_id INT REFERENCES users, PRIMARY KEY (follower_id, followee_id));
      CREATE TABLE tags_users (tag_id INT NOT NULL REFERENCES tags, user_id INT NOT NULL REFERENCES users);
      CREATE TABLE posts (${id}, tag_id INT NOT NULL REFERENCES tags, user_id INT NOT NULL REFERENCES users, body TEXT);`);
    assert.equal(
      outline(relations).users,
      "followees:linked followers:linked followsByFollowee:children followsByFollower:children posts:children tags:linked tagsUsers:children",
    );
    assert.deepEqual(relations.users.followers.through, {
      table: "follows",
      from: ["followee_id"],
      to: ["follower_id"],
    });
  });
});

describe("relation settings", (test) => {
  test("rename, set a rule and declare, in camelCase", async () => {
    const relations = await relationsOf(
      `${FILMS} CREATE TABLE film_note (${id}, about_film INT);`,
      {
        camelCase: true,
        tables: {
          film: {
            relations: {
              actors: { name: "cast" },
              language: { onDelete: "ignore" },
            },
          },
          film_note: {
            relations: {
              subject: {
                table: "film",
                from: ["about_film"],
                onDelete: "set-null",
              },
            },
          },
        },
      },
    );
    const key = { from: ["id"] };
    assert.deepEqual(relations.film, {
      cast: {
        kind: "linked",
        table: "actor",
        ...key,
        to: ["id"],
        through: { table: "filmActor", from: ["filmId"], to: ["actorId"] },
      },
      filmActors: {
        kind: "children",
        table: "filmActor",
        ...key,
        to: ["filmId"],
        onDelete: "cascade",
      },
      filmNotes: {
        kind: "children",
        table: "filmNote",
        ...key,
        to: ["aboutFilm"],
        onDelete: "set-null",
      },
      language: {
        kind: "parent",
        table: "language",
        from: ["languageId"],
        to: ["id"],
      },
    });
    assert.equal(relations.language.films.onDelete, "ignore");
    assert.equal(outline(relations).filmNote, "subject:parent");
  });

  test("a table that is left out takes only its relations with it", async () => {
    assert.deepEqual(
      outline(await relationsOf(FILMS, { exclude: ["actor", "lang*"] })),
      {
        film: "filmActors:children",
        film_actor: "film:parent",
      },
    );
  });
});

forEachEngine("relations", (test, engine) => {
  test("pair the columns of a composite key", async () => {
    const { url } = await engine.database(`
      CREATE TABLE shelf (aisle int NOT NULL, bay int NOT NULL, PRIMARY KEY (bay, aisle));
      CREATE TABLE tag (a int, z int, FOREIGN KEY (z, a) REFERENCES shelf (bay, aisle))`);
    const { shelf } = (await relationsIn(url)).tag;
    const pairs = shelf.from.map((name, at) => `${name}=${shelf.to[at]}`);
    assert.deepEqual(pairs.sort(), ["a=aisle", "z=bay"]);
  });
});

forEachEngine(
  "relations across schemas",
  (test, engine) => {
    test("leave the short name to the table's own schema", async () => {
      const { url } = await engine.database(`
        CREATE SCHEMA depot;
        CREATE TABLE ship (id int PRIMARY KEY);
        CREATE TABLE crate (ship_id int REFERENCES ship);
        CREATE TABLE depot.crate (ship_id int REFERENCES ship)`);
      const { ship } = await relationsIn(url);
      assert.deepEqual(
        [ship.crates.table, ship.depotCrates.table],
        ["crate", "depot.crate"],
      );
    });
  },
  ["postgres"],
);
