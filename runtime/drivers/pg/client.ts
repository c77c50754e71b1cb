import type { Client } from "pg";

/** With the members that pg has but does not declare. */
export type PgClient = Client & {
  readonly binary?: boolean;
  readonly pipeline?: boolean;
  readonly readyForQuery?: boolean;
  readonly processID?: number;
  readonly secretKey?: number;
  readonly sslNegotiation?: string;
  readonly enableChannelBinding?: boolean;
  readonly saslSession?: { readonly mechanism: string } | null;
  readonly _connected?: boolean;
  readonly _connecting?: boolean;
  release?(discard?: boolean): void;
};
