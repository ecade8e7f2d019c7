// The options that every function takes.

export interface Options {
  /** Refuse a module in which any function, defined or imported, is trusted. */
  requireUntrusted?: boolean;
  /** The part of the language that a module may use. */
  features?: "all" | "1.0";
  /** What diagnostics call the module. */
  name?: string;
}

const COMMON = ["requireUntrusted", "features", "name"];

/** Refuses what it does not know, so that a misspelt policy is not taken for none. */
export function checkOptions(options: Options, own: readonly string[] = []): void {
  const unknown = Object.keys(options).find((key) => !COMMON.includes(key) && !own.includes(key));
  if (unknown !== undefined) {
    throw new TypeError(`there is no option ${JSON.stringify(unknown)}`);
  }
  if (!["all", "1.0", undefined].includes(options.features)) {
    throw new TypeError('`features` is neither "all" nor "1.0"');
  }
}
