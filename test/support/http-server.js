import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";

/** A loopback server for one test. `handle` also gets the request's number, from 1; `requests` has them all. */
export async function serve(handle) {
  const requests = [];
  const server = createServer((request, response) => handle(request, response, requests.push(request)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address();
  return { url: `http://127.0.0.1:${port}`, port, requests, server };
}
