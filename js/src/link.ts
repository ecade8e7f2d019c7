// Checks at link time what stripping loses. The engine checks the rest of each import.

import type { Description, Entry } from "./description.js";

/** How an instance of ours has exported or imported an item. */
const labels = new WeakMap<object, Entry>();
const vouched = new WeakSet<object>();

/**
 * Lets a function satisfy an untrusted import. You promise that its time, its memory accesses and all
 * else that it shows depend on no secret argument. Nothing checks that.
 * @returns The same function.
 */
export function vouch<F extends (...args: never[]) => unknown>(func: F): F {
  if (typeof func !== "function") {
    throw new TypeError("only a function can be vouched for");
  }
  vouched.add(func);
  return func;
}

export type Imports = Record<string, Record<string, unknown>>;

/** A module's imports, each read once, so that the engine gets the very items that were checked. */
export function resolve({ imports }: Description, given: WebAssembly.Imports | undefined): Imports {
  const resolved = Object.create(null) as Imports;
  for (const { module, name } of imports) {
    const from: unknown = given?.[module];
    if (!isObject(from)) {
      throw new TypeError(`${show(module, name)}: the imports have no object ${JSON.stringify(module)}`);
    }
    const items = (resolved[module] ??= Object.create(null) as Imports[string]);
    if (!(name in items)) {
      items[name] = (from as Imports[string])[name];
    }
  }
  return resolved;
}

/**
 * Refuses an import whose labels or trust do not match. A memory or a global that JavaScript made has
 * no label yet, and takes that of its first import. It keeps that even if the engine then fails, by
 * when another instance may rely on it.
 */
export function claim({ imports }: Description, resolved: Imports): void {
  const claimed = new Map<object, Entry>();
  for (const wanted of imports) {
    const item = resolved[wanted.module]?.[wanted.name];
    if (!isObject(item) || (wanted.kind === "global" && holdsReference(wanted))) {
      continue;
    }
    const known = labels.get(item) ?? claimed.get(item);
    const fault = known ? mismatch(known, wanted) : lacksVouching(item, wanted);
    if (fault !== undefined) {
      throw new WebAssembly.LinkError(`${show(wanted.module, wanted.name)} must be ${wanted.type}, ${fault}`);
    }
    if (!known && (wanted.kind === "memory" || wanted.kind === "global")) {
      claimed.set(item, wanted);
    }
  }
  claimed.forEach((entry, item) => labels.set(item, entry));
}

function lacksVouching(item: object, wanted: Entry): string | undefined {
  const lacks = wanted.untrusted && !vouched.has(item);
  return lacks ? "and a function from outside is untrusted only after `vouch(func)`" : undefined;
}

/** Any object is a value for a global that holds a reference, and no reference has a label. */
function holdsReference({ type }: Entry): boolean {
  return type.includes("ref");
}

function mismatch(known: Entry, wanted: Entry): string | undefined {
  const matches = wanted.kind === "func" ? known.type === wanted.type : known.secret === wanted.secret;
  return matches ? undefined : `and is ${known.type}`;
}

/** Notes the labels of an instance's exports, for those that will import them. */
export function publish(description: Description, exports: WebAssembly.Exports): void {
  for (const entry of description.exports) {
    const item = exports[entry.name];
    if (item !== undefined) {
      labels.set(item, entry);
    }
  }
}

/** Whether an instance of ours uses a memory. */
export function isLinked(memory: WebAssembly.Memory): boolean {
  return labels.has(memory);
}

function isObject(value: unknown): value is object {
  return Object(value) === value;
}

function show(module: string, name: string): string {
  return `import ${JSON.stringify(module)} ${JSON.stringify(name)}`;
}
