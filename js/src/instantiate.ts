// `compile` and `instantiate`: CT-Wasm on the engine's own compiler.

import { crate } from "./crate.js";
import type { Description } from "./description.js";
import { hasExtendedConst, hasMultiMemory, hasWideArithmetic } from "./engine.js";
import { CtwasmError, type Diagnostic } from "./errors.js";
import { claim, publish, resolve } from "./link.js";
import { checkOptions, type Options } from "./options.js";
import { instantiateParts } from "./parts.js";
import { compilePlain } from "./plain.js";
import { isBinary, read, type Bytes, type Source } from "./source.js";
import { assemble } from "./tools.js";
import { attach, checkSharing, reserve } from "./twin.js";

const loader = crate(
  () => import("../wasm/loader.js"),
  () => new URL("../wasm/loader_bg.wasm", import.meta.url),
);

/** What each of our modules needs besides itself. */
const compiled = new WeakMap<WebAssembly.Module, { description: Description; parts: WebAssembly.Module[] }>();

/**
 * Validates a module, strips it, lowers what this engine lacks, and has the engine compile it.
 * Only `instantiate` of this package checks the imports of the result.
 * @throws {WebAssembly.CompileError} If it is not valid. Its `cause` is a {@link CtwasmError}.
 */
export async function compile(source: Source, options: Options = {}): Promise<WebAssembly.Module> {
  checkOptions(options);
  const [description, [main, ...rest]] = await prepare(source, options).catch((error: unknown) => {
    throw error instanceof CtwasmError ? Object.assign(new WebAssembly.CompileError(error.message), { cause: error }) : error;
  });
  const [module, ...parts] = await Promise.all([compilePlain(main), ...rest.map(compilePlain)]);
  compiled.set(module, { description, parts });
  return module;
}

/** The description, and then the plain module and its parts. */
async function prepare(source: Source, options: Options): Promise<[Description, [Bytes, ...Bytes[]]]> {
  const [given] = await Promise.all([read(source), loader(() => undefined)]);
  const bytes = isBinary(given) ? given : await assemble(given, options);
  return loader((bindings) => {
    let prepared;
    try {
      const [only1, untrusted] = [options.features === "1.0", Boolean(options.requireUntrusted)];
      prepared = bindings.prepare(bytes, only1, untrusted, hasWideArithmetic(), hasMultiMemory(), hasExtendedConst());
    } catch (error) {
      if (typeof error !== "string") {
        throw error;
      }
      const blank = { severity: "error", file: options.name ?? "module", line: null, offset: null, spans: [], notes: [], help: [] };
      throw new CtwasmError("rejected", [{ ...blank, ...(JSON.parse(error) as Diagnostic) }]);
    }
    const description = JSON.parse(prepared.description()) as Description;
    const modules = Array.from({ length: 1 + description.parts }, (_, index) => prepared.take(index));
    prepared.free();
    return [description, modules as [Bytes, ...Bytes[]]];
  });
}

/**
 * As `WebAssembly.instantiate`, for CT-Wasm in text or binary.
 * @throws {WebAssembly.CompileError} As {@link compile} does.
 * @throws {WebAssembly.LinkError} If an import does not fit, in its type, its labels or its trust.
 */
export function instantiate(
  source: Source,
  imports?: WebAssembly.Imports,
  options?: Options,
): Promise<WebAssembly.WebAssemblyInstantiatedSource>;
/** Makes another instance of a module from {@link compile} or `instantiate`. */
export function instantiate(
  module: WebAssembly.Module,
  imports?: WebAssembly.Imports,
  options?: Pick<Options, "requireUntrusted">,
): Promise<WebAssembly.Instance>;
export async function instantiate(
  source: Source | WebAssembly.Module,
  imports?: WebAssembly.Imports,
  options: Options = {},
): Promise<WebAssembly.WebAssemblyInstantiatedSource | WebAssembly.Instance> {
  if (source instanceof WebAssembly.Module) {
    checkOptions(options);
    return link(source, imports, options);
  }
  const module = await compile(source, options);
  return { module, instance: await link(module, imports, options) };
}

async function link(
  module: WebAssembly.Module,
  imports: WebAssembly.Imports | undefined,
  options: Options,
): Promise<WebAssembly.Instance> {
  const ours = compiled.get(module);
  if (ours === undefined) {
    throw new TypeError("ctwasm has not checked this WebAssembly.Module; give its bytes instead");
  }
  const { description, parts } = ours;
  if (options.requireUntrusted && description.hasTrusted) {
    throw new WebAssembly.LinkError("the module has a trusted function, and `requireUntrusted` allows none");
  }

  // Nothing is awaited until the imports are claimed, so two instances cannot both take one memory.
  const resolved = resolve(description, imports);
  checkSharing(description, resolved);
  claim(description, resolved);
  reserve(description, resolved);
  const [instance, exports] = await instantiateParts(description, module, parts, resolved);

  attach(description, resolved, exports);
  publish(description, exports);
  if (parts.length > 0 || description.twin) {
    Object.defineProperty(instance, "exports", { value: Object.freeze(exports) });
  }
  return instance;
}
