// Scripts through `instantiate`, in Node.

import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { ctwasm, project } from "./support/project.js";
import { checkScripts, languageScripts, officialScripts } from "./support/scripts.js";

const { runScript } = await import(pathToFileURL(join(project, "script.js")));
const run = (text, features) => runScript(text, { features });

test("the scripts of 2018 and of secrecy pass", (t) => checkScripts(t, languageScripts(), run));

// Node 20 has none of these.
for (const proposal of ["multi-memory", "extended-const", "wide-arithmetic"]) {
  test(`the official suite of ${proposal} passes`, (t) => checkScripts(t, officialScripts(`proposals/${proposal}`), run));
}

/** Makes each function type untrusted, so that every reference and indirect call gets a tag. */
async function distrust(source) {
  const bytes = await ctwasm.assemble(source);
  let at = 8;
  const number = () => {
    const byte = bytes[at++];
    return byte < 0x80 ? byte : (byte & 0x7f) + (number() << 7);
  };
  const skipList = () => {
    const length = number();
    at += length;
  };
  if (bytes[at++] === 1) {
    number();
    for (let types = number(); types > 0; types--) {
      bytes[at++] = 0x5f;
      skipList();
      skipList();
    }
  }
  return bytes;
}

test("tables and references work as ever where every function is untrusted", (t) => {
  const scripts = [...officialScripts("wasm-v2"), ...officialScripts("proposals/tail-call")];
  const chosen = scripts.filter(({ name }) => /call_indirect|elem|func_ptrs|global|linking|ref_|table_(init|set|grow)/.test(name));
  return checkScripts(t, chosen, (text) => runScript(text, { rewrite: distrust }));
});
