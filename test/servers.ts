/** `npm run test:servers`: keeps throwaway servers up until interrupted, so that test runs need not start their own. */

import { URL_VARIABLES, provideServers } from "./support/servers/index.js";

const { skipped } = await provideServers();
for (const variable of Object.values(URL_VARIABLES)) {
  const url = process.env[variable];
  if (url) console.log(`export ${variable}='${url}'`);
}
if (skipped) console.error(skipped);
console.error(`Running as process ${process.pid}. Ctrl-C removes the servers.`);
