// Does the job that each message names, and answers with its result or its error.

import { jobs, type Jobs } from "./jobs.js";

export type Answer = { result: unknown } | { error: string };

async function answer(name: keyof Jobs, args: unknown[]): Promise<Answer> {
  try {
    return { result: await (jobs[name] as (...given: unknown[]) => Promise<unknown>)(...args) };
  } catch (error) {
    const { message } = error as Error;
    return { error: error instanceof WebAssembly.RuntimeError ? `trap: ${message}` : message };
  }
}

addEventListener("message", ({ data: [name, args] }: MessageEvent<[keyof Jobs, unknown[]]>) => {
  void answer(name, args).then((reply) => {
    postMessage(reply);
  });
});
