// Runs an export of a module, with arguments and bytes that are spelled as on the command line.

import { instantiate, validate, vouch, writeSecret, type Interface } from "../src/index.js";

/** The fields of the form. */
export interface Call {
  name: string;
  args: string;
  writes: string;
  read: string;
}

export interface Outcome {
  results: { type: string; value: string }[];
  /** In hex. */
  read?: string;
}

const PAGE_SIZE = 1 << 16;
/** A page shows no more than this in any useful way. */
const MOST_READ = 1 << 16;

export async function run(text: string, call: Call): Promise<Outcome> {
  const module = await validate(text);
  const func = module.exports.find(({ name }) => name === call.name);
  if (func?.kind !== "func") {
    throw new Error("the module exports no such function");
  }
  if ([...func.params, ...func.results].some((type) => type.endsWith("128"))) {
    throw new Error("JavaScript cannot pass or take a vector; go through memory");
  }
  const words = call.args.split(/[\s,]+/).filter((word) => word !== "");
  if (words.length !== func.params.length) {
    throw new Error(`expected an argument for each parameter of ${func.type}`);
  }
  const args = func.params.map((type, index) => argument(words[index] ?? "", type, index + 1));
  const writes = call.writes.split("\n").filter((line) => line.trim() !== "").map(parseWrite);
  const range = call.read.trim() === "" ? undefined : parseRange(call.read);

  const imports = standIns(module);
  const { exports } = (await instantiate(text, imports)).instance;
  const memory = (): WebAssembly.Memory => {
    const items = [...Object.values(imports).flatMap((each) => Object.values(each)), ...Object.values(exports)];
    const first = items.find((item) => item instanceof WebAssembly.Memory);
    if (first === undefined) {
      throw new Error("the module exports no memory");
    }
    return first;
  };
  for (const [address, bytes] of writes) {
    const missing = address + bytes.length - memory().buffer.byteLength;
    memory().grow(Math.max(0, Math.ceil(missing / PAGE_SIZE)));
    writeSecret(memory(), address, bytes);
  }
  const returned = (exports[call.name] as (...values: unknown[]) => unknown)(...args);
  const values = func.results.length > 1 ? (returned as unknown[]) : [returned];
  const results = func.results.map((type, index) => ({ type, value: String(values[index]) }));
  return { results, read: range && hex(memory(), ...range) };
}

/** A fresh memory for each that is imported, and functions that trap. */
function standIns({ imports }: Interface): WebAssembly.Imports {
  const made = Object.create(null) as WebAssembly.Imports;
  for (const { module, name, kind, type } of imports) {
    const items = (made[module] ??= Object.create(null) as WebAssembly.ModuleImports);
    const [initial = 0, maximum] = (type.match(/\b\d+\b/g) ?? []).map(Number);
    if (kind === "memory") {
      items[name] = new WebAssembly.Memory({ initial, maximum });
    } else if (kind === "func") {
      items[name] = vouch(() => {
        throw new WebAssembly.RuntimeError(`the import "${module}" "${name}" was called, and the playground has none`);
      });
    } else {
      throw new Error(`the playground cannot supply the import "${module}" "${name}" ${type}`);
    }
  }
  return made;
}

function argument(word: string, type: string, number: number): unknown {
  const bits = /^[is](32|64)$/.exec(type)?.[1];
  const value = bits ? integer(word, Number(bits)) : type.endsWith("ref") ? reference(word) : float(word);
  if (value === undefined) {
    throw new Error(`argument ${String(number)} is not a valid ${type}`);
  }
  return bits === "32" ? Number(value) : value;
}

/** Signed or unsigned, in decimal or after `0x`. */
function integer(word: string, bits: number): bigint | undefined {
  const [, sign, digits] = /^([+-]?)(\d+|0x[\da-f]+)$/i.exec(word.trim()) ?? [];
  if (digits === undefined) {
    return undefined;
  }
  const value = sign === "-" ? -BigInt(digits) : BigInt(digits);
  return value === BigInt.asIntN(bits, value) || value === BigInt.asUintN(bits, value) ? value : undefined;
}

function float(word: string): number | undefined {
  const value = Number(word.replace(/inf$/, "Infinity"));
  return Number.isNaN(value) && word !== "nan" ? undefined : value;
}

function reference(word: string): null | undefined {
  return word === "null" ? null : undefined;
}

function extent(word: string): number {
  const value = integer(word, 32);
  if (value === undefined || value < 0n) {
    throw new Error("an address or a length is a number from 0 to 2^32 - 1");
  }
  return Number(value);
}

function parseWrite(line: string): [number, Uint8Array] {
  const [, address, form, data = ""] = /^([^=]*)=\s*(hex|text):(.*)$/s.exec(line) ?? [];
  if (address === undefined) {
    throw new Error("a write is ADDRESS=hex:00ff or ADDRESS=text:abc");
  }
  if (form === "text") {
    return [extent(address), new TextEncoder().encode(data)];
  }
  const digits = data.replace(/\s/g, "");
  if (/[^\da-f]/i.test(digits) || digits.length % 2 === 1) {
    throw new Error("hex has two digits for each byte");
  }
  return [extent(address), Uint8Array.from(digits.match(/../g) ?? [], (pair) => parseInt(pair, 16))];
}

function parseRange(text: string): [number, number] {
  const [address, length, ...rest] = text.split(":").map(extent);
  if (address === undefined || length === undefined || length > MOST_READ || rest.length > 0) {
    throw new Error(`a read is ADDRESS:LENGTH, of at most ${String(MOST_READ)} bytes`);
  }
  return [address, length];
}

function hex({ buffer }: WebAssembly.Memory, address: number, length: number): string {
  if (address + length > buffer.byteLength) {
    throw new Error(`the read lies outside the memory, which has ${String(buffer.byteLength)} bytes`);
  }
  return Array.from(new Uint8Array(buffer, address, length), (byte) => byte.toString(16).padStart(2, "0")).join("");
}
