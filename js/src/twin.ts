// Keeps the public twin of an inferred module in step with what the host does, as `docs/twin.md` asks.

import type { Description } from "./description.js";
import { isLinked, type Imports } from "./link.js";
import { view } from "./source.js";

const PAGE_SIZE = 1 << 16;
const SECRET = 0xff;
/** What the global `fault` holds if the twin could not grow. Anything else but 0 ends in an address. */
const NO_ROOM = 2n << 32n;

type Func = (...args: unknown[]) => unknown;

class Twin {
  constructor(
    /** Absent if the host cannot reach it. */
    private readonly memory: WebAssembly.Memory | undefined,
    private readonly values: WebAssembly.Memory,
    private readonly marks: WebAssembly.Memory,
    private readonly fault: WebAssembly.Global,
  ) {}

  /** Follows a `grow` by the host. */
  catchUp(): void {
    const size = this.memory?.buffer.byteLength ?? 0;
    for (const part of [this.marks, this.values]) {
      if (part.buffer.byteLength < size) {
        part.grow((size - part.buffer.byteLength) / PAGE_SIZE);
      }
    }
  }

  noteWrite(address: number, bytes: Uint8Array, isSecret: boolean): void {
    if (!isSecret) {
      new Uint8Array(this.values.buffer).set(bytes, address);
    }
    new Uint8Array(this.marks.buffer, address, bytes.length).fill(isSecret ? SECRET : 0);
  }

  guard(func: Func): Func {
    const guarded: Func = (...args) => {
      this.catchUp();
      try {
        return func(...args);
      } catch (error) {
        throw this.settle(error);
      }
    };
    return Object.defineProperty(guarded, "length", { value: func.length });
  }

  /** The true cause of an error that has ended a call. */
  private settle(error: unknown): unknown {
    const fault = this.fault.value as bigint;
    if (fault !== 0n) {
      this.fault.value = 0n;
      return new WebAssembly.RuntimeError(
        fault === NO_ROOM
          ? "memory 0 has grown, and its public twin could not"
          : `a load that must be public found a secret byte, at address ${String(BigInt.asUintN(32, fault))}`,
      );
    }
    // Any other trap may have come between some stores and their marks.
    if (isTrap(error) && !/unreachable/i.test(error.message)) {
      new Uint8Array(this.marks.buffer).fill(SECRET);
    }
    return error;
  }
}

/** Engines report a full stack as they do in JavaScript, and Firefox has a class of its own for that. */
function isTrap(error: unknown): error is Error {
  return (
    error instanceof WebAssembly.RuntimeError ||
    error instanceof RangeError ||
    (error instanceof Error && error.name === "InternalError")
  );
}

/** By its memory. It is `null` while the instance starts, when its exports are not to be had yet. */
const twins = new WeakMap<WebAssembly.Memory, Twin | null>();

/** What a module is given for its imported memories, by their indices. The engine checks that they are memories. */
function importedMemories({ imports }: Description, resolved: Imports): (WebAssembly.Memory | undefined)[] {
  const items = imports.filter(({ kind }) => kind === "memory").map(({ module, name }) => resolved[module]?.[name]);
  return items.map((item) => (item && typeof item === "object" ? (item as WebAssembly.Memory) : undefined));
}

/** Refuses imports with which some instance's writes would pass a twin by. */
export function checkSharing(description: Description, resolved: Imports): void {
  const memories = importedMemories(description, resolved);
  const [first] = memories;
  if (memories.some((memory) => memory && twins.has(memory)) || (description.twin && first && isLinked(first))) {
    throw new WebAssembly.LinkError(
      "a memory that has a public twin cannot be shared between instances; `infer` with `static` adds none",
    );
  }
}

/** Keeps an imported memory for the twin that it is about to get. */
export function reserve(description: Description, resolved: Imports): void {
  const [memory] = importedMemories(description, resolved);
  if (description.twin && memory) {
    twins.set(memory, null);
  }
}

/** Ties a new instance's twin to its memory, and puts a guard around each function in `exports`. */
export function attach(description: Description, resolved: Imports, exports: WebAssembly.Exports): void {
  if (!description.twin) {
    return;
  }
  const exported = description.exports.find(({ kind, index }) => kind === "memory" && index === 0);
  const memory = exported ? (exports[exported.name] as WebAssembly.Memory) : importedMemories(description, resolved)[0];
  const { values, marks, fault } = description.twin;
  const twin = new Twin(
    memory,
    exports[values] as WebAssembly.Memory,
    exports[marks] as WebAssembly.Memory,
    exports[fault] as WebAssembly.Global,
  );
  if (memory) {
    twins.set(memory, twin);
  }
  for (const { name, kind } of description.exports) {
    if (kind === "func") {
      exports[name] = twin.guard(exports[name] as Func);
    }
  }
}

function write(memory: WebAssembly.Memory, address: number, bytes: Uint8Array, isSecret: boolean): void {
  const size = memory.buffer.byteLength;
  if (!Number.isInteger(address) || address < 0 || address + bytes.length > size) {
    const range = `${String(address)}..${String(address + bytes.length)}`;
    throw new RangeError(`bytes ${range} lie outside the memory, which has ${String(size)}`);
  }
  const twin = twins.get(memory);
  if (twin === null) {
    throw new Error("a memory that has a public twin cannot be written until its instance has started");
  }
  twin?.catchUp();
  // The twin comes first, since `bytes` may lie in the memory and be overwritten.
  twin?.noteWrite(address, bytes, isSecret);
  new Uint8Array(memory.buffer).set(bytes, address);
}

/**
 * Writes secret bytes, such as a key or a message, to any memory. A module from `infer` may compute
 * with stale bytes after a write through `memory.buffer`, and never after this one.
 */
export function writeSecret(memory: WebAssembly.Memory, address: number, bytes: ArrayBuffer | ArrayBufferView): void {
  write(memory, address, view(bytes), true);
}

/** Writes bytes that are no secret, such as a length or a public key. A module from `infer` may branch on them. */
export function writePublic(memory: WebAssembly.Memory, address: number, bytes: ArrayBuffer | ArrayBufferView): void {
  write(memory, address, view(bytes), false);
}
