import { StoredHashError, ValidationError } from "../../core/errors.js";
import { checkCount, checkOptions, shorten } from "../../core/options.js";
import { findScopedSession } from "../../core/persister/scoped-session.js";
import { getOwn } from "../../core/persister/keys.js";
import { InvalidValue, kindOfValue } from "../../core/values/invalid-value.js";
import { isPlainObject } from "../../core/values/objects.js";
import { acceptJson, type Json } from "../../core/values/json.js";
import type { DocumentStore, DocumentTimes, StoredDocument } from "./store.js";
import { termOf } from "./terms.js";

type Scalar = string | number | boolean | null;

/** The fields that can hold a value to search for. */
export type Indexable<Data> = {
  [Name in keyof Data]-?: unknown extends Data[Name]
    ? Name
    : [Extract<Data[Name], Scalar>] extends [never]
      ? never
      : Name;
}[keyof Data] &
  string;

type Searched<Value> = unknown extends Value
  ? Scalar
  : Extract<Value, Scalar> | (undefined extends Value ? null : never);

/** Exact values of indexed fields. Null also finds a document that lacks the field. */
export type DocumentFilter<Data, Field extends keyof Data> = {
  readonly [Name in Field]?: Searched<Data[Name]>;
};

export interface DocumentOptions<Field extends string = string> {
  /** Sets these documents apart from the others in the store. */
  readonly type: string;
  /** The top-level fields that `loadset` and `count` can search by. */
  readonly index?: readonly Field[] | undefined;
  /** Has `load` and `loadset` note the time in `accessed`, at the cost of a write. Default: false. */
  readonly recordReads?: boolean | undefined;
}

export interface DocumentInfo extends DocumentTimes {
  readonly id: number;
  readonly type: string;
}

const MAX_TYPE_LENGTH = 100;
const REINDEX_BATCH = 200;

/** `from` is the store that the documents were on, whose `$settings` are kept. */
type SqlStoreMaker = (dbh: object, from?: DocumentStore) => DocumentStore;

/** The documents of one type. `Data` is the caller's word for what they hold, and is not checked. */
export class Documents<
  Data extends object = Record<string, Json>,
  Field extends Indexable<Data> = Indexable<Data>,
