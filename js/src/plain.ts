// Compiles and instantiates plain WebAssembly. A small module gets both at once: on few cores, the
// engine's background work would wait until our own code has been optimised.

import type { Bytes } from "./source.js";

/** The size up to which either takes a few milliseconds. */
const SMALL = 1 << 18;

const small = new WeakSet<WebAssembly.Module>();

export async function compilePlain(bytes: Bytes): Promise<WebAssembly.Module> {
  if (bytes.length <= SMALL) {
    try {
      const module = new WebAssembly.Module(bytes);
      small.add(module);
      return module;
    } catch {
      // An older browser allows its main thread less. Any other error comes again below.
    }
  }
  return WebAssembly.compile(bytes);
}

export async function instantiatePlain(module: WebAssembly.Module, imports: WebAssembly.Imports): Promise<WebAssembly.Instance> {
  return small.has(module) ? new WebAssembly.Instance(module, imports) : WebAssembly.instantiate(module, imports);
}
