/** Generates Prisma's client for the benchmark's tables. */

import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { PEERS, compile, put, runNode } from "../support/processes.js";
import { SHAPES, type Kind, type Shape } from "./shapes.js";

const TYPES: Record<Kind, [type: string, native?: string]> = {
  integer: ["Int"],
  bigint: ["BigInt"],
  double: ["Float"],
  decimal: ["Decimal", "@db.Decimal(10, 2)"],
  boolean: ["Boolean"],
  varchar: ["String", "@db.VarChar(120)"],
  text: ["String"],
  date: ["DateTime", "@db.Date"],
  datetime: ["DateTime", "@db.Timestamp(6)"],
  instant: ["DateTime", "@db.Timestamptz(6)"],
  json: ["Json"],
};

const FIXED = `
generator client {
  provider            = "prisma-client"
  output              = "./client"
  moduleFormat        = "esm"
  importFileExtension = "js"
}
datasource db {
  provider = "postgresql"
}
model artist {
  artist_id Int @id
  name      String?
  albums    album[]
}
model album {
  album_id  Int @id
  title     String
  artist_id Int
  artist    artist @relation(fields: [artist_id], references: [artist_id])
  tracks    track[]
}
model track {
  track_id      Int @id
  name          String
  album_id      Int?
  media_type_id Int
  genre_id      Int?
  composer      String?
  milliseconds  Int
  bytes         Int?
  unit_price    Decimal @db.Decimal(10, 2)
  album         album? @relation(fields: [album_id], references: [album_id])
}
`;

function modelOf({ name, columns }: Shape): string {
  const fields = columns.map(
    ({ name, kind, nullable }) =>
      `${name} ${TYPES[kind][0]}${nullable ? "?" : ""} ${TYPES[kind][1] ?? ""}`,
  );
  return [
    `model ${name} {`,
    "id Int @id @default(autoincrement())",
    ...fields,
    "}\n",
  ].join("\n");
}

/** Gives the URL of the client's module. */
export async function generatePrismaClient(app: string): Promise<string> {
  put(join(app, "prisma/schema.prisma"), FIXED + SHAPES.map(modelOf).join(""));
  await runNode(app, [
    join(PEERS, "prisma/build/index.js"),
    "generate",
    "--no-hints",
  ]);
  compile(join(app, "prisma/client"));
  return pathToFileURL(join(app, "prisma/client/client.js")).href;
}
