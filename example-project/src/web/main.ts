import type { AddressInfo } from "node:net";
import { connect } from "../db/index.js";
import { createApp } from "./app.js";

const server = createApp(connect("zoo.db"));
server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () => {
  const { port } = server.address() as AddressInfo;
  console.log(`Open http://127.0.0.1:${port}/ (Ctrl+C stops the server).`);
});
