// `validate`, `assemble`, `print`, `strip` and `infer`: each is a command of the command line.

import { Command } from "./commands.js";
import { LeakError, type Diagnostic, type LeakSource } from "./errors.js";
import type { Interface } from "./interface.js";
import { checkOptions, type Options } from "./options.js";
import { read, type Source } from "./source.js";

/** A function by its name or its index, and the number of one of its parameters, from 0. */
export type Parameter = readonly [func: string | number, parameter: number];

export function parameters(list: readonly Parameter[] = []): string[] {
  return list.map((parameter) => parameter.join(":"));
}

type InterfaceJson = Omit<Interface, "trustedFunctions"> & { trusted_functions: number };

function toInterface(json: InterfaceJson): Interface {
  const { functions, trusted_functions: trustedFunctions, imports, exports, declassifications } = json;
  return { functions, trustedFunctions, imports, exports, declassifications };
}

/**
 * Checks a module against every rule, and gives its interface.
 * @throws {CtwasmError} If it breaks one.
 */
export async function validate(source: Source, options: Options = {}): Promise<Interface> {
  checkOptions(options);
  const command = new Command("check", await read(source), options).flags({ json: true });
  await command.attempt();
  command.expectSuccess();
  const [[report]] = command.json() as [[InterfaceJson]];
  return toInterface(report);
}

/**
 * Validates a module, and gives it in the binary format with its labels and names.
 * @throws {CtwasmError} If it is not valid.
 */
export async function assemble(source: Source, options: Options = {}): Promise<Uint8Array<ArrayBuffer>> {
  checkOptions(options);
  const command = new Command("assemble", await read(source), options);
  const output = command.addFile();
  await command.flags({ output }).attempt();
  command.expectSuccess();
  return command.read(output);
}

/**
 * Validates a module, and gives it in the text format.
 * @throws {CtwasmError} If it is not valid.
 */
export async function print(source: Source, options: Options = {}): Promise<string> {
  checkOptions(options);
  const command = new Command("print", await read(source), options);
  await command.attempt();
  command.expectSuccess();
  return command.text();
}

export interface StripOptions extends Options {
  /** Also warn of each way in which the host can reach a secret. */
  paranoid?: boolean;
  /** Rewrite wide arithmetic with 64-bit operations, for engines that lack it. */
  lowerWideArithmetic?: boolean;
}

export interface Stripped {
  /** Plain WebAssembly. */
  bytes: Uint8Array<ArrayBuffer>;
  /** Each guarantee that was lost with the labels. */
  warnings: Diagnostic[];
}

/**
 * Validates a module, and converts it to plain WebAssembly.
 * @throws {CtwasmError} If it is not valid.
 */
export async function strip(source: Source, options: StripOptions = {}): Promise<Stripped> {
  checkOptions(options, ["paranoid", "lowerWideArithmetic"]);
  const command = new Command("strip", await read(source), options);
  const output = command.addFile();
  command.flags({ output, all: true, paranoid: options.paranoid });
  await command.flags({ "lower-wide-arithmetic": options.lowerWideArithmetic }).attempt();
  command.expectSuccess();
  return { bytes: command.read(output), warnings: command.diagnostics };
}

export interface InferOptions extends Options {
  /** Parameters that must be secret. */
  secret?: readonly Parameter[];
  /** Parameters that must be public. */
  public?: readonly Parameter[];
  /** Parameters that point to public input. */
  publicData?: readonly Parameter[];
  /** The indices of memories to leave public. */
  publicMemory?: readonly number[];
  /** Functions, or places as `FILE:LINE`, in which a secret may steer a branch or an address. */
  declassify?: readonly string[];
  /** Keep only these exported functions, and what they reach. */
  exports?: readonly string[];
  /** Assume that nothing writes the module's read-only data. */
  assumeConstantData?: boolean;
  /** Assume that a stack frame is written only through addresses derived from it. */
  assumePrivateStack?: boolean;
  /** Refuse a module that would need a public twin. */
  static?: boolean;
}

const INFER_OPTIONS: (keyof InferOptions)[] = [
  "secret",
  "public",
  "publicData",
  "publicMemory",
  "declassify",
  "exports",
  "assumeConstantData",
  "assumePrivateStack",
  "static",
];

export interface Inferred {
  /** The labelled module. */
  bytes: Uint8Array<ArrayBuffer>;
  interface: Interface;
  /** How many loads are checked at run time. Unless that is 0, write with `writeSecret` and `writePublic`. */
  checkedLoads: number;
  notes: string[];
  warnings: string[];
}

type InferJson =
  | { labelled: false; sources: LeakSource[] }
  | (InterfaceJson & { labelled: true; checked_loads: number; notes: string[]; warnings: string[] });

/**
 * Labels a plain module as secret as the rules allow.
 * @throws {LeakError} If it leaks.
 * @throws {CtwasmError} If it is not valid, or an option does not fit it.
 */
export async function infer(source: Source, options: InferOptions = {}): Promise<Inferred> {
  checkOptions(options, INFER_OPTIONS);
  const command = new Command("infer", await read(source), options);
  const output = command.addFile();
  command.flags({
    output,
    json: true,
    secret: parameters(options.secret),
    public: parameters(options.public),
    "public-data": parameters(options.publicData),
    "public-memory": options.publicMemory,
    declassify: options.declassify,
    export: options.exports,
    "assume-constant-data": options.assumeConstantData,
    "assume-private-stack": options.assumePrivateStack,
    static: options.static,
  });
  await command.attempt();
  const report = (command.json() as InferJson[])[0] ?? command.fail();
  if (!report.labelled) {
    throw new LeakError(command.diagnostics, report.sources);
  }
  const { checked_loads: checkedLoads, notes, warnings } = report;
  return { bytes: command.read(output), interface: toInterface(report), checkedLoads, notes, warnings };
}
