#!/usr/bin/env node
// `npx ctwasm`. Every command but `playground` is the native program's own code.

import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { run } from "../commands.js";
import { host } from "./host.js";

const PLAYGROUND_HELP = `Serve the playground to this machine

Usage: ctwasm playground [--port N]

Options:
      --port <N>  The port, or 0 for any that is free [default: 8080]
  -h, --help      Print help`;

async function playground(args: string[]): Promise<number> {
  const { values } = parseArgs({ args, options: { port: { type: "string" }, help: { type: "boolean", short: "h" } } });
  const { port = "8080", help } = values;
  if (help) {
    console.log(PLAYGROUND_HELP);
    return 0;
  }
  if (!/^\d+$/.test(port) || Number(port) > 0xffff) {
    throw new Error("`--port` takes a number from 0 to 65535");
  }
  const { serve } = await import("./serve.js");
  const server = await serve(fileURLToPath(new URL("../../site", import.meta.url)), Number(port)).catch((cause: unknown) => {
    throw new Error(`cannot listen on port ${port}: ${(cause as Error).message}; \`--port\` chooses another`, { cause });
  });
  console.log(`The playground is at http://127.0.0.1:${String((server.address() as AddressInfo).port)}/`);
  return 0;
}

const args = process.argv.slice(2);
const isPlayground = args[0] === "playground";
try {
  process.exitCode = await (isPlayground ? playground(args.slice(1)) : run(host, args));
} catch (error) {
  host.say(`error: ${(error as Error).message}`);
  process.exitCode = isPlayground ? 2 : 1;
}
