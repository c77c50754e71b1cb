import { StoredHashError } from "../../core/errors.js";

/** Times in ISO 8601, in UTC, by the clock of the process that wrote them. */
export interface DocumentTimes {
  readonly created: string;
  readonly modified: string;
  /** Null until a read is recorded. */
  readonly accessed: string | null;
}

/** All that a store keeps of one document. */
export interface StoredDocument {
  readonly info: DocumentTimes;
  /** The JSON text of an object. */
  readonly data: string;
  /** By indexed field, its term: 64 hexadecimal digits that stand for the type, the field and the value together. */
  readonly index: Readonly<Record<string, string>>;
}

export interface FoundDocument extends StoredDocument {
  readonly id: number;
}

/** Where documents are kept. Each write is atomic, and a document is reached only under its own type. */
export interface DocumentStore {
  /**
   * Creates the store. Safe to run again, and from several processes at once.
   *
   * @example
   * await sqlStore(db).setup();
   */
  setup(): Promise<void>;
  /**
   * Returns all that is kept of a document, or undefined.
   *
   * @example
   * const stored = await sqlStore(db).load("note", 1);
   */
  load(type: string, id: number): Promise<StoredDocument | undefined>;
  /**
   * Returns an id above zero that no document has had.
   *
   * @example
   * const stored = await sqlStore(db).load("note", 1);
   * if (stored) await folderStore("backup").insert("note", stored);
   */
  insert(type: string, document: StoredDocument): Promise<number>;
  /**
   * Replaces a document by what `change` makes of it, with no other write in between, and returns whether it exists.
   * `change` may be called more than once.
   *
   * @example
   * await sqlStore(db).update("note", 1, (current) => ({ ...current, info: { ...current.info, accessed: null } }));
   */
  update(
    type: string,
    id: number,
    change: (current: StoredDocument) => StoredDocument,
  ): Promise<boolean>;
  /**
   * Returns whether it existed.
   *
   * @example
   * await sqlStore(db).delete("note", 1);
   */
  delete(type: string, id: number): Promise<boolean>;
  /**
   * In order of id, the first `limit` documents above the id `after` whose index has every one of `terms`.
   *
   * @example
   * const first = await sqlStore(db).find("note", [], { after: 0, limit: 100 });
   */
  find(
    type: string,
    terms: readonly string[],
    range: { readonly after: number; readonly limit: number | undefined },
  ): Promise<FoundDocument[]>;
  /**
   * Returns the number of documents whose index has every one of `terms`.
   *
   * @example
   * const all = await sqlStore(db).count("note", []);
   */
  count(type: string, terms: readonly string[]): Promise<number>;
  /**
   * The fields of each document's index. A list that several documents share need be given only once.
   *
   * @example
   * const lists = await sqlStore(db).indexedFields("note"); // [["owner"]]
   */
  indexedFields(type: string): Promise<string[][]>;
  /** @internal Restores these documents' missing index entries, and returns how many documents lacked one. */
  restoreIndex?(type: string, found: readonly FoundDocument[]): Promise<number>;
}

/** `known` is the newest format that the store reads. */
export function checkFormat(
  place: string,
  format: unknown,
  known: number,
): void {
  if (format === known) return;
  throw new StoredHashError(
    typeof format === "number" && format > known
      ? `${place} has format ${format}, and this version reads format ${known}; run: npm install storedhash-gen@latest`
      : `${place} has no known format; call setup() if it is new, or else restore it from a backup`,
  );
}
