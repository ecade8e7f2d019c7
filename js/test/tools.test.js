// `validate`, `assemble`, `print`, `strip`, `infer` and `trace`.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { compiledC, ctwasm, installed, project, repositoryText } from "./support/project.js";

const { CtwasmError, LeakError, assemble, infer, print, strip, trace, validate } = ctwasm;
const example = (name) => repositoryText(`docs/examples/${name}.wat`);
const failure = (promise) => promise.then(() => assert.fail("it succeeded"), (error) => error);

test("validate gives the interface", async () => {
  const { trustedFunctions, exports, declassifications } = await validate(example("tag-declassified"));
  assert.equal(trustedFunctions, 1);
  assert.deepEqual(exports[0], { kind: "memory", name: "memory", secret: true, type: "(memory secret 1)" });
  assert.deepEqual(declassifications.map(({ name, line }) => [name, line]), [["equal", 8]]);
});

test("a diagnostic has the place of the fault and of its cause, as an editor counts", async () => {
  const line = "(;𝒌é;) (func (param s32) (if (local.get 0) (then)))";
  const error = await failure(validate(`(module\r\n${line})`, { name: "key.wat" }));
  assert.ok(error instanceof CtwasmError && error.kind === "rejected");
  const [{ severity, file, spans, rendered }] = error.diagnostics;
  const marked = spans.map(({ start, end }) => [start.line, line.slice(start.column - 1, end.column - 1)]);
  assert.deepEqual([severity, file, marked], ["error", "key.wat", [[2, "if"], [2, "local.get"]]]);
  assert.match(rendered, /^error: .*\n *--> key\.wat:2:/);
});

test("a name that the command line would read as something else is only a name", async () => {
  for (const name of ["sample:tea", "-", "--json", "", "file 1"]) {
    assert.deepEqual(await assemble(example("max"), { name }), await assemble(example("max")));
  }
});

test("the policy and the features apply", async () => {
  await assert.rejects(validate(example("tag-declassified"), { requireUntrusted: true }), /trusted/);
  await assert.rejects(validate("(module (memory 1) (memory 1))", { features: "1.0" }), CtwasmError);
  await assert.rejects(validate("(module)", { features: "2.0" }), TypeError);
});

test("what is printed assembles to the same bytes", async () => {
  const bytes = await assemble(installed("ctwasm/samples/nacl.wasm"));
  assert.deepEqual(await assemble(await print(bytes)), bytes);
});

test("strip gives a plain module, and says what was lost", async () => {
  const { bytes, warnings } = await strip(example("max"));
  assert.equal((await WebAssembly.instantiate(bytes)).instance.exports.max(4, -9), 4);
  assert.deepEqual(warnings, []);
  const [warning] = (await strip(example("tag-fixed"), { paranoid: true })).warnings;
  assert.deepEqual([warning.severity, /secret memory/.test(warning.message)], ["warning", true]);
  assert.ok(WebAssembly.validate((await strip(installed("ctwasm/samples/nacl.wasm"), { lowerWideArithmetic: true })).bytes));
});

test("infer labels a module as its options say", async () => {
  const add = '(module (func (export "add") (param i32 i32) (result i32) (i32.add (local.get 0) (local.get 1))))';
  const params = async (options) => (await infer(add, options)).interface.exports[0].params;
  assert.deepEqual(await params(), ["s32", "s32"]);
  assert.deepEqual(await params({ public: [["add", 1]] }), ["s32", "i32"]);
  assert.equal((await failure(infer(add, { secret: [["absent", 0]] }))).kind, "usage");
  await assert.rejects(infer(add, { secret: [["add", -1]] }), TypeError);
  assert.equal((await infer(example("tag-plain"), { declassify: ["equal"] })).interface.trustedFunctions, 1);
});

test("infer gives the chain of each leak", async () => {
  const error = await failure(infer(example("tag-plain"), { name: "tag.wat" }));
  assert.ok(error instanceof LeakError);
  const { steps } = error.sources[0].leaks[0];
  assert.deepEqual([steps.at(-1).file, steps.at(-1).line, steps.at(-1).function], ["tag.wat", 8, "equal"]);
  assert.equal(error.diagnostics[0].spans[0].start.line, 8);
});

test("trace carries out steps, and finds no leak in SHA-256", async () => {
  const steps = [
    { write: 65600, bytes: Buffer.from("abc") },
    { invoke: "sha256", args: [65536, 65600, 3] },
    { read: 65536, length: 32 },
  ];
  const { leaks, error, reads, results } = await trace(compiledC("sha256"), steps);
  assert.deepEqual([leaks, error, results], [[], null, [[]]]);
  assert.deepEqual(Buffer.from(reads[0]), createHash("sha256").update("abc").digest());
});

test("trace reports a leak with its origin, and what was observed", async () => {
  const steps = [{ write: 0, bytes: new Uint8Array(32) }, { invoke: "equal", args: [0, 16] }];
  const { leaks, results, observed, observations, diagnostics } = await trace(example("tag-plain"), steps, { observe: true });
  const origin = { kind: "write", address: 0, length: 32 };
  assert.deepEqual(leaks.map((leak) => [leak.instruction, leak.line, leak.count, leak.origin]), [["if", 8, 16, origin]]);
  assert.deepEqual([results, observed.length, diagnostics[0].line], [[["1"]], observations, 8]);
});

test("trace links modules, stops at its limits, and refuses a step that does not fit", async () => {
  const main = `(module (import "lib" "max" (func $max untrusted (param s32 s32) (result s32)))
    (func (export "f") (result s32) (call $max (s32.const 1) (s32.const 2))) (func (export "spin") (loop (br 0))))`;
  const run = (invoke, options) => trace(main, [{ invoke }], { preload: { lib: example("max") }, ...options });
  assert.deepEqual((await run("f")).results, [["2"]]);
  assert.match((await run("spin", { maxInstructions: 1000 })).error, /1000 instructions/);
  assert.match((await run("spin", { timeout: 0.05 })).error, /timed out/);
  assert.equal((await failure(run("absent"))).kind, "usage");
  await assert.rejects(trace(main, []), /unknown import "lib" "max"/);
});

test("each example of the README prints what its last comment says", () => {
  const examples = [...repositoryText("js/README.md").matchAll(/```js\n(.*?)\/\/ ([^\n]*\n)```/gs)];
  assert.equal(examples.length, 3);
  for (const [, program, output] of examples) {
    assert.equal(execFileSync(process.execPath, ["--input-type=module", "-e", program], { cwd: project, encoding: "utf8" }), output);
  }
});

test("npx finds the command", () => {
  const npx = (...args) => execFileSync("npx", ["--no", "--", "ctwasm", ...args], { cwd: project, encoding: "utf8", stdio: "pipe" });
  assert.match(npx("check", "sample:tea"), /^sample:tea: valid/);
  assert.equal(npx("--version"), `ctwasm ${JSON.parse(repositoryText("js/package.json")).version}\n`);
  assert.throws(() => npx("run", "sample:tea"), { status: 2, stderr: /native `ctwasm-jit`/ });
});

test("a project in TypeScript sees the types", () => {
  const tsc = fileURLToPath(import.meta.resolve("typescript/bin/tsc"));
  const flags = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2022", "typed.ts"];
  assert.equal(execFileSync(process.execPath, [tsc, ...flags], { cwd: project, encoding: "utf8" }), "");
});
