// The project in which `run.js` has installed the package, and the files of the repository.

import { readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

export const project = process.env.CTWASM_PROJECT;
if (!project) {
  throw new Error("run the tests with `npm test`");
}

/** The URL of what the project imports as `specifier`. */
export const installed = (specifier) => pathToFileURL(createRequire(join(project, "index.js")).resolve(specifier));

export const ctwasm = await import(installed("ctwasm"));

export const SAMPLES = readdirSync(join(project, "node_modules/ctwasm/samples"))
  .filter((file) => file.endsWith(".wasm"))
  .map((file) => file.replace(".wasm", ""));

export const inRepository = (path) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));
export const repositoryText = (path) => readFileSync(inRepository(path), "utf8");
export const compiledC = (name) => readFileSync(inRepository(`c-samples/wasm/${name}.O2.wasm`));

export const VECTORS = repositoryText("tests/tests/convert/vectors.txt");

export const exportsOf = async (...args) => (await ctwasm.instantiate(...args)).instance.exports;
