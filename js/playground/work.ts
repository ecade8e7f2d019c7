// The one job that the user has asked for: its progress, its Stop button, and where its result goes.

import { byId, element } from "./dom.js";
import type { Jobs } from "./jobs.js";
import { Runner, Stopped, type Result } from "./runner.js";

const runner = new Runner();
const status = byId("status", HTMLElement);
const stop = byId("stop", HTMLButtonElement);

stop.addEventListener("click", () => {
  runner.stop();
});
addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    runner.stop();
  }
});

/** The latest job of each output. */
const latest = new WeakMap<HTMLElement, unknown>();

/** Fills `output` with what `show` makes of the result, or else with why there is none. */
export async function work<K extends keyof Jobs>(
  output: HTMLElement,
  [name, ...args]: [K, ...Parameters<Jobs[K]>],
  show: (result: Result<K>) => Node[],
): Promise<void> {
  const job = runner.start(name, ...args);
  latest.set(output, job);
  output.classList.remove("stale");
  output.replaceChildren();
  showProgress();
  const shown = await job.then(show).catch((error: unknown) => [
    error instanceof Stopped ? element("p", "", "Stopped.") : element("pre", "bad", (error as Error).message),
  ]);
  if (latest.get(output) === job) {
    output.replaceChildren(...shown);
  }
  showProgress();
}

function showProgress(): void {
  if (!runner.isBusy && document.activeElement === stop) {
    // A disabled button would drop the focus.
    document.querySelector<HTMLElement>('[role="tab"][aria-selected="true"]')?.focus();
  }
  stop.disabled = !runner.isBusy;
  status.textContent = runner.isBusy ? "Working…" : "";
}
