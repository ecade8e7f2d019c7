// Runs the known answers of `tests/tests/convert/vectors.txt`, in Node or in a page.

import { instantiate, writeSecret } from "ctwasm";

const START = 65536;

const bytesOf = (hex) => Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
const hexOf = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

/** Gives how many vectors `name` has, and throws at the first that `source` fails. */
export async function runVectors(vectors, name, source) {
  const { module } = await instantiate(source, {}, { requireUntrusted: true });
  const lines = vectors.split("\n").filter((line) => line.startsWith(`${name} `));
  for (const line of lines) {
    const [, func, ...words] = line.split(" ");
    const { exports } = await instantiate(module);
    const args = [];
    let [expected, verdict] = ["", undefined];
    for (const word of words) {
      const [kind, before, after = before] = word.split(":");
      if (kind === "verdict") {
        verdict = Number(before);
      } else if (before === undefined) {
        args.push(Number(word));
      } else {
        args.push(START + expected.length / 2);
        writeSecret(exports.memory, args.at(-1), bytesOf(kind === "out" ? before.replace(/../g, "a5") : before));
        expected += after;
      }
    }
    const result = exports[func](...args);
    if (result !== verdict || hexOf(new Uint8Array(exports.memory.buffer, START, expected.length / 2)) !== expected) {
      throw new Error(`${name} fails a vector of ${func}`);
    }
  }
  return lines.length;
}
