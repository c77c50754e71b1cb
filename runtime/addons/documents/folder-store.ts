import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { StoredHashError, ValidationError } from "../../core/errors.js";
import { TypeFolder } from "./folder-type.js";
import { Folder } from "./folder.js";
import type { DocumentStore, FoundDocument } from "./store.js";

/**
 * Documents as JSON files in a folder, which several processes can share.
 *
 * @example
 * const drafts = documents(folderStore("data/documents"), { type: "draft" });
 */
export function folderStore(path: string | URL): DocumentStore {
  const given = path instanceof URL ? fileURLToPath(path) : path;
  if (typeof given !== "string" || given === "")
    throw new ValidationError("folderStore takes the path of a folder");
  const root = new Folder(resolve(given));

  const explain = (error: unknown): never => {
    const { syscall, message } = error as NodeJS.ErrnoException;
    if (syscall === undefined) throw error;
    throw new StoredHashError(
      `the folder of documents cannot be used (${message}); check its path, its permissions and the free space`,
      { cause: error },
    );
  };
  const within = <Value>(
    type: string,
    work: (folder: TypeFolder) => Promise<Value>,
  ): Promise<Value> =>
    root
      .check()
      .then(() => work(new TypeFolder(root, type)))
      .catch(explain);

  return {
    setup: () => root.setup().catch(explain),
    load: (type, id) => within(type, (folder) => folder.load(id)),
    insert: (type, document) =>
      within(type, (folder) => folder.insert(document)),
    update: (type, id, change) =>
      within(type, (folder) => folder.update(id, change)),
    delete: (type, id) => within(type, (folder) => folder.delete(id)),
    find: (type, terms, { after, limit }) =>
      within(type, async (folder) => {
        const found: FoundDocument[] = [];
        if (limit === 0) return found;
        for await (const document of folder.matching(terms, after))
          if (found.push(document) === limit) break;
        return found;
      }),
    count: (type, terms) =>
      within(type, async (folder) => {
        const matches = folder.matching(terms, 0);
        let count = 0;
        while (!(await matches.next()).done) count++;
        return count;
      }),
    indexedFields: (type) => within(type, (folder) => folder.indexedFields()),
  };
}
