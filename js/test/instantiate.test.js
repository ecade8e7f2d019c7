// What `instantiate` takes, gives and refuses.

import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { ctwasm, exportsOf, repositoryText } from "./support/project.js";

const { assemble, compile, instantiate, vouch } = ctwasm;
const MAX = repositoryText("docs/examples/max.wat");
const LEAKY = repositoryText("docs/examples/tag-leaky.wat");
const linkError = (message) => ({ name: "LinkError", message });

test("a module is text, bytes in any view, or a response", async () => {
  const bytes = await assemble(MAX);
  const padded = Uint8Array.of(1, 2, ...bytes, 3);
  const views = [bytes, bytes.buffer, padded.subarray(2, -1), new DataView(padded.buffer, 2, bytes.length)];
  const texts = [MAX, `\ufeff${MAX.replaceAll("\n", "\r\n")}`, Buffer.from(`\ufeff${MAX}`, "utf16le")];
  for (const source of [...views, ...texts, new Response(bytes), Promise.resolve(new Response(MAX))]) {
    const { module, instance } = await instantiate(source);
    assert.ok(module instanceof WebAssembly.Module && instance instanceof WebAssembly.Instance);
    assert.equal(instance.exports.max(-3, 7), 7);
  }
});

test("bytes may change as soon as the call returns", async () => {
  const bytes = await assemble(MAX);
  const pending = exportsOf(bytes);
  bytes.fill(0);
  assert.equal((await pending).max(9, 7), 9);
});

test("what is no module gets an error that names the cause", async () => {
  await assert.rejects(instantiate(new Response("gone", { status: 404 })), /status 404/);
  await assert.rejects(instantiate(42), TypeError);
  await assert.rejects(instantiate(Uint8Array.of(0x1f, 0x8b, 8)), /gzip/);
  await assert.rejects(instantiate(new Response("<!doctype html>")), WebAssembly.CompileError);
  await assert.rejects(instantiate((await assemble(MAX)).subarray(0, 30)), WebAssembly.CompileError);
  await assert.rejects(instantiate(MAX, {}, { requireUntrused: true }), /no option "requireUntrused"/);
});

test("a leak is a CompileError with the diagnostic, in either format", async () => {
  const bytes = await assemble("(module (func untrusted (param i32) (if (local.get 0) (then))))");
  bytes[bytes.indexOf(0x7f)] = 0x7a;
  for (const [source, line] of [[LEAKY, 8], [bytes, null]]) {
    const error = await instantiate(source).catch((thrown) => thrown);
    assert.ok(error instanceof WebAssembly.CompileError);
    const [diagnostic] = error.cause.diagnostics;
    assert.match(diagnostic.message, /secret|public/);
    assert.equal(diagnostic.line, line);
    assert.ok(diagnostic.offset > 8);
  }
});

test("a compiled module makes further instances, and one that was never checked makes none", async () => {
  assert.equal((await instantiate(await compile(MAX))).exports.max(1, 2), 2);
  await assert.rejects(instantiate(new WebAssembly.Module(await assemble("(module)"))), /has not checked/);
});

test("requireUntrusted refuses a trusted function, defined or imported, however the module comes", async () => {
  const policy = { requireUntrusted: true };
  for (const text of ["(module (func))", '(module (import "m" "f" (func)))']) {
    for (const source of [text, await assemble(text), await compile(text)]) {
      const imports = { m: { f: vouch(() => {}) } };
      await assert.rejects(instantiate(source, imports, policy), /trusted/);
      await instantiate(source, imports);
    }
  }
  await instantiate(await compile(MAX), {}, policy);
});

const CALLER = `(module (import "m" "f" (func $f untrusted (param s32) (result s32)))
  (func (export "call") untrusted (param s32) (result s32) (call $f (local.get 0))))`;

