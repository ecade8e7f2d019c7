// Inferred modules that keep public values among their secrets, against the plain ones.

import assert from "node:assert/strict";
import { test } from "node:test";
import { compiledC, ctwasm, exportsOf } from "./support/project.js";

const { infer, instantiate, writePublic, writeSecret } = ctwasm;
const [A, B, FRESH] = [65536, 70000, 90000];
const SECRETS = Uint8Array.from({ length: 8192 }, (_, index) => (index * 2654435761) >>> 13);
const SECRET_LOAD = { name: "RuntimeError", message: /found a secret byte, at address \d+/ };

async function inferred(source, imports, options) {
  const { bytes, checkedLoads } = await infer(source, options);
  assert.ok(checkedLoads > 0);
  return exportsOf(bytes, imports, { requireUntrusted: true });
}

for (const [name, func, calls, header, options] of [
  ["allocator", "reverse", [[A, 40], [B, 64], [A, 3]]],
  ["constant-table", "shuffle", [[A, 7]]],
  ["context-in-a-global", "push", [[A, 5], [B, 70]]],
  ["counter-in-context", "absorb", [[FRESH, A, 5], [FRESH, B, 70]]],
  ["header-from-host", "add", [[A, B]], [4], { publicData: [["add", 0]] }],
  ["pointers-in-memory", "fold", [[A, 3], [A, 9]]],
  ["vtable", "mix", [[0, A, 5], [1, A, 5]]],
]) {
  test(`${name} computes what the plain module does`, async () => {
    const plain = (await WebAssembly.instantiate(compiledC(name))).instance.exports;
    const [expected, actual] = [plain, await inferred(compiledC(name), {}, options)].map((exports) => {
      writeSecret(exports.memory, A, SECRETS);
      writePublic(exports.memory, A, Uint32Array.from(header ?? []));
      return [calls.map((args) => exports[func](...args)), Buffer.from(exports.memory.buffer, A)];
    });
    assert.deepEqual(actual, expected);
  });
}

test("a counter that the host writes must be written as public, also in pages that the host adds", async () => {
  const { memory, absorb } = await inferred(compiledC("counter-in-context"));
  for (const context of [FRESH, memory.grow(1) * 65536]) {
    writeSecret(memory, context, new Uint8Array(24));
    assert.throws(() => absorb(context, A, 3), SECRET_LOAD);
    writePublic(memory, context, Uint32Array.of(0, 0, 0, 0, 2));
    absorb(context, A, 3);
    assert.equal(new Uint32Array(memory.buffer, context)[4], 5);
  }
});

test("after a trap that may have lost marks, every byte is secret", async () => {
  const { absorb } = await inferred(compiledC("counter-in-context"));
  absorb(FRESH, A, 3);
  assert.throws(() => absorb(FRESH, -16, 3), /out of bounds/);
  assert.throws(() => absorb(FRESH, A, 3), SECRET_LOAD);
});

test("a memory with a twin is linked into no second instance", async () => {
  const importer = '(module (import "m" "memory" (memory secret 1)))';
  const { memory } = await inferred(compiledC("counter-in-context"));
  await assert.rejects(instantiate(importer, { m: { memory } }), /cannot be shared/);

  const counter = `(module (import "m" "memory" (memory 1))
    (func (export "next") (param i32) (result i32)
      (i32.store (local.get 0) (i32.add (i32.load (local.get 0)) (i32.const 1)))
      (i32.load8_u (i32.load (local.get 0)))))`;
  const [used, fresh] = [0, 1].map(() => ({ m: { memory: new WebAssembly.Memory({ initial: 1 }) } }));
  const options = { publicData: [["next", 0]] };
  await instantiate(importer, used);
  await assert.rejects(inferred(counter, used, options), /cannot be shared/);
  const { next } = await inferred(counter, fresh, options);
  await assert.rejects(instantiate(importer, fresh), /cannot be shared/);

  assert.throws(() => next(0), SECRET_LOAD);
  writePublic(fresh.m.memory, 0, Uint32Array.of(99));
  writeSecret(fresh.m.memory, 100, Uint8Array.of(7));
  assert.equal(next(0), 7);
});

test("a write that does not fit writes nothing", () => {
  const memory = new WebAssembly.Memory({ initial: 1 });
  for (const address of [65535, -1, 0.5, NaN]) {
    assert.throws(() => writeSecret(memory, address, Uint8Array.of(1, 2)), RangeError);
  }
  assert.throws(() => writePublic(memory, 0, "text"), TypeError);
  assert.ok(new Uint8Array(memory.buffer).every((byte) => byte === 0));
});
