import { PrismaPg } from "@prisma/adapter-pg";
import { POOL_SIZE, type Contender, type Target } from "../contender.js";

const toDate = (text: string): Date => new Date(text);

export async function open({
  url,
  prismaClient = "",
}: Target): Promise<Contender> {
  const { PrismaClient } = await import(prismaClient);
  const db = new PrismaClient({
    adapter: new PrismaPg({
      connectionString: url,
      max: POOL_SIZE,
      idleTimeoutMillis: 0,
    }),
  });
  const select = { id: true };
  return {
    input: { date: toDate, datetime: toDate, instant: toDate },
    table: ({ name }) => ({
      load: (id) => db[name].findUnique({ where: { id } }),
      loadset: (gte, lte) =>
        db[name].findMany({
          where: { id: { gte, lte } },
          orderBy: { id: "asc" },
        }),
      insert: (data) => db[name].create({ data, select }),
      keyOf: ({ id }) => id,
      // Unlike `update`, this reads nothing back.
      update: (id, data) => db[name].updateMany({ where: { id }, data }),
      insertMany: (data) => db[name].createMany({ data }),
    }),
    eager: () => () =>
      db.artist.findMany({
        include: { albums: { include: { tracks: true } } },
      }),
    close: () => db.$disconnect(),
  };
}