> {
  readonly type: string;
  readonly #store: DocumentStore;
  readonly #sqlStore: SqlStoreMaker;
  readonly #fields: readonly string[];
  readonly #recordReads: boolean;

  /** @internal */
  constructor(
    storage: object,
    options: DocumentOptions,
    sqlStore: SqlStoreMaker,
  ) {
    const {
      type,
      index = [],
      recordReads = false,
    } = checkOptions(options, ["type", "index", "recordReads"]);
    this.type = checkType(type);
    const fields: unknown = index;
    if (
      !Array.isArray(fields) ||
      fields.some((name) => typeof name !== "string")
    )
      throw this.#fail('index is an array of field names, such as ["owner"]');
    this.#store = isStore(storage) ? storage : sqlStore(storage);
    this.#sqlStore = sqlStore;
    this.#fields = [...new Set(index)];
    this.#recordReads = recordReads;
  }

  /**
   * Creates the store's tables or folder, unless they exist.
   *
   * @example
   * await notes.setup();
   */
  async setup(): Promise<void> {
    await this.#store.setup();
  }

  /**
   * The same documents on a transaction, another database or another store.
   *
   * @example
   * await db.$transaction((tx) => notes.using(tx).delete(1));
   */
  using(storage: object): Documents<Data, Field> {
    return new Documents(
      isStore(storage) ? storage : this.#sqlStore(storage, this.#store),
      {
        type: this.type,
        index: this.#fields,
        recordReads: this.#recordReads,
      },
      this.#sqlStore,
    );
  }

  /**
   * Stores a document, and returns its new id.
   *
   * @example
   * const id = await notes.insert({ owner: "day", text: "Feed Rex" });
   */
  async insert(data: Data): Promise<number> {
    const text = this.#encode(data);
    const now = new Date().toISOString();
    return this.#store.insert(this.type, {
      info: { created: now, modified: now, accessed: null },
      data: text,
      index: this.#indexOf(text, this.#fields),
    });
  }

  /**
   * Returns the document with this id, or undefined.
   *
   * @example
   * const note = await notes.load(1);
   */
  async load(id: number): Promise<Data | undefined> {
    const found = await this.#store.load(this.type, this.#checkId(id));
    if (!found) return undefined;
    await this.#noteRead(id);
    return JSON.parse(found.data) as Data;
  }

  /**
   * Replaces the whole document, and returns whether it exists.
   *
   * @example
   * await notes.update({ owner: "night", text: "Feed Rex" }, 1);
   */
  async update(data: Data, id: number): Promise<boolean> {
    const text = this.#encode(data);
    return this.#store.update(
      this.type,
      this.#checkId(id),
      ({ info, index }) => ({
        info: { ...info, modified: new Date().toISOString() },
        data: text,
        // Other code may search by fields that this code does not list.
        index: this.#indexOf(text, [...this.#fields, ...Object.keys(index)]),
      }),
    );
  }

  /**
   * Deletes a document, and returns whether it existed.
   *
   * @example
   * await notes.delete(1);
   */
  async delete(id: number): Promise<boolean> {
    return this.#store.delete(this.type, this.#checkId(id));
  }

  /**
   * Returns when a document was created, modified and read, or undefined if it does not exist.
   *
   * @example
   * const modified = (await notes.info(1))?.modified;
   */
  async info(id: number): Promise<DocumentInfo | undefined> {
    const found = await this.#store.load(this.type, this.#checkId(id));
    return found && { id, type: this.type, ...found.info };
  }

  /**
   * Returns the documents with these values in indexed fields, in order of id. `after` is the last id of the page before.
   *
   * @example
   * for (const { id, data } of await notes.loadset({ owner: "day" }, { limit: 20 })) console.log(id, data.text);
   */
  async loadset(
    filter?: DocumentFilter<Data, Field>,
    options?: {
      readonly limit?: number | undefined;
      readonly after?: number | undefined;
    },
  ): Promise<{ id: number; data: Data }[]> {
    const { limit, after = 0 } = checkOptions(options, ["limit", "after"]);
    checkCount("limit", limit);
    checkCount("after", after);
    const terms = await this.#termsOf(filter);
    const found = await this.#store.find(this.type, terms, { after, limit });
    for (const { id } of found) await this.#noteRead(id);
    return found.map(({ id, data }) => ({
      id,
      data: JSON.parse(data) as Data,
    }));
  }

  /**
   * Returns the number of documents with these values in indexed fields.
   *
   * @example
   * const count = await notes.count({ owner: "day" });
   */
  async count(filter?: DocumentFilter<Data, Field>): Promise<number> {
    return this.#store.count(this.type, await this.#termsOf(filter));
  }

  /**
   * Indexes every document on exactly the fields of `index`, and returns how many needed it.
   *
   * @example
   * await documents(db, { type: "note", index: ["owner", "due"] }).reindex();
   */
  async reindex(): Promise<number> {
    const fields = this.#fields;
    const isCurrent = ({ index }: StoredDocument): boolean =>
      Object.keys(index).length === fields.length &&
      fields.every((field) => Object.hasOwn(index, field));
    const change = (current: StoredDocument): StoredDocument => ({
      ...current,
      index: this.#indexOf(current.data, fields),
    });
    let changed = 0;
    for (let after: number | undefined = 0; after !== undefined;) {
      const batch = await this.#store.find(this.type, [], {
        after,
        limit: REINDEX_BATCH,
      });
      for (const { id } of batch.filter((found) => !isCurrent(found)))
        if (await this.#store.update(this.type, id, change)) changed++;
      changed +=
        (await this.#store.restoreIndex?.(
          this.type,
          batch.filter(isCurrent),
        )) ?? 0;
      after = batch.at(-1)?.id;
    }
    return changed;
  }

  async #noteRead(id: number): Promise<void> {
    if (!this.#recordReads) return;
    await this.#store.update(this.type, id, (current) => ({
      ...current,
      info: { ...current.info, accessed: new Date().toISOString() },
    }));
  }

  #encode(data: unknown): string {
    if (!isPlainObject(data))
      throw this.#fail(
        `a document is a plain object, not ${kindOfValue(data, "a class instance")}`,
      );
    try {
      return acceptJson(data);
    } catch (error) {
      throw error instanceof InvalidValue ? this.#fail(error.message) : error;
    }
  }

  /** From the text, so that the index says what a load will return. */
  #indexOf(text: string, fields: readonly string[]): Record<string, string> {
    const data = (fields.length > 0 ? JSON.parse(text) : {}) as object;
    return Object.fromEntries(
      fields.map((field) => [
        field,
        termOf(this.type, field, getOwn(data, field)),
      ]),
    );
  }

  async #termsOf(filter: unknown = {}): Promise<string[]> {
    if (!isPlainObject(filter))
      throw this.#fail("a filter is an object of indexed fields and values");
    const fields = Object.keys(filter);
    const terms = fields.map((field) => {
      const value = filter[field];
      if (!this.#fields.includes(field))
        throw this.#fail(
          `${shorten(field)} is not indexed; add it to \`index\`, and run reindex()`,
        );
      if (!isScalar(value))
        throw this.#fail(
          `${shorten(field)} is matched exactly, by a string, a finite number, a boolean or null, not ${kindOfValue(value)}`,
        );
      return termOf(this.type, field, value);
    });
    if (fields.length === 0) return terms;
    for (const indexed of await this.#store.indexedFields(this.type)) {
      const missing = fields.find((field) => !indexed.includes(field));
      if (missing !== undefined)
        throw new StoredHashError(
          `documents of type ${this.type}: some were written without ${shorten(missing)} in \`index\`, so a search ` +
            "would miss them; run reindex() once every writer lists it",
        );
    }
    return terms;
  }

  #checkId(id: unknown): number {
    if (Number.isSafeInteger(id)) return id as number;
    throw this.#fail(`an id is a whole number, and this is ${kindOfValue(id)}`);
  }

  #fail(problem: string): ValidationError {
    return new ValidationError(`documents of type ${this.type}: ${problem}`);
  }
}

function isScalar(value: unknown): boolean {
  return (
    value === null ||
    typeof value === "string" ||
    typeof value === "boolean" ||
    Number.isFinite(value)
  );
}

/** MySQL ignores spaces at the end of a text, and PostgreSQL refuses NUL. */
function checkType(type: unknown): string {
  if (
    typeof type === "string" &&
    type.length <= MAX_TYPE_LENGTH &&
    type === type.trim() &&
    /^[^\p{Cc}\p{Cs}]+$/u.test(type)
  )
    return type;
  throw new ValidationError(
    `documents need a \`type\` of 1 to ${MAX_TYPE_LENGTH} characters, with no control character and no space at either end`,
  );
}

function isStore(storage: unknown): storage is DocumentStore {
  const store = storage as Partial<DocumentStore> | undefined;
  return (
    !findScopedSession(storage) && typeof store?.indexedFields === "function"
  );
}
