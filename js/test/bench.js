// How long it takes from importing the package to an instance of NaCl, with nothing cached.

import { execFileSync } from "node:child_process";
import { launch, serveFolder, visit } from "./support/browser.js";
import { project } from "./support/project.js";

const RUNS = 9;

async function ready(url) {
  const start = performance.now();
  await (await import("ctwasm")).instantiate(url);
  return performance.now() - start;
}

function report(where, times) {
  const [best, median] = [0, RUNS >> 1].map((rank) => times.toSorted((a, b) => a - b)[rank].toFixed(0));
  console.log(`${where}: ${best} ms at best, ${median} ms as the median of ${RUNS}`);
}

const program = `console.log(await (${ready})(new URL(import.meta.resolve("ctwasm/samples/nacl.wasm"))))`;
const inNode = () => Number(execFileSync(process.execPath, ["--input-type=module", "-e", program], { cwd: project }));
report(`Node ${process.versions.node}`, Array.from({ length: RUNS }, inNode));

const [browser, server] = await Promise.all([launch(), serveFolder(project)]);
const times = [];
while (times.length < RUNS) {
  const { page } = await visit(browser, `${server.url}plain.html`);
  // A new tab is busy with itself for a while.
  await page.waitForTimeout(1000);
  times.push(await page.evaluate(`(${ready})(new URL("node_modules/ctwasm/samples/nacl.wasm", location.href))`));
  await page.context().close();
}
report(`Chromium ${browser.version()}`, times);
await browser.close();
server.close();
