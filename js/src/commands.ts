// Runs the commands of the native `ctwasm-jit`, which are compiled into the package.

import { crate } from "./crate.js";
import { CtwasmError, type Diagnostic } from "./errors.js";
import type { Options } from "./options.js";
import type { Bytes } from "./source.js";

/** What a command asks of its system. A method that fails throws a string, which is the reason. */
export interface Host {
  /** Whether diagnostics go to `collect` as JSON, in place of `say`. */
  readonly collects: boolean;
  read(path: string, most: number): Uint8Array;
  size(path: string): number;
  write(path: string, contents: Uint8Array, isPrivate: boolean): void;
  createFolder(path: string): void;
  print(bytes: Uint8Array): void;
  say(text: string): void;
  collect(diagnostic: string): void;
}

const tools = crate(
  () => import("../wasm/tools.js"),
  () => new URL("../wasm/tools_bg.wasm", import.meta.url),
);

/** Gives the exit code. */
export function run(host: Host, args: string[]): Promise<number> {
  return tools((bindings) => bindings.run(host, args));
}

/** The values of flags by their names. `true` is a flag without one, and a list repeats its flag. */
export type Flags = Record<string, boolean | number | string | readonly (number | string)[] | undefined>;

/** One command, whose files and streams are in memory. */
export class Command implements Host {
  readonly collects = true;
  readonly diagnostics: Diagnostic[] = [];
  readonly #args: string[];
  readonly #file: string;
  readonly #files = new Map<string, Bytes>();
  readonly #decoder = new TextDecoder();
  #printed = "";
  #said = "";
  #exit = 0;

  constructor(command: string, module: Bytes, options: Options) {
    this.#args = [command];
    this.#file = this.addFile(module, options.name ?? "module");
    this.flags({ "require-untrusted": Boolean(options.requireUntrusted), features: options.features });
  }

  flags(flags: Flags): this {
    for (const [name, value] of Object.entries(flags)) {
      if (typeof value === "boolean" || value === undefined) {
        this.#args.push(...(value ? [`--${name}`] : []));
      } else {
        this.#args.push(...[value].flat().map((each) => `--${name}=${String(each)}`));
      }
    }
    return this;
  }

  /** Gives the new file's path: `name`, unless that is taken or means something else. */
  addFile(contents: Bytes = new Uint8Array(), name = `file ${String(this.#files.size)}`): string {
    let path = name;
    while (this.#files.has(path) || /^(-?$|sample:)/.test(path)) {
      path = `./${path}`;
    }
    this.#files.set(path, contents);
    return path;
  }

  /** Runs it, whatever the outcome. */
  async attempt(): Promise<void> {
    this.#exit = await run(this, [...this.#args, "--", this.#file]);
  }

  /** Throws the diagnostics if it has failed. */
  expectSuccess(): void {
    if (this.#exit !== 0) {
      this.fail();
    }
  }

  fail(): never {
    if (this.diagnostics.length === 0) {
      // The parser of the command line has refused the value of an option.
      throw new TypeError(this.#said.replace(/^error: /, "").split("\n")[0]);
    }
    throw new CtwasmError(this.#exit === 2 ? "usage" : "rejected", this.diagnostics);
  }

  /** What it has printed, as a value of JSON for each line. */
  json(): unknown[] {
    const lines = this.#printed.split("\n").filter((line) => line !== "");
    return lines.map((line) => JSON.parse(line) as unknown);
  }

  text(): string {
    return this.#printed;
  }

  read(path: string): Bytes {
    const contents = this.#files.get(path);
    if (contents === undefined) {
      throw new Error(`no file is called ${path}`);
    }
    return contents;
  }

  size(path: string): number {
    return this.read(path).length;
  }

  write(path: string, contents: Uint8Array): void {
    this.#files.set(path, contents.slice());
  }

  createFolder(): void {
    // A path is only a name here.
  }

  print(bytes: Uint8Array): void {
    this.#printed += this.#decoder.decode(bytes, { stream: true });
  }

  say(text: string): void {
    this.#said += text;
  }

  collect(diagnostic: string): void {
    this.diagnostics.push(JSON.parse(diagnostic) as Diagnostic);
  }
}
