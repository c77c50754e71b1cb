/** OpenTelemetry spans, by the conventions for database clients. They hold no values, SQL text or messages. */

import { StoredHashError } from "../errors.js";

type Attributes = Record<string, string | number>;

interface Span {
  setAttributes(attributes: Attributes): unknown;
  setStatus(status: { code: number }): unknown;
  end(): void;
}

/** The part of OpenTelemetry's `Tracer` that is used. */
export interface Tracer {
  startActiveSpan<Work extends (span: Span) => unknown>(
    name: string,
    options: { kind: number; attributes: Attributes },
    work: Work,
  ): unknown;
}

const CLIENT = 2;
const ERROR = 2;

export class Tracing {
  readonly #tracer: Tracer;
  readonly #attributes: Attributes;

  constructor(tracer: Tracer, dialect: string, source: unknown) {
    this.#tracer = tracer;
    const url = serverUrl(source);
    this.#attributes = {
      "db.system.name":
        url?.protocol === "mariadb:"
          ? "mariadb"
          : dialect === "postgres"
            ? "postgresql"
            : dialect,
      ...(url?.hostname && {
        "server.address": url.hostname.replace(/^\[|\]$/g, ""),
      }),
      ...(url?.port && { "server.port": Number(url.port) }),
      ...(url &&
        /^\/[\w$-]+$/.test(url.pathname) && {
          "db.namespace": url.pathname.slice(1),
        }),
    };
  }

  call<Value>(
    operation: string,
    table: string | undefined,
    work: () => Value,
  ): Promise<Awaited<Value>> {
    return this.#start(
      operation,
      table,
      async (span): Promise<Awaited<Value>> => {
        try {
          return await work();
        } catch (error) {
          throw failed(span, error);
        } finally {
          span.end();
        }
      },
    );
  }

  /** The span lasts from the first row asked for until the stream ends. */
  async *stream<Value>(
    operation: string,
    table: string | undefined,
    rows: AsyncGenerator<Value, void>,
  ): AsyncGenerator<Value, void> {
    const span = this.#start(operation, table, (started) => started);
    try {
      yield* rows;
    } catch (error) {
      throw failed(span, error);
    } finally {
      span.end();
    }
  }

  #start<Value>(
    operation: string,
    table: string | undefined,
    work: (span: Span) => Value,
  ): Value {
    const attributes = {
      ...this.#attributes,
      "db.operation.name": operation,
      ...(table !== undefined && { "db.collection.name": table }),
    };
    const name = table === undefined ? operation : `${operation} ${table}`;
    return this.#tracer.startActiveSpan(
      name,
      { kind: CLIENT, attributes },
      work,
    ) as Value;
  }
}

/** Undefined for a file's path, and for a handle of the app's. */
function serverUrl(source: unknown): URL | undefined {
  const text = source instanceof URL ? source.href : source;
  return typeof text === "string" &&
    /^(postgres(ql)?|mysql|mariadb):/.test(text) &&
    URL.canParse(text)
    ? new URL(text)
    : undefined;
}

function failed(span: Span, error: unknown): unknown {
  const { code, errno } = (
    error instanceof StoredHashError ? (error.cause ?? {}) : {}
  ) as { code?: unknown; errno?: unknown };
  // mysql2 has the server's number in `errno`.
  const status = typeof errno === "number" && errno > 0 ? String(errno) : code;
  span.setAttributes({
    "error.type": error instanceof Error ? error.name : "_OTHER",
    ...(typeof status === "string" && { "db.response.status_code": status }),
  });
  span.setStatus({ code: ERROR });
  return error;
}

/** For calls that are off the hot path. */
export function traced<Returned>(
  {
    state: { tracing },
  }: { readonly state: { readonly tracing: Tracing | undefined } },
  operation: string,
  table: string | undefined,
  work: () => Returned,
): Returned | Promise<Awaited<Returned>> {
  return tracing ? tracing.call(operation, table, work) : work();
}
