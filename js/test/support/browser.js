// Headless Chromium, and servers on this machine for it to visit.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { installed } from "./project.js";

/** The browser is `$CHROMIUM`, or else `chromium` on the path. */
export function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
  if (!executablePath) {
    throw new Error("these tests need `chromium` on the path, or its place in CHROMIUM");
  }
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  return chromium.launch({ executablePath, args });
}

/** Serves a folder's files as they are. */
export async function serveFolder(folder) {
  const { serve } = await import(new URL("node/serve.js", installed("ctwasm")));
  const server = await serve(folder, 0);
  const close = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}/`, close };
}

/** A page with a cache of its own, what it and its workers have asked for, and what went wrong in it. */
export async function visit(browser, url, options) {
  const context = await browser.newContext(options);
  context.setDefaultTimeout(60_000);
  const [page, requests, errors] = [await context.newPage(), [], []];
  context.on("request", (request) => requests.push(request.url()));
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  await page.goto(url);
  return { page, requests, errors };
}
