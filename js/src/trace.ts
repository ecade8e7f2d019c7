// `trace`: one run in the reference interpreter, and where its secrets show.

import { Command } from "./commands.js";
import type { Diagnostic } from "./errors.js";
import { checkOptions, type Options } from "./options.js";
import { read, view, type Source } from "./source.js";
import { parameters, type Parameter } from "./tools.js";

/** Something to do to an instance. Addresses are those of memory 0, which a write grows if it must. */
export type Step =
  | { write: number; bytes: ArrayBuffer | ArrayBufferView }
  | { writePublic: number; bytes: ArrayBuffer | ArrayBufferView }
  | { invoke: string; args?: readonly (number | bigint | null)[] }
  | { read: number; length: number };

export interface TraceOptions extends Options {
  /** Parameters whose arguments are followed as secrets. */
  secret?: readonly Parameter[];
  /** Modules to instantiate first, by the name that they are imported from. */
  preload?: Record<string, Source>;
  /** Let each imported function that is missing trap when it is called. */
  stubImports?: boolean;
  /** Keep each observation: all that timing can show. */
  observe?: boolean;
  /** Stop a call after this many instructions. */
  maxInstructions?: number;
  /** Stop the run after this many seconds. */
  timeout?: number;
}

const OPTIONS: (keyof TraceOptions)[] = ["secret", "preload", "stubImports", "observe", "maxInstructions", "timeout"];

/** An instruction. The file and the line come from DWARF or the text. */
export interface Place {
  instruction: string;
  module: string;
  function: number;
  name: string | null;
  offset: number;
  file: string | null;
  line: number | null;
}

/** What an instruction shows. A value that may be too wide for a number is in decimal. */
export interface Observation extends Place {
  kind: string;
  value: number | string;
}

/** Where a secret came from. */
export type Origin =
  | { kind: "write"; address: number; length: number }
  | { kind: "argument"; name: string; parameter: number }
  | { kind: "mark"; place: Place | null };

/** An instruction whose observation depended on a secret. */
export interface TracedLeak extends Place {
  kind: string;
  message: string;
  count: number;
  /** From the innermost. */
  callers: Place[];
  origin: Origin;
}

export interface TraceReport {
  leaks: TracedLeak[];
  /** The trap or the limit that ended the run early. */
  error: string | null;
  instructions: number;
  observations: number;
  declassifications: number;
  /** The results of each call that returned, as the command line prints them. */
  results: string[][];
  /** The bytes of each read. Those of one that was not reached are empty. */
  reads: Uint8Array<ArrayBuffer>[];
  /** Empty unless `observe` is set. */
  observed: Observation[];
  diagnostics: Diagnostic[];
}

type Summary = Omit<TraceReport, "results" | "reads" | "observed" | "diagnostics">;

/**
 * Carries out `steps` in the interpreter. A leak or a trap is a part of the report.
 * @throws {CtwasmError} If the module is not valid, or a step or an import does not fit it.
 */
export async function trace(source: Source, steps: readonly Step[], options: TraceOptions = {}): Promise<TraceReport> {
  checkOptions(options, OPTIONS);
  const command = new Command("trace", await read(source), options).flags({
    json: true,
    reveal: true,
    secret: parameters(options.secret),
    "stub-imports": options.stubImports,
    observations: options.observe,
    "max-instructions": options.maxInstructions,
    timeout: options.timeout,
  });
  for (const [name, module] of Object.entries(options.preload ?? {})) {
    command.flags({ preload: `${name}=${command.addFile(await read(module), name)}` });
  }
  const reads = steps.flatMap((step) => addStep(command, step));
  await command.attempt();

  const lines = command.json();
  const summary = (lines.pop() as Summary | undefined) ?? command.fail();
  return {
    ...summary,
    results: lines.filter((line) => Array.isArray(line)) as string[][],
    reads: reads.map((path) => command.read(path)),
    observed: lines.filter((line) => !Array.isArray(line)) as Observation[],
    diagnostics: command.diagnostics,
  };
}

/** Gives the file that the step reads into, if it has one. */
function addStep(command: Command, step: Step): string[] {
  if ("read" in step) {
    const path = command.addFile();
    command.flags({ read: `${String(step.read)}:${String(step.length)}=@${path}` });
    return [path];
  }
  if ("invoke" in step) {
    const args = (step.args ?? []).map((arg) => (Object.is(arg, -0) ? "-0" : String(arg)));
    command.flags({ invoke: `${step.invoke}(${args.join(", ")})` });
    return [];
  }
  if (!("bytes" in step)) {
    throw new TypeError("a step has `write` or `writePublic` with `bytes`, or `invoke`, or `read`");
  }
  const [flag, address] = "write" in step ? ["write", step.write] : ["write-public", step.writePublic];
  command.flags({ [flag]: `${String(address)}=@${command.addFile(view(step.bytes).slice())}` });
  return [];
}
