// Instantiates a module that lowering has split. `rust/loader/src/lower` says how, and why.

import type { Description } from "./description.js";
import type { Imports } from "./link.js";
import { instantiatePlain } from "./plain.js";

/** The module name under which the main module imports from its parts. */
const PARTS = "ctwasm:parts";

/** Gives the main module's instance, and all that the labelled module exports. */
export async function instantiateParts(
  description: Description,
  main: WebAssembly.Module,
  parts: readonly WebAssembly.Module[],
  imports: Imports,
): Promise<[WebAssembly.Instance, WebAssembly.Exports]> {
  const offered: Record<string, unknown> = {};
  const all = Object.assign(Object.create(null), imports, { [PARTS]: offered }) as WebAssembly.Imports;
  for (const part of parts) {
    Object.assign(offered, (await instantiatePlain(part, all)).exports);
  }
  const memory = (index: number): WebAssembly.Memory => offered[`memory.${String(index)}`] as WebAssembly.Memory;
  for (let index = 0; index < description.constants; index++) {
    const name = `constant.${String(index)}`;
    offered[name] = (offered[name] as () => unknown)();
  }
  for (const [to, from] of description.copies) {
    offered[`copy.${String(to)}.${String(from)}`] = copier(memory(to), memory(from));
  }

  const instance = await instantiatePlain(main, all);
  const exports = Object.create(null) as WebAssembly.Exports;
  for (const { name, index } of description.exports) {
    exports[name] = instance.exports[name] ?? memory(index);
  }
  return [instance, exports];
}

/** `memory.copy` between two memories, which two imports may have made the same. */
function copier(to: WebAssembly.Memory, from: WebAssembly.Memory) {
  return (target: number, source: number, length: number): void => {
    const [at, start, count] = [target >>> 0, source >>> 0, length >>> 0];
    if (at + count > to.buffer.byteLength || start + count > from.buffer.byteLength) {
      throw new WebAssembly.RuntimeError("memory access out of bounds");
    }
    new Uint8Array(to.buffer, at, count).set(new Uint8Array(from.buffer, start, count));
  };
}
