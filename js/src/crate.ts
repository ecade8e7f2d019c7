// Loads a Rust crate of this package when it is first needed.

import { open } from "./source.js";

/** What wasm-bindgen writes for each. */
interface Bindings {
  default(options: { module_or_path: Response }): Promise<unknown>;
  initSync(options: { module: WebAssembly.Module }): unknown;
  __wbg_reset_state(): void;
}

/** Calls `work` with the crate's functions, once they are there. */
export type Crate<B> = <T>(work: (bindings: B) => T) => Promise<T>;

export function crate<B extends Bindings>(bindings: () => Promise<B>, binary: () => URL): Crate<B> {
  const load = async (): Promise<B> => {
    const [loaded, module] = await Promise.all([bindings(), open(binary())]);
    if (ArrayBuffer.isView(module)) {
      // The other way mentions `Response`, at which Node loads its HTTP client.
      loaded.initSync({ module: await WebAssembly.compile(module as BufferSource) });
    } else {
      await loaded.default({ module_or_path: module });
    }
    return loaded;
  };
  let loading: Promise<B> | undefined;

  return async (work) => {
    loading ??= load().catch((error: unknown) => {
      loading = undefined;
      throw error;
    });
    const loaded = await loading;
    try {
      return work(loaded);
    } catch (error) {
      if (!(error instanceof WebAssembly.RuntimeError || error instanceof RangeError)) {
        throw error;
      }
      // Rust has aborted, and its heap may be in any state.
      loaded.__wbg_reset_state();
      throw new Error("ctwasm has run out of memory, or met a fault of its own", { cause: error });
    }
  };
}
