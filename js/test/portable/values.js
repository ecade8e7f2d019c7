// A script's values, as strings of their type and their bits. JavaScript would lose a NaN's bits and
// cannot hold a vector, so a small module passes those.

import { assemble } from "ctwasm";

const erase = (text) => text.replace(/\bs(32|64)\b/g, "i$1").replace(/\bs128\b/g, "v128").replace(" untrusted", "");
const typeOf = ([op]) => erase(op.split(".")[0]);

/** What turns a local of each type into integers. */
const AS_INTEGERS = {
  i32: ["i64.extend_i32_u"],
  i64: [""],
  f32: ["i32.reinterpret_f32 i64.extend_i32_u"],
  f64: ["i64.reinterpret_f64"],
  v128: ["i64x2.extract_lane 0", "i64x2.extract_lane 1"],
};

const isDirect = (type) => !["f32", "f64", "v128"].includes(type);

function toJavaScript(constant) {
  const [op, word] = constant;
  if (op.startsWith("ref.")) {
    return op === "ref.null" ? null : `extern ${word}`;
  }
  const magnitude = BigInt(word.replace(/[-+_]/g, ""));
  const value = word.startsWith("-") ? -magnitude : magnitude;
  return typeOf(constant) === "i32" ? Number(BigInt.asIntN(32, value)) : value;
}

function show(type, value) {
  if (type === "i32" || type === "i64") {
    return `${type} ${BigInt.asUintN(type === "i32" ? 32 : 64, BigInt(value)).toString(16)}`;
  }
  return `ref ${typeof value === "function" ? "func" : value}`;
}

/** The values that `code` leaves, which may use `item` by the type `imported`. */
async function evaluate(types, code, imported, item) {
  const reads = types.flatMap((type, index) => AS_INTEGERS[type].map((op) => `local.get ${index} ${op}`));
  const sets = types.map((_, index) => `local.set ${index}`).reverse();
  const text = `(module ${imported ? `(import "" "item" ${imported})` : ""}
    (func (export "run") (result ${"i64 ".repeat(reads.length)}) (local ${types.join(" ")})
      ${code} ${sets.join(" ")} ${reads.join(" ")}))`;
  const module = new WebAssembly.Module(await assemble(erase(text)));
  const integers = [new WebAssembly.Instance(module, { "": { item } }).exports.run()].flat();
  const take = () => BigInt.asUintN(64, integers.shift()).toString(16);
  return types.map((type) => `${type} ${AS_INTEGERS[type].map(take).join(" ")}`);
}

/** Calls a function, or reads a global, that a module's interface describes as `entry`. */
export async function perform(entry, item, args) {
  if (entry.kind === "global") {
    const type = /(\w+)\)+$/.exec(erase(entry.type))[1];
    return isDirect(type) ? [show(type, item.value)] : evaluate([type], "global.get 0", entry.type, item);
  }
  const [params, results] = [entry.params.map(erase), entry.results.map(erase)];
  if (![...params, ...results].every(isDirect)) {
    return evaluate(results, `${args.map(({ text }) => text).join(" ")} call 0`, entry.type, item);
  }
  const returned = item(...args.map(toJavaScript));
  return results.map((type, index) => show(type, results.length > 1 ? returned[index] : returned));
}

export function isNaNOf(kind, value) {
  const [type, bits] = value.split(" ");
  const [quiet, magnitude] = type === "f32" ? [0x7fc00000n, 31] : [0x7ff8n << 48n, 63];
  const unsigned = BigInt.asUintN(magnitude, BigInt(`0x${bits}`));
  return kind === "canonical" ? unsigned === quiet : (unsigned & quiet) === quiet;
}

export async function matches(expected, value) {
  const [type, nan] = [typeOf(expected), /^nan:(canonical|arithmetic)$/.exec(expected[1])?.[1]];
  if (nan) {
    return value.startsWith(type) && isNaNOf(nan, value);
  }
  if (expected[0] === "ref.func") {
    return value === "ref func";
  }
  return value === (isDirect(type) ? show(type, toJavaScript(expected)) : (await evaluate([type], expected.text))[0]);
}
