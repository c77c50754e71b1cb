/** The benchmark's tables, as Prisma declares them. */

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

const CHINOOK = `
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

export const MODELS = CHINOOK + SHAPES.map(modelOf).join("");
