/** Generates Prisma's client. */

import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { EngineName } from "./job.js";
import { PEERS, compile, put, runNode } from "./processes.js";

/** Returns the URL of the client's module. */
export async function generatePrismaClient(
  app: string,
  engine: EngineName,
  models: string,
  previewFeatures: readonly string[] = [],
): Promise<string> {
  put(
    join(app, "prisma/schema.prisma"),
    `generator client {
       provider            = "prisma-client"
       output              = "./client"
       moduleFormat        = "esm"
       importFileExtension = "js"
       previewFeatures     = ${JSON.stringify(previewFeatures)}
     }
     datasource db {
       provider = "${engine === "postgres" ? "postgresql" : engine}"
     }
     ${models}`,
  );
  await runNode(
    app,
    [join(PEERS, "prisma/build/index.js"), "generate", "--no-hints"],
    // Only migrations run the schema engine, but the command downloads one unless it is given a file.
    { env: { PRISMA_SCHEMA_ENGINE_BINARY: put(join(app, "no-engine"), "") } },
  );
  compile(join(app, "prisma/client"));
  return pathToFileURL(join(app, "prisma/client/client.js")).href;
}
