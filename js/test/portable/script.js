// Runs a `.wast` script through `instantiate`, in Node or in a page.

import { compile, instantiate, validate, vouch } from "ctwasm";
import { bytesOf, parse, stringOf } from "./syntax.js";
import { isNaNOf, matches, perform } from "./values.js";

/** The start of a script's message for a trap, and V8's. */
const TRAPS = [
  [/^unreachable/, /^unreachable/],
  [/^integer divide by zero/, /by zero/],
  [/^(integer overflow|invalid conversion)/, /unrepresentable/],
  [/^(out of bounds|undefined|\w+ segment does not fit)/, /out of bounds|invalid table index/],
  [/^(uninitialized|indirect call)/, /null function|signature mismatch/],
  [/^call stack exhausted/, /call stack/],
];

function spectest() {
  const items = {
    memory: new WebAssembly.Memory({ initial: 1, maximum: 2 }),
    table: new WebAssembly.Table({ element: "anyfunc", initial: 10, maximum: 20 }),
    global: 666,
    global_i32: 666,
    global_i64: 666n,
    global_f32: 666.6,
    global_f64: 666.6,
  };
  for (const suffix of ["", "_i32", "_i64", "_f32", "_f64", "_i32_f32", "_f64_f64"]) {
    items[`print${suffix}`] = vouch(() => undefined);
  }
  return items;
}

const takeName = (words) => (typeof words[0] === "string" && words[0].startsWith("$") ? words.shift() : undefined);

function sourceOf(module) {
  const words = module.slice(1);
  const name = takeName(words);
  const isQuoted = words[0] === "binary" || words[0] === "quote";
  return { name, source: isQuoted ? bytesOf(...words.slice(1)) : module.text };
}

async function expectError(attempt, isExpected) {
  const error = await attempt.then(
    () => new Error("it succeeded"),
    (thrown) => (isExpected(thrown) ? undefined : thrown),
  );
  if (error) {
    throw error;
  }
}

function isTrap(error, message) {
  const pattern = TRAPS.find(([start]) => start.test(message))?.[1];
  return (error instanceof WebAssembly.RuntimeError || error instanceof RangeError) && pattern?.test(error.message);
}

class Script {
  imports = { spectest: spectest() };
  /** By name, and the latest under `undefined`. */
  instances = new Map();

  constructor({ features, rewrite = (source) => source }) {
    [this.options, this.rewrite] = [{ features }, rewrite];
  }

  async instantiate(module) {
    const source = await this.rewrite(sourceOf(module).source);
    const { instance } = await instantiate(source, this.imports, this.options);
    return { items: instance.exports, entries: (await validate(source)).exports };
  }

  async perform([, ...words]) {
    const { items, entries } = this.instances.get(takeName(words));
    const name = stringOf(words.shift());
    return perform(entries.find((entry) => entry.name === name), items[name], words);
  }

  async run(directive) {
    const [head, subject, ...rest] = directive;
    const message = typeof rest[0] === "string" && rest[0].startsWith('"') ? stringOf(rest[0]) : "";
    switch (head) {
      case "module": {
        this.instances.delete(undefined);
        const instance = await this.instantiate(directive);
        return this.instances.set(undefined, instance).set(sourceOf(directive).name, instance);
      }
      case "register":
        return (this.imports[stringOf(subject)] = this.instances.get(rest[0]).items);
      case "invoke":
      case "get":
        return this.perform(directive);
      case "assert_return": {
        const values = await this.perform(subject);
        const verdicts = await Promise.all(rest.map((expected, index) => matches(expected, values[index] ?? "")));
        return expect(values, values.length === rest.length && verdicts.every(Boolean));
      }
      case "assert_return_canonical_nan":
      case "assert_return_arithmetic_nan": {
        const values = await this.perform(subject);
        return expect(values, isNaNOf(head.split("_")[2], values[0]));
      }
      case "assert_trap":
      case "assert_exhaustion": {
        const attempt = subject[0] === "module" ? this.instantiate(subject) : this.perform(subject);
        return expectError(attempt, (error) => isTrap(error, message));
      }
      // It must be the validator that refuses, and not the engine.
      case "assert_invalid":
      case "assert_malformed":
        return expectError(compile(sourceOf(subject).source, this.options), (error) => error.cause?.kind === "rejected");
      case "assert_unlinkable":
        return expectError(this.instantiate(subject), (error) => {
          // In 2018 that was a link error, and today it is a trap.
          if (message.endsWith("segment does not fit")) {
            return isTrap(error, message);
          }
          return error instanceof WebAssembly.LinkError || (message === "unknown import" && error instanceof TypeError);
        });
      default:
        throw new Error(`no directive is called ${head}`);
    }
  }
}

function expect(values, isRight) {
  if (!isRight) {
    throw new Error(`got ${values.join(", ")}`);
  }
}

/** Gives the number of assertions that hold, and the line and the reason of each directive that fails. */
export async function runScript(text, options = {}) {
  const [script, report] = [new Script(options), { passed: 0, failed: [] }];
  for (const directive of parse(text)) {
    try {
      await script.run(directive);
      report.passed += Number(directive[0].startsWith("assert_"));
    } catch (error) {
      report.failed.push({ line: directive.line, reason: error.message });
    }
  }
  return report;
}
