// The package in Chromium, from a plain page and from a build by Vite.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import { build } from "vite";
import { launch, serveFolder, visit } from "./support/browser.js";
import { SAMPLES, VECTORS, compiledC, project } from "./support/project.js";
import { checkScripts, languageScripts } from "./support/scripts.js";

const [browser, server] = await Promise.all([launch(), serveFolder(project)]);
after(async () => {
  await browser.close();
  server.close();
});

/** What a page does in either form, with each sample's URL in `urls`. */
const PROGRAM = `
  import { infer } from "ctwasm";
  import { runVectors } from "./vectors.js";
  globalThis.runSample = (vectors, name) => runVectors(vectors, "sample:" + name, fetch(urls[name]));
  globalThis.runPlain = async (vectors, name, bytes) => runVectors(vectors, name, (await infer(Uint8Array.from(bytes))).bytes);`;

async function runAll({ page, errors }) {
  for (const name of SAMPLES) {
    assert.ok((await page.evaluate((args) => globalThis.runSample(...args), [VECTORS, name])) > 0, name);
  }
  // It gets a public twin.
  const plain = [VECTORS, "blake2s", [...compiledC("blake2s")]];
  assert.ok((await page.evaluate((args) => globalThis.runPlain(...args), plain)) > 0);
  assert.deepEqual(errors, []);
}

test("every sample passes its vectors in a plain page", async () => {
  const urls = Object.fromEntries(SAMPLES.map((name) => [name, `node_modules/ctwasm/samples/${name}.wasm`]));
  writeFileSync(join(project, "plain.js"), `const urls = ${JSON.stringify(urls)};${PROGRAM}`);
  const visited = await visit(browser, `${server.url}plain.html`);
  await visited.page.evaluate(() => import("./plain.js"));
  await runAll(visited);
});

test("every sample passes its vectors in a build by Vite, which warns of nothing", async () => {
  const imports = SAMPLES.map((name) => `import ${name} from "ctwasm/samples/${name}.wasm?url";`);
  writeFileSync(join(project, "bundled.js"), `${imports.join("\n")} const urls = { ${SAMPLES.join()} };${PROGRAM}`);
  writeFileSync(join(project, "index.html"), '<link rel="icon" href="data:,"><script type="module" src="bundled.js"></script>');
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const customLogger = { info() {}, warn, warnOnce: warn, error: warn, clearScreen() {}, hasErrorLogged: () => false };
  await build({ root: project, base: "./", configFile: false, customLogger, logLevel: "warn" });
  assert.deepEqual(warnings, []);
  await runAll(await visit(browser, `${server.url}dist/`));
});

test("the scripts of 2018 and of secrecy pass", async (t) => {
  const { page } = await visit(browser, `${server.url}plain.html`);
  const run = async ([text, features]) => (await import("./script.js")).runScript(text, { features });
  await checkScripts(t, languageScripts(), (...args) => page.evaluate(run, args));
});

test("instantiate alone loads at most 250 KB gzipped", async (t) => {
  const { page, requests } = await visit(browser, `${server.url}plain.html`);
  await page.evaluate(async () => {
    await (await import("ctwasm")).instantiate(fetch("node_modules/ctwasm/samples/nacl.wasm"));
  });
  const paths = requests.map((url) => new URL(url).pathname).filter((path) => /ctwasm\/(?!samples)/.test(path));
  const size = paths.reduce((sum, path) => sum + gzipSync(readFileSync(join(project, path))).length, 0);
  t.diagnostic(`${size} bytes in ${paths.length} files`);
  assert.ok(paths.some((path) => path.endsWith(".wasm")) && size <= 250_000, `${size} bytes`);
});
