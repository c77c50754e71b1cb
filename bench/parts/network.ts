/** The generated client beside the peers, behind a proxy that holds each answer. */

import { blogRows, blogTables } from "../network/blog.js";
import { WORKS } from "../network/client.js";
import { BLOG_MODELS } from "../network/prisma-models.js";
import { DIALECTS, SERVERS } from "../support/job.js";
import { generatePrismaClient } from "../support/prisma.js";
import {
  generateClient,
  profileFlags,
  runWorker,
  scratchApp,
} from "../support/processes.js";
import {
  chosen,
  chosenServers,
  freshDatabase,
  type Setting,
} from "../support/setting.js";
import type { NetworkFigure, NetworkJob } from "../workers/network.js";

const NETWORKED = SERVERS.filter((server) => server !== "sqlite");
const DELAYS = ["1ms", "5ms"];

export const words = [...NETWORKED, ...DELAYS, ...WORKS];

export async function run(setting: Setting): Promise<NetworkFigure[]> {
  const { quick, peers, rounds, seconds = 2.5 } = setting;
  const figures: NetworkFigure[] = [];
  for (const server of chosenServers(setting, NETWORKED)) {
    const engine = DIALECTS[server];
    const app = scratchApp();
    const { url } = await freshDatabase(
      server,
      blogTables(engine) + blogRows(engine),
    );
    const job: NetworkJob = {
      engine,
      server,
      url,
      client: await generateClient(app, url),
      prismaClient: peers
        ? await generatePrismaClient(app, engine, BLOG_MODELS, [
            "relationJoins",
          ])
        : undefined,
      clients: peers
        ? ["ours", "kysely", "drizzle", "drizzlePrepared", "prisma"]
        : ["ours"],
      works: chosen(setting, WORKS),
      delays: chosen(setting, DELAYS).map((word) => Number.parseInt(word)),
      fewestRounds: rounds ?? (quick ? 1 : 6),
      caseMs: rounds || quick ? 0 : seconds * 1000,
      warmUpMs: quick ? 0 : 500,
      // A trial may run on a busy machine.
      toleranceMs: setting.trial ? 1000 : 0.5,
    };
    const flags = profileFlags(setting, `network-${server}`);
    figures.push(
      ...(await runWorker<NetworkFigure[]>(app, "network", job, { flags }))
        .answer,
    );
  }
  return figures;
}
