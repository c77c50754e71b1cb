/** What is used of postgres.js, written out so that its types need not be installed. */

export interface Options {
  readonly max: number;
  readonly path?: string | false;
  readonly ssl?: boolean | string | object;
  readonly sslnegotiation?: string;
  /** The app's own function for making sockets. */
  readonly socket?: unknown;
  /** As the server reported them. */
  readonly parameters: { readonly server_version?: string };
  /** Those sent at login. */
  readonly connection: {
    readonly options?: string;
    readonly search_path?: string;
  };
}

/** A pool, a reserved connection or a transaction. */
export interface Sql {
  unsafe(
    text: string,
    values?: unknown[],
    options?: { simple: boolean; prepare: boolean },
  ): Query<Rows>;
  typed(value: string | null, oid: number): unknown;
  batch(queries: Query<Rows>[]): Query<Rows[]>;
  release?(): void;
  savepoint?(work: (inner: Sql) => Promise<never>): Promise<unknown>;
}

export interface Pool extends Sql {
  readonly options: Options;
  reserve(): Promise<Sql>;
  close(): Promise<unknown>;
}

export interface Rows extends Array<unknown[]> {
  readonly count: number | null;
  readonly command: string | null;
  readonly columns: readonly { name: string; type: number }[] | null;
  readonly state: { readonly pid: number };
}

/** postgres.js does not declare `handler` and `connection`, and tells a transaction's status in no other way. */
export interface Query<T> extends Promise<T> {
  readonly handler: { readonly options: Options };
  readonly connection?: Socket;
  values(): this;
  parsers(parser: () => null): this;
  transform(on: false): this;
  cancel(): Promise<void>;
}

export interface Socket {
  /** `I` outside a transaction. */
  readonly status: string;
  readonly closed: unknown;
  readonly host: string;
  readonly port: number;
  readonly backend: { readonly pid: number; readonly secret: number };
  destroy(): void;
}
