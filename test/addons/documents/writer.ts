/** Another process on a folder store: `writer.ts race FOLDER`, or `writer.ts stall FOLDER…`. */

import { once } from "node:events";
import files from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { documents, folderStore } from "storedhash-gen/runtime";

const NOTES = { type: "note", index: ["owner"] };

async function race(folder: string): Promise<void> {
  const store = folderStore(folder);
  const notes = documents(store, NOTES);
  process.send?.("ready");
  await once(process, "message");
  await notes.setup();
  const ids = [];
  for (let n = 0; n < 30; n++) {
    ids.push(await notes.insert({ owner: "racer" }));
    await store.update("note", 1, (current) => {
      const data = JSON.parse(current.data);
      return { ...current, data: JSON.stringify({ ...data, n: data.n + 1 }) };
    });
    await notes.update({ owner: "steady", by: process.pid, n }, 2);
    await notes.update({ owner: n % 2 }, 3);
  }
  process.send?.(ids, () => process.disconnect());
}

/** In the nth folder it stops for good before its nth change to the disk. Then it waits to be killed. */
async function stall(folders: string[]): Promise<void> {
  let left = 0;
  let stalled: (finished: boolean) => void;
  for (const name of ["rename", "open", "writeFile", "rm", "rmdir"] as const) {
    const real = files[name] as (...given: unknown[]) => Promise<never>;
    files[name] = (...given: unknown[]) =>
      left-- === 0 ? new Promise<never>(() => stalled(false)) : real(...given);
  }
  syncBuiltinESMExports();
  const write = async (folder: string): Promise<boolean> => {
    const notes = documents(folderStore(folder), NOTES);
    await notes.update({ owner: "new" }, 1);
    await notes.insert({ owner: "new" });
    return notes.delete(2);
  };
  process.on("message", () => undefined);
  let finished = false;
  for (const [step, folder] of folders.entries()) {
    left = step;
    finished = await new Promise((resolve, reject) => {
      stalled = resolve;
      write(folder).then(resolve, reject);
    });
  }
  process.send?.(finished);
}

const [mode, ...folders] = process.argv.slice(2);
await (mode === "race" ? race(folders[0] ?? "") : stall(folders));
