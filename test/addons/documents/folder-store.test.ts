import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import files from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import {
  documents,
  folderStore,
  StoredHashError,
} from "storedhash-gen/runtime";
import {
  defer,
  describe,
  rejects,
  ROOT,
  scratchFolder,
} from "../../support/engines.js";
import { AWKWARD_NAMES, conformance } from "./conformance.js";
import { checkSample } from "./sample.js";

const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" });
const notesIn = (folder: string) =>
  documents(folderStore(folder), { type: "note", index: ["owner"] });

async function seeded(...data: Record<string, string | number>[]) {
  const folder = scratchFolder();
  const notes = notesIn(folder);
  await notes.setup();
  for (const one of data) await notes.insert(one);
  return { folder, notes };
}

function writer(...given: string[]) {
  const child = fork(new URL("writer.ts", import.meta.url), given);
  defer(() => child.kill());
  return child;
}

describe("documents in a folder: conformance", (test) => {
  conformance(test, async () => folderStore(join(scratchFolder(), "new")));
});

describe("the store in docs/documents.md: conformance", (test) => {
  conformance(test, async () => {
    const page = readFileSync(join(ROOT, "docs/documents.md"), "utf8");
    const code = page
      .split(/^```(?:ts)?$/m)
      .find((part) => part.includes("function memoryStore"));
    const file = join(scratchFolder(), "store.ts");
    writeFileSync(file, code!);
    return (await import(pathToFileURL(file).href)).memoryStore();
  });
});

describe("documents in a folder", (test) => {
  test("no name reaches the file system as it is", async () => {
    const outer = scratchFolder();
    const store = folderStore(pathToFileURL(join(outer, "a/b/store")));
    await store.setup();
    for (const name of AWKWARD_NAMES)
      await documents(store, { type: name, index: [name] }).insert({
        [name]: name,
      });
    const paths = filesIn(outer).filter((path) => !["a", "a/b"].includes(path));
    assert.deepEqual(
      paths.filter(
        (path) => !/^a\/b\/store(\/[a-z\d_-]+)*(\.json)?$/.test(path),
      ),
      [],
    );
    assert.equal(
      readdirSync(join(outer, "a/b/store/types")).length,
      AWKWARD_NAMES.length,
    );
  });

  test("a search opens only the documents that match", async () => {
    const { folder, notes } = await seeded(
      { owner: "ann" },
      { owner: "bob" },
      { owner: "cy" },
    );
    // The check of the indexed fields reads one document of its own choice, so only one of two can be in its way.
    const found = [];
    for (const id of [2, 3]) {
      const file = join(
        folder,
        filesIn(folder).find(
          (path) => path.includes(`documents/${id}/`) && path.endsWith(".json"),
        )!,
      );
      const text = readFileSync(file);
      writeFileSync(file, "{");
      await rejects(notes.loadset(), StoredHashError, "damaged");
      found.push(await notes.count({ owner: "ann" }).catch(() => 0));
      writeFileSync(file, text);
    }
    assert.ok(found.includes(1));
  });

  test("deleting every document leaves no file of theirs", async () => {
    const { folder, notes } = await seeded({ owner: "ann" });
    await Promise.all([1, 2, 3, 4].map((owner) => notes.update({ owner }, 1)));
    await notes.delete(1);
    assert.deepEqual(
      filesIn(folder).filter((path) =>
        /(documents|index|layouts|temporary)\//.test(path),
      ),
      [],
    );
  });

  test("setup removes its own old drafts, and nothing of the app's", async () => {
    const { folder, notes } = await seeded();
    const [draft, lookalike, file] = ["a", "b", "c"].map((digit) =>
      digit.repeat(24),
    );
    const temporary = join(folder, "temporary");
    for (const path of [
      `${draft}/${draft}.json`,
      `${lookalike}/photo.jpg`,
      `${file}`,
      "notes.txt",
    ]) {
      mkdirSync(join(temporary, path, ".."), { recursive: true });
      writeFileSync(join(temporary, path), "");
    }
    const { now } = Date;
    Date.now = () => now() + 2 * 24 * 60 * 60 * 1000;
    await notes.setup().finally(() => (Date.now = now));
    assert.deepEqual(readdirSync(temporary).sort(), [
      lookalike,
      file,
      "notes.txt",
    ]);
  });

  test("a disk that fills at any step leaves no file behind", async () => {
    const { folder, notes } = await seeded({ owner: "ann" });
    const stored = () =>
      filesIn(folder)
        .filter((path) => !path.includes("last-"))
        .sort();
    const real = { ...files };
    let room = Infinity;
    const filling =
      <Given extends unknown[], Value>(
        write: (...given: Given) => Promise<Value>,
      ) =>
      async (...given: Given) => {
        if (room-- > 0) return write(...given);
        throw Object.assign(new Error("no space left"), {
          code: "ENOSPC",
          syscall: "write",
        });
      };
    defer(() => {
      Object.assign(files, real);
      syncBuiltinESMExports();
    });
    files.writeFile = filling(real.writeFile);
    files.open = async (...given) => {
      const file = await real.open(...given);
      return Object.assign(file, {
        writeFile: filling(file.writeFile.bind(file)),
      });
    };
    syncBuiltinESMExports();
    for (const [count, write] of [
      [5, () => notes.insert({ owner: "bob" })],
      [3, () => notes.update({ owner: "cy" }, 1)],
    ] as const) {
      const before = stored();
      for (let steps = 0; steps < count; steps++) {
        room = steps;
        await rejects(write, StoredHashError, "free space");
        assert.deepEqual(stored(), before);
      }
    }
  });

  test("two processes share it while a third reads", async () => {
    const { folder, notes } = await seeded({ n: 0 }, { owner: "steady" }, {});
    const racers = [writer("race", folder), writer("race", folder)];
    await Promise.all(racers.map((child) => once(child, "message")));
    let done = false;
    const answers = Promise.all(
      racers.map((child) => once(child, "message")),
    ).finally(() => (done = true));
    for (const child of racers) child.send("go");
    while (!done && racers.every((child) => !child.exitCode))
      assert.equal(await notes.count({ owner: "steady" }), 1);
    assert.equal(new Set((await answers).flatMap(([ids]) => ids)).size, 60);
    assert.deepEqual(await notes.load(1), { n: 60 });
    const counts = await Promise.all(
      ["racer", 0, 1].map((owner) => notes.count({ owner })),
    );
    assert.deepEqual(counts, [60, 0, 1]);
  });

  test("a writer killed at any step leaves each document whole, and the index true", async () => {
    const states = new Set<string>();
    const stores = [];
    while (stores.length < 28)
      stores.push(await seeded({ owner: "old" }, { owner: "old" }));
    const child = writer("stall", ...stores.map(({ folder }) => folder));
    const [finished] = await once(child, "message");
    assert.ok(finished, "the last store is past the last step");
    child.kill("SIGKILL");
    await once(child, "exit");
    for (const { notes } of stores) {
      const all = await notes.loadset();
      states.add(
        all.map(({ id, data }) => `${id} ${String(data.owner)}`).join(),
      );
      for (const owner of ["old", "new"])
        assert.deepEqual(
          await notes.loadset({ owner }),
          all.filter(({ data }) => data.owner === owner),
        );
      assert.equal(await notes.update({ owner: "after" }, 1), true);
      assert.ok(
        (await notes.insert({ owner: "after" })) > (all.at(-1)?.id ?? 0),
      );
      assert.equal(await notes.count({ owner: "after" }), 2);
    }
    assert.deepEqual(
      [...states],
      ["1 old,2 old", "1 new,2 old", "1 new,2 old,3 new", "1 new,3 new"],
    );
  });

  test("reads the stored sample of format 1", async () => {
    const folder = scratchFolder();
    cpSync(new URL("samples/format-1/folder", import.meta.url), folder, {
      recursive: true,
    });
    await checkSample(folderStore(folder));
  });

  test("refuses a newer format, a folder that is not set up, and a damaged one", async () => {
    await rejects(
      notesIn(scratchFolder()).count(),
      StoredHashError,
      "call setup()",
    );
    const { folder } = await seeded({});
    const format = join(folder, "store/format.json");
    await rejects(notesIn(format).setup(), StoredHashError, "cannot be used");
    writeFileSync(format, '{"format":2}');
    for (const call of ["setup", "count"] as const)
      await rejects(
        notesIn(folder)[call](),
        StoredHashError,
        /format 2.*storedhash-gen@latest/,
      );
    rmSync(join(folder, "store"), { recursive: true });
    await rejects(notesIn(folder).setup(), StoredHashError, "damaged");
  });
});
