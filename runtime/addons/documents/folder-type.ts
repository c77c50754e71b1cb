/**
 * The documents of one type in a folder store. There are no locks, so a killed writer leaves none behind.
 *
 * A document is a folder with `REVISION.json` and an empty `current-REVISION`. A writer adds its own JSON file and
 * renames that pointer; the rename is the commit, and fails if another writer came first. An index entry is an empty
 * file `index/TERM/ID-REVISION`, made before the commit that needs it and removed after the one that drops it. The
 * index thus never lacks an entry, and each one found is checked against its document.
 */

import { mkdir, opendir, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { isPlainObject } from "../../core/values/objects.js";
import {
  mark,
  namesIn,
  randomName,
  removeTree,
  succeeds,
  tidy,
  unlessMissing,
  unmark,
  writeNew,
} from "./files.js";
import {
  damaged,
  FOLDER_FORMAT,
  LISTING_TRIES,
  readVersioned,
  type Folder,
} from "./folder.js";
import type { DocumentTimes, FoundDocument, StoredDocument } from "./store.js";
import { digestOf, layoutOf } from "./terms.js";

interface DocumentFile {
  readonly format: number;
  readonly type: string;
  readonly info: DocumentTimes;
  readonly index: StoredDocument["index"];
  /** By the folder of each index entry, the revision that made it. Naming it so keeps writers off each other's. */
  readonly entries: Readonly<Record<string, string>>;
  readonly data: unknown;
}

interface Revision {
  readonly name: string;
  readonly file: DocumentFile;
  /** The document's folder as it was when this revision was current. */
  readonly listing: readonly string[];
}

const CURRENT = "current-";
const DELETED = "deleted";
const ENTRY_FOLDER = /^(index|layouts)\/[\da-f]{64}$/;
const REVISION_FILE = /^[\da-f]{24}\.json$/;
const REVISION = /^[\da-f]+$/;

export class TypeFolder {
  readonly #root: Folder;
  readonly #type: string;
  readonly #path: string;

  constructor(root: Folder, type: string) {
    this.#root = root;
    this.#type = type;
    // The digest tells types apart, and the hint is for people.
    const hint = type
      .toLowerCase()
      .replace(/[^a-z\d]+/g, "_")
      .slice(0, 24);
    const name = `${hint}-${digestOf(type).slice(0, 32)}`;
    this.#path = join(root.path, "types", name);
  }

  async load(id: number): Promise<StoredDocument | undefined> {
    const revision = await this.#current(id);
    return revision && documentOf(revision.file);
  }

  async insert(document: StoredDocument): Promise<number> {
    const id = await this.#root.nextId();
    const name = randomName();
    const file = this.#fileOf(document, name);
    const draft = await this.#root.temporaryPath();
    await mkdir(draft);
    try {
      await writeNew(join(draft, `${name}.json`), textOf(file));
      await writeFile(join(draft, CURRENT + name), "");
      await this.#eachEntry(mark, id, file);
      await mkdir(dirname(this.#folderOf(id)), { recursive: true });
      await rename(draft, this.#folderOf(id));
    } catch (error) {
      await tidy(() => removeTree(draft));
      await tidy(() => this.#eachEntry(unmark, id, file));
      throw error;
    }
    return id;
  }

  async update(
    id: number,
    change: (current: StoredDocument) => StoredDocument,
  ): Promise<boolean> {
    const folder = this.#folderOf(id);
    for (let old; (old = await this.#current(id));) {
      const name = randomName();
      const file = this.#fileOf(change(documentOf(old.file)), name, old.file);
      let committed = false;
      try {
        await this.#eachEntry(mark, id, file, old.file);
        committed =
          (await succeeds(
            writeNew(join(folder, `${name}.json`), textOf(file)),
          )) && (await this.#commit(id, old, CURRENT + name));
      } finally {
        // What was listed with the old revision is that one, or the draft of a writer who has lost or died.
        const [waste, dropped, kept] = committed
          ? [old.listing, old.file, file]
          : [[`${name}.json`], file, old.file];
        await tidy(async () => {
          for (const one of waste)
            if (REVISION_FILE.test(one))
              await rm(join(folder, one), { force: true });
          await this.#eachEntry(unmark, id, dropped, kept);
        });
      }
      if (committed) return true;
    }
    return false;
  }

  async delete(id: number): Promise<boolean> {
    for (let old; (old = await this.#current(id));) {
      if (!(await this.#commit(id, old, DELETED))) continue;
      const { file } = old;
      await tidy(async () => {
        const trash = await this.#root.temporaryPath();
        await rename(this.#folderOf(id), trash);
        await removeTree(trash);
        await this.#eachEntry(unmark, id, file);
      });
      return true;
    }
    return false;
  }

  /** In order of id. Only documents that every term's folder lists are read. */
  async *matching(
    terms: readonly string[],
    after: number,
  ): AsyncGenerator<FoundDocument, void> {
    const folders = terms.map((term) => join(this.#path, "index", term));
    const [first = [], ...others] = await Promise.all(
      (terms.length > 0 ? folders : [join(this.#path, "documents")]).map(
        async (folder) => new Set((await namesIn(folder)).map(idIn)),
      ),
    );
    const ids = [...first]
      .filter((id) => id > after && others.every((listed) => listed.has(id)))
      .sort((a, b) => a - b);
    for (const id of ids) {
      const document = await this.load(id);
      const held = Object.values(document?.index ?? {});
      if (document && terms.every((term) => held.includes(term)))
        yield { id, ...document };
    }
  }

  /** Reads one document of each layout. */
  async indexedFields(): Promise<string[][]> {
    const layouts = join(this.#path, "layouts");
    const lists: string[][] = [];
    for (const layout of await namesIn(layouts)) {
      if (!ENTRY_FOLDER.test(`layouts/${layout}`)) continue;
      const entries = await unlessMissing(opendir(join(layouts, layout)));
      for await (const { name } of entries ?? []) {
        const document = await this.load(idIn(name));
        if (!document || layoutOf(document) !== layout) continue;
        lists.push(Object.keys(document.index));
        break;
      }
    }
    return lists;
  }

  #folderOf(id: number): string {
    return join(this.#path, "documents", String(id));
  }

  async #current(id: number): Promise<Revision | undefined> {
    const folder = this.#folderOf(id);
    let lastName: string | undefined;
    for (let misses = 0; misses < LISTING_TRIES;) {
      const listing = await namesIn(folder);
      if (listing.length === 0 || listing.includes(DELETED)) return undefined;
      const name = listing
        .find((one) => one.startsWith(CURRENT))
        ?.slice(CURRENT.length);
      if (name !== undefined) {
        const path = join(folder, `${name}.json`);
        const file = await readVersioned<DocumentFile>(path);
        if (file && !isSound(file)) throw damaged(path);
        if (file) return { name, file, listing };
      }
      // A new name means that a writer has moved on, and not that a file is lost.
      misses = name === lastName ? misses + 1 : 0;
      lastName = name;
    }
    throw damaged(folder);
  }

  #commit(id: number, old: Revision, pointer: string): Promise<boolean> {
    const folder = this.#folderOf(id);
    return succeeds(
      rename(join(folder, CURRENT + old.name), join(folder, pointer)),
    );
  }

  #fileOf(
    document: StoredDocument,
    revision: string,
    old?: DocumentFile,
  ): DocumentFile {
    const { info, index, data } = document;
    const folders = [
      `layouts/${layoutOf(document)}`,
      ...Object.values(index).map((term) => `index/${term}`),
    ];
    return {
      format: FOLDER_FORMAT,
      type: this.#type,
      info,
      index,
      entries: Object.fromEntries(
        folders.map((folder) => [folder, old?.entries[folder] ?? revision]),
      ),
      data: JSON.parse(data),
    };
  }

  /** For the index entries that `file` has and `except` lacks. */
  async #eachEntry(
    act: (path: string) => Promise<void>,
    id: number,
    file: DocumentFile,
    except?: DocumentFile,
  ): Promise<void> {
    for (const [folder, revision] of Object.entries(file.entries))
      if (except?.entries[folder] !== revision)
        await act(join(this.#path, folder, `${id}-${revision}`));
  }
}

/** NaN for a stray file. */
function idIn(name: string): number {
  return Number(/^\d+(?=-|$)/.exec(name)?.[0]);
}

/** Entries become paths, so a file that was edited must not be able to point outside the store. */
function isSound({ info, index, entries, data }: DocumentFile): boolean {
  return (
    [info, index, entries, data].every(isPlainObject) &&
    Object.entries(entries).every(
      ([folder, revision]) =>
        ENTRY_FOLDER.test(folder) && REVISION.test(revision),
    )
  );
}

function textOf(file: DocumentFile): string {
  return `${JSON.stringify(file, undefined, 2)}\n`;
}

function documentOf({ info, index, data }: DocumentFile): StoredDocument {
  return { info, index, data: JSON.stringify(data) };
}
