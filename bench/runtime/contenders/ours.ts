import {
  chinookName,
  importRuntime,
  withoutTls,
  type Contender,
  type Target,
} from "../contender.js";

export async function open(target: Target): Promise<Contender> {
  const { engine, client } = target;
  const { connect } = await import(client);
  const { between } = await importRuntime();
  const db = connect(withoutTls(target));
  const artist = chinookName(engine, "artist");
  return {
    input: {},
    table: ({ name }) => ({
      load: (id) => db[name].load([id]),
      loadset: (first, last) =>
        db[name].loadset({ id: between(first, last) }, ["id"]),
      insert: (row) => db[name].insert(row),
      keyOf: ([id]) => id,
      update: (id, row) => db[name].update(row, [id]),
      insertMany: (rows) => db[name].insertMany(rows),
    }),
    eager: () => () =>
      db[artist].loadset({}, [], {
        with: { albums: { with: { tracks: true } } },
      }),
    close: () => db.$close(),
  };
}
