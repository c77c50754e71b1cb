import assert from "node:assert/strict";
import { increment, ValidationError } from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../../support/engines.js";

forEachEngine("increment", (test, engine) => {
  let db, database;
  const sum = async (column, start, amount) => {
    await db.sums.update({ [column]: start }, [1]);
    await db.sums.update({ [column]: increment(amount) }, [1]);
    return (await db.sums.load([1]))[column];
  };
  const refuses = async (column, start, amount, message) => {
    await rejects(sum(column, start, amount), ValidationError, message);
    assert.equal((await db.sums.load([1]))[column], start);
  };

  test.before(async () => {
    const { name, types } = engine;
    ({ db, database } = await engine.generate(
      `CREATE TABLE sums (id integer PRIMARY KEY, big bigint, price decimal(12, 2), wide decimal(30, 10), ratio double precision,
        free ${name === "mysql" ? "decimal(20, 8)" : "numeric"}, natural_n bigint ${name === "mysql" ? "unsigned" : ""},
        word varchar(9), data ${types.json});
      INSERT INTO sums (id) VALUES (1)`,
      { int64: "bigint" },
    ));
  });

  test("is exact on 64-bit integers, and fails where they overflow", async () => {
    const most = 2n ** 63n - 1n;
    assert.equal(await sum("big", most - 2n, 1), most - 1n);
    assert.equal(await sum("big", 1n, most - 1n), most);
    assert.equal(await sum("big", 2n ** 53n + 2n, "-1"), 2n ** 53n + 1n);
    assert.equal(await sum("natural_n", 5n, -2), 3n);
    assert.equal(await sum("big", null, 1), null);
    await refuses("big", most, 1, /range|big: cannot be incremented exactly/);
    await refuses("big", -most, -2, /range|exactly/);
    await refuses("big", 0n, 2n ** 70n, /range|exactly/);
    if (engine.name === "mysql") await refuses("natural_n", 1n, -2, /range/);
  });

  test("is exact on decimals", async () => {
    assert.equal(await sum("price", "0.10", 0.2), "0.30");
    assert.equal(await sum("price", "9999999998.99", "1"), "9999999999.99");
    assert.equal(await sum("price", "3.00", "-3.07"), "-0.07");
    assert.equal(await sum("price", "3.00", 2), "5.00");
    assert.equal(Number(await sum("free", "0.10001", "0.2")), 0.30001);
    await db.sums.update({ price: "0" }, [1]);
    await Promise.all(
      Array.from({ length: 10 }, () =>
        db.sums.updateWhere({ price: increment("0.10") }, { id: 1 }),
      ),
    );
    assert.equal(await db.sums.count({ price: "1.00" }), 1);

    const start = "12345678901234.5000000000";
    if (engine.name === "sqlite")
      await refuses("wide", start, "1e-10", /wide: .* 15 digits/);
    else {
      assert.equal(
        await sum("wide", start, "1e-10"),
        "12345678901234.5000000001",
      );
      await refuses("price", "9999999999.99", "0.01", /range/);
    }
  });

  test("adds floats as floats", async () => {
    assert.equal(await sum("ratio", 0.1, 0.2), 0.1 + 0.2);
    await refuses("ratio", 1e308, 1e308, /range|exactly/);
  });

  test("refuses an amount that would be rounded, and a column or a call that has no number to add to", async () => {
    await refuses("price", "1.00", "0.001", /price: .*2 decimal places/);
    await refuses("big", 1n, 0.5, /big: .*not whole/);
    await refuses("price", "1.00", "NaN", /finite/);
    await refuses("price", "1.00", "1; --", /expected a decimal/);
    await refuses("word", "a", 1, /word: is not a column of numbers/);
    await refuses("data", 1, 1, /data: is not a column of numbers/);
    await rejects(
      db.sums.update({ data: { n: increment(1) } }, [1]),
      ValidationError,
      /data/,
    );
    await rejects(
      db.sums.insert({ id: 2, big: increment(1) }),
      ValidationError,
      /no value to increment/,
    );
    await rejects(
      db.sums.scope({ big: 1n }).update({ big: increment(1) }, [1]),
      ValidationError,
      /fixed by the scope/,
    );
  });

  if (engine.name === "sqlite")
    test("never takes stored text for 0", async () => {
      await database.exec(
        "UPDATE sums SET big = 'x', price = 'x', ratio = 'x'",
      );
      for (const column of ["big", "price", "ratio"])
        await rejects(
          db.sums.update({ [column]: increment(1) }, [1]),
          ValidationError,
          new RegExp(`sums.${column}: cannot`),
        );
    });
});
