// All the work that can take long. It runs in a worker, and takes and gives plain data.

import * as ctwasm from "../src/index.js";
import { crate } from "../src/crate.js";
import { run } from "./invoke.js";

export type Verdict = { interface: ctwasm.Interface } | { diagnostics: ctwasm.Diagnostic[] };

async function check(text: string): Promise<Verdict> {
  try {
    return { interface: await ctwasm.validate(text) };
  } catch (error) {
    if (error instanceof ctwasm.CtwasmError) {
      return { diagnostics: error.diagnostics };
    }
    throw error;
  }
}

export type Inference = { inferred: ctwasm.Inferred } | { sources: ctwasm.LeakSource[] };

async function infer(module: string | Uint8Array, options: ctwasm.InferOptions): Promise<Inference> {
  try {
    return { inferred: await ctwasm.infer(module, options) };
  } catch (error) {
    if (error instanceof ctwasm.LeakError) {
      return { sources: error.sources };
    }
    throw error;
  }
}

export interface Routine {
  name: string;
  declassifications: number;
  lines: { offset: number; text: string; secrets: string[]; callee: string | null }[];
}

export interface Listing {
  hasSecrets: boolean;
  functions: Routine[];
}

const compiler = crate(
  () => import("./wasm/compiler.js"),
  () => new URL("./wasm/compiler_bg.wasm", import.meta.url),
);

async function compile(text: string, target: string): Promise<Listing> {
  const bytes = await ctwasm.assemble(text);
  return JSON.parse(await compiler((bindings) => bindings.listing(bytes, target))) as Listing;
}

export const jobs = { check, compile, infer, print: ctwasm.print, run };
export type Jobs = typeof jobs;
