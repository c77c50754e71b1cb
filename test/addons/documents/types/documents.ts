import { documents, folderStore, type Json } from "storedhash-gen/runtime";
import { connect } from "./db/index.js";
import { typeOf } from "./same.js";

interface Note {
  owner: string;
  stars?: number;
  done: boolean;
  tags: string[];
}

const db = connect();
const notes = documents<Note, "owner" | "stars">(db, {
  type: "note",
  index: ["owner", "stars"],
});
typeOf(await notes.insert({ owner: "a", done: false, tags: [] })).is<number>();
typeOf(await notes.load(1)).is<Note | undefined>();
typeOf(await notes.loadset({ owner: "a", stars: null })).is<
  { id: number; data: Note }[]
>();
await db.$transaction((tx) => notes.using(tx).count());
// @ts-expect-error fields are missing
await notes.insert({ owner: "a" });
// @ts-expect-error not indexed
await notes.count({ done: true });
// @ts-expect-error the wrong type
await notes.count({ owner: 1 });
// @ts-expect-error never null
await notes.count({ owner: null });
// @ts-expect-error an array cannot be searched for
documents<Note>(db, { type: "note", index: ["tags"] });

const loose = documents(folderStore("notes"), {
  type: "any",
  index: ["owner"],
});
typeOf(await loose.load(1)).is<Record<string, Json> | undefined>();
await loose.count({ owner: 1 });
