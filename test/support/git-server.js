import { spawn } from "node:child_process";
import { serve } from "./http-server.js";

/** Serves the repositories of a folder with git's own CGI program. `before` may answer a request itself, and then gives true. */
export function serveGit(scratch, before) {
  return serve(async (request, response) => {
    if (await before?.(request, response)) return;
    const [path, query = ""] = request.url.split("?");
    const env = {
      ...scratch.env,
      GIT_PROJECT_ROOT: scratch.folder,
      GIT_HTTP_EXPORT_ALL: "1",
      PATH_INFO: path,
      QUERY_STRING: query,
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers["content-type"] ?? "",
      GIT_PROTOCOL: request.headers["git-protocol"] ?? "",
    };
    const backend = spawn("git", ["http-backend"], { env });
    request.pipe(backend.stdin).on("error", () => {});
    backend.stdout.toArray().then((chunks) => {
      const output = Buffer.concat(chunks);
      const end = output.indexOf("\r\n\r\n");
      const lines = output.subarray(0, end).toString().split("\r\n");
      const { Status = "200", ...headers } = Object.fromEntries(lines.map((line) => line.split(": ")));
      response.writeHead(parseInt(Status), headers).end(output.subarray(end + 4));
    });
  });
}
