// Has a worker do one job at a time.

import type { Jobs } from "./jobs.js";
import type { Answer } from "./worker.js";

export type Result<K extends keyof Jobs> = Awaited<ReturnType<Jobs[K]>>;

/** The end of a job that was stopped, or that another has replaced. */
export class Stopped extends Error {}

export class Runner {
  #worker: Worker | undefined;
  #reject: ((error: Error) => void) | undefined;

  get isBusy(): boolean {
    return this.#reject !== undefined;
  }

  /** Stops the job before, if that is still running. */
  start<K extends keyof Jobs>(name: K, ...args: Parameters<Jobs[K]>): Promise<Result<K>> {
    this.stop();
    const worker = (this.#worker ??= new Worker(new URL("./worker.ts", import.meta.url), { type: "module" }));
    return new Promise((resolve, reject) => {
      this.#reject = reject;
      worker.onmessage = ({ data }: MessageEvent<Answer>) => {
        this.#reject = undefined;
        if ("error" in data) {
          reject(new Error(data.error));
        } else {
          resolve(data.result as Result<K>);
        }
      };
      worker.onerror = () => {
        this.stop(new Error("the worker has failed; is the page still served?"));
      };
      worker.postMessage([name, args]);
    });
  }

  /** Nothing short of ending its worker interrupts WebAssembly. */
  stop(reason: Error = new Stopped()): void {
    if (this.#reject) {
      this.#worker?.terminate();
      this.#reject(reason);
      this.#worker = this.#reject = undefined;
    }
  }
}
