import { gt, StoredHash, type SqlText } from "storedhash-gen/runtime";
import { connect } from "./db/index.js";
import { typeOf } from "./same.js";

const pets = new StoredHash({ table: "pet", pkey: ["id"], dbh: connect() });
typeOf(await pets.insert({ name: "Rex" })).is<unknown[]>();
typeOf((await pets.load([1]))?.name).is<unknown>();
typeOf(await pets.scope({ legs: gt(2) }).count({ name: null })).is<number>();
typeOf(pets.toSql.update({ legs: 2 }, [1])).is<SqlText>();
for await (const row of pets.stream({}, ["name"]))
  typeOf(row.name).is<unknown>();

type Named = {
  row: { id: number; name: string };
  key: [number];
  keyColumns: "id";
};
typeOf((await (await pets.ready<Named>()).loadOrThrow([1])).name).is<string>();
class Pets extends StoredHash {
  override insert(row: Record<string, unknown>) {
    return super.insert(row);
  }
  override count = () => Promise.resolve(0);
  size() {
    return this.count();
  }
}
typeOf(await new Pets({ table: "pet" }).scope({ legs: 2 }).size()).is<number>();
class Plain extends StoredHash {
  override scope(filter: Record<string, string>): StoredHash {
    return super.scope(filter);
  }
  override using(dbh: object): StoredHash {
    return super.using(dbh);
  }
}
// @ts-expect-error not a dialect
new StoredHash({ table: "pet", dialect: "oracle" });
// @ts-expect-error a key is an array
await pets.load(1);
