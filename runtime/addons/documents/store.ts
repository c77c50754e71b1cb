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
  /** Safe to run again, and from several processes at once. */
  setup(): Promise<void>;
  load(type: string, id: number): Promise<StoredDocument | undefined>;
  /** Returns an id above zero that no document has had. */
  insert(type: string, document: StoredDocument): Promise<number>;
  /**
   * Replaces a document by what `change` makes of it, with no other write in between, and returns whether it exists.
   * `change` may be called more than once.
   */
  update(
    type: string,
    id: number,
    change: (current: StoredDocument) => StoredDocument,
  ): Promise<boolean>;
  /** Returns whether it existed. */
  delete(type: string, id: number): Promise<boolean>;
  /** In order of id, the first `limit` documents above the id `after` whose index has every one of `terms`. */
  find(
    type: string,
    terms: readonly string[],
    range: { readonly after: number; readonly limit: number | undefined },
  ): Promise<FoundDocument[]>;
  count(type: string, terms: readonly string[]): Promise<number>;
  /** The fields of each document's index. A list that several documents share need be given only once. */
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
