/** The little that the app needs of a web framework. */

import {
  createServer,
  STATUS_CODES,
  type IncomingMessage,
  type Server,
} from "node:http";
import { Html, markup } from "./html.js";
import { page } from "./pages.js";

export const BODY_LIMIT = 64 * 1024;

export interface Reply {
  readonly status?: number;
  readonly location?: string;
  /** A page, or else a value to send as JSON. */
  readonly body?: unknown;
}

export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

async function readBody(
  request: IncomingMessage,
  type: string,
): Promise<string> {
  if (request.headers["content-type"]?.split(";")[0] !== type)
    throw new HttpError(415, `Send the body as ${type}.`);
  const chunks: Buffer[] = [];
  let size = 0;
  // Leaving the loop must not close the socket, which still has to carry the answer.
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += (chunk as Buffer).length;
    if (size > BODY_LIMIT)
      throw new HttpError(413, `Send at most ${BODY_LIMIT} bytes.`);
    chunks.push(chunk as Buffer);
  }
  return Buffer.concat(chunks).toString();
}

export async function readForm(
  request: IncomingMessage,
): Promise<URLSearchParams> {
  const type = "application/x-www-form-urlencoded";
  return new URLSearchParams(await readBody(request, type));
}

export async function readJson(request: IncomingMessage): Promise<unknown> {
  const text = await readBody(request, "application/json");
  try {
    return JSON.parse(text);
  } catch {
    throw new HttpError(400, "The body is not JSON.");
  }
}

/** A program gets JSON, and a person a page. */
function failure(error: unknown, { url }: IncomingMessage): Reply {
  if (!(error instanceof HttpError)) console.error(error);
  const { status, message } =
    error instanceof HttpError
      ? error
      : { status: 500, message: "The server failed; see its log." };
  return {
    status,
    body: url?.startsWith("/api/")
      ? { error: message }
      : page(
          STATUS_CODES[status] ?? "Error",
          markup`<p>${message}</p><p><a href="/">Back to the pets</a></p>`,
        ),
  };
}

export function serve(
  route: (request: IncomingMessage) => Promise<Reply>,
): Server {
  const answer = async (request: IncomingMessage): Promise<Reply> => {
    const { origin, host } = request.headers;
    if (origin !== undefined && origin !== `http://${host}`)
      throw new HttpError(403, "Other sites may not send requests here.");
    return route(request);
  };
  return createServer(async (request, response) => {
    const {
      status = 200,
      location,
      body,
    } = await answer(request).catch((error: unknown) =>
      failure(error, request),
    );
    const isPage = body instanceof Html;
    response.writeHead(status, {
      "content-type": `${isPage ? "text/html" : "application/json"}; charset=utf-8`,
      "content-security-policy":
        "default-src 'none'; style-src 'unsafe-inline'",
      ...(location && { location }),
      // The rest of a refused body is never read.
      ...(!request.complete && { connection: "close" }),
    });
    response.end(isPage ? body.text : JSON.stringify(body));
  });
}
