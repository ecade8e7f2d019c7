// Builds all that the package holds. `npm pack` runs this.

import { execFileSync, execSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { buildCrates, linkedCrates } from "./cargo.js";
import { notices } from "./notices.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/** Each crate of `rust/`, and the folder for its module. */
const CRATES = { loader: resolve("wasm"), tools: resolve("wasm"), compiler: resolve("playground/wasm") };

// npm prints the package's name on standard output, and scripts read that.
/** @type {import("node:child_process").ExecSyncOptions} */
const QUIET = { stdio: ["ignore", process.stderr, process.stderr] };

/**
 * @param {string} script
 * @param {string[]} args
 */
function tool(script, ...args) {
  execFileSync(process.execPath, [`node_modules/${script}`, ...args], QUIET);
}

/**
 * Imports a file that this script has just written.
 * @param {string} path
 * @returns {Promise<unknown>}
 */
function built(path) {
  return import(pathToFileURL(path).href);
}

/** Joins the API into one file, which a plain page loads in one request. */
async function bundle() {
  const { build } = await import("rolldown");
  await build({
    input: "dist/index.js",
    external: /\/wasm\//,
    output: { file: "dist/index.js", comments: { annotation: true, jsdoc: false } },
    experimental: { attachDebugInfo: "none" },
  });
}

async function writeSamples() {
  const tools = /** @type {typeof import("../wasm/tools.js")} */ (await built("wasm/tools.js"));
  const { assemble } = /** @type {typeof import("../src/index.js")} */ (await built("dist/index.js"));
  tools.initSync({ module: readFileSync("wasm/tools_bg.wasm") });
  mkdirSync("samples");
  for (const name of tools.samples()) {
    const text = tools.sample(name) ?? "";
    writeFileSync(`samples/${name}.wat`, text);
    writeFileSync(`samples/${name}.wasm`, await assemble(text, { requireUntrusted: true }));
  }
}

async function buildAll() {
  for (const folder of ["dist", "samples", "site", "wasm", "playground/wasm"]) {
    rmSync(folder, { recursive: true, force: true });
  }
  if (!existsSync("node_modules/typescript")) {
    // The flags of the npm that runs this script would apply to that one too.
    execSync("npm ci --include=dev --no-dry-run --no-audit --no-fund", QUIET);
  }
  buildCrates(CRATES);
  tool("typescript/bin/tsc", "--project", "tsconfig.build.json");
  await bundle();
  await writeSamples();
  tool("vite/bin/vite.js", "build", "--logLevel=warn");
  for (const licence of ["LICENSE-APACHE", "LICENSE-MIT"]) {
    copyFileSync(`../${licence}`, licence);
  }
  writeFileSync("THIRD-PARTY.md", notices(linkedCrates(Object.keys(CRATES))));
}

try {
  await buildAll();
} catch (error) {
  console.error(`error: ${/** @type {Error} */ (error).message}`);
  process.exitCode = 1;
}
