// Serves the files of a folder to this machine, and does nothing else.

import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { extname, join, sep } from "node:path";

const TYPES: Record<string, string> = {
  ".css": "text/css; charset=utf-8",
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
  ".wasm": "application/wasm",
};

/** Resolves once it listens. With port 0, the system chooses one. */
export async function serve(folder: string, port: number): Promise<Server> {
  const server = createServer((request, response) => {
    answer(folder, request, response).catch(() => response.writeHead(404).end());
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return server;
}

async function answer(folder: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const name = decodeURIComponent(new URL(request.url ?? "", "http://localhost").pathname);
  const path = join(folder, name.endsWith("/") ? `${name}index.html` : name);
  if (!path.startsWith(join(folder, sep))) {
    throw new Error("the path leaves the folder");
  }
  const contents = await readFile(path);
  const type = TYPES[extname(path)] ?? "text/plain; charset=utf-8";
  response.writeHead(200, { "content-type": type, "x-content-type-options": "nosniff" }).end(contents);
}