test("a function from outside satisfies an untrusted import only if it is vouched for", async () => {
  const plain = await assemble('(module (func (export "f") (param i32) (result i32) (i32.const 8)))');
  for (const f of [(x) => x + 1, (await WebAssembly.instantiate(plain)).instance.exports.f]) {
    await assert.rejects(instantiate(CALLER, { m: { f } }), linkError(/"m" "f" .* `vouch/));
    assert.equal((await exportsOf(CALLER, { m: { f: vouch(f) } })).call(7), 8);
  }
});

test("labels and trust match between instances, and vouching does not override them", async () => {
  const provider = await exportsOf(`(module
    (func (export "right") untrusted (param s32) (result s32) (local.get 0))
    (func (export "trusted") (param s32) (result s32) (local.get 0))
    (func (export "public") untrusted (param i32) (result s32) (s32.const 0)))`);
  assert.equal((await exportsOf(CALLER, { m: { f: provider.right } })).call(5), 5);
  for (const f of [provider.trusted, provider.public, vouch(provider.trusted)]) {
    await assert.rejects(instantiate(CALLER, { m: { f } }), linkError(/and is \(func/));
  }
});

test("an import is read once, so a getter cannot swap it", async () => {
  const functions = [vouch(() => 1), () => 2];
  const m = {
    get f() {
      return functions.shift();
    },
  };
  assert.equal((await exportsOf(CALLER, { m })).call(0), 1);
});

for (const [kind, secret, open, make] of [
  ["memory", "(memory secret 1)", "(memory 1)", () => new WebAssembly.Memory({ initial: 1 })],
  ["global", "(global (mut s32))", "(global (mut i32))", () => new WebAssembly.Global({ value: "i32", mutable: true })],
]) {
  const importer = (...types) => `(module ${types.map((type) => `(import "m" "item" ${type})`).join(" ")})`;

  test(`a ${kind} from JavaScript keeps the label of its first import`, async () => {
    for (const [first, other] of [[secret, open], [open, secret]]) {
      const imports = { m: { item: make() } };
      await assert.rejects(instantiate(importer(other, first), imports), linkError(/must be/));
      await instantiate(importer(first), imports);
      await instantiate(importer(first), imports);
      await assert.rejects(instantiate(importer(other), imports), linkError(/must be/));
    }
  });

  test(`so does a ${kind} from another realm`, async () => {
    const imports = { m: { item: runInNewContext(`(${make})()`) } };
    await instantiate(importer(secret), imports);
    await assert.rejects(instantiate(importer(open), imports), linkError(/must be/));
  });

  test(`two instances that start together cannot give one ${kind} two labels`, async () => {
    const imports = { m: { item: make() } };
    const both = await Promise.allSettled([secret, open].map((type) => instantiate(importer(type), imports)));
    assert.deepEqual(both.map(({ status }) => status).sort(), ["fulfilled", "rejected"]);
  });
}

test("no secret passes through a table to a function that takes it for public", async () => {
  const { table, own } = await exportsOf(`(module
    (table (export "table") funcref (elem $branch $keep))
    (func $branch untrusted (param i32) (result i32) (if (result i32) (local.get 0) (then (i32.const 1)) (else (i32.const 2))))
    (func $keep untrusted (param s32) (result s32) (local.get 0))
    (func (export "own") untrusted (param s32 i32) (result s32)
      (call_indirect untrusted (param s32) (result s32) (local.get 0) (local.get 1))))`);
  const { other } = await exportsOf(
    `(module (import "m" "table" (table 2 funcref))
      (func (export "other") untrusted (param s32 i32) (result s32)
        (return_call_indirect untrusted (param s32) (result s32) (local.get 0) (local.get 1))))`,
    { m: { table } },
  );
  for (const call of [own, other]) {
    assert.equal(call(42, 1), 42);
    assert.throws(() => call(42, 0), WebAssembly.RuntimeError);
  }
  assert.equal(table.get(1)(42), 42);
});

test("a plain type cannot imitate the tag of a labelled one", async () => {
  const { call } = await exportsOf(`(module
    (table funcref (elem $imitation))
    (func $imitation (param i32 f64 f64 f64 externref f32))
    (func (export "call") untrusted (call_indirect untrusted (param s32) (s32.const 1) (i32.const 0))))`);
  assert.throws(call, WebAssembly.RuntimeError);
});

test("a module cannot import from its own parts", async () => {
  const text = '(module (import "ctwasm:parts" "memory.1" (memory 1)) (memory secret 1))';
  await assert.rejects(instantiate(text, { "ctwasm:parts": {} }), /reserved/);
});

test("a name is only a name", async () => {
  const text = `(module (import "__proto__" "constructor" (func $f (result i32))) (memory 1) (memory 1)
    (func (export "__proto__") (result i32) (call $f)) (export "toString" (memory 1))
    (export "\\22,\\5c\\00" (memory 0)))`;
  const exports = await exportsOf(text, { ["__proto__"]: { constructor: () => 3 } });
  assert.deepEqual(Object.keys(exports), ["__proto__", "toString", '",\\\0']);
  assert.equal(exports["__proto__"](), 3);
  assert.ok(exports.toString instanceof WebAssembly.Memory);
});
