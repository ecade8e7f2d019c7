// The samples and the C programs against their vectors, in Node.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { SAMPLES, VECTORS, compiledC, ctwasm, installed, project } from "./support/project.js";

const { runVectors } = await import(pathToFileURL(join(project, "vectors.js")));
const modules = new Set(VECTORS.match(/^[a-z]\S*/gm));

test("the package has each sample that has vectors, and no other", () => {
  const named = [...modules].filter((name) => name.startsWith("sample:"));
  assert.deepEqual(SAMPLES.map((name) => `sample:${name}`).sort(), named.sort());
});

for (const name of modules) {
  test(`${name} passes its vectors`, async () => {
    const [, sample] = name.split(":");
    const sources = sample
      ? [installed(`ctwasm/samples/${sample}.wasm`), installed(`ctwasm/samples/${sample}.wat`)]
      : [(await ctwasm.infer(compiledC(name))).bytes];
    for (const source of sources) {
      assert.ok((await runVectors(VECTORS, name, source)) > 0);
    }
  });
}
