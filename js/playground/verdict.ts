// Checks the editor's text as it is typed, and says below it what came of that.

import type { Diagnostic, Interface, Position } from "../src/index.js";
import { button, byId, element, prose } from "./dom.js";
import type { Editor } from "./editor.js";
import { Runner } from "./runner.js";
import { summary } from "./views.js";

/** How many milliseconds without a key are a pause. */
const PAUSE = 150;

/** @returns What to call after each change. */
export function checker(editor: Editor, onValid: (module: Interface) => void): () => void {
  const output = byId("verdict", HTMLElement);
  // Its own worker, so that a long run holds up no check.
  const runner = new Runner();
  let timer: ReturnType<typeof setTimeout> | undefined;

  const link = (position: Position): HTMLElement =>
    button("link", `Line ${String(position.line)}`, () => {
      editor.goTo(position);
    });

  const explain = ({ message, spans: [fault, ...causes], notes, help }: Diagnostic): HTMLElement[] => [
    element("p", "", ...(fault ? [link(fault.start), ": "] : []), element("span", "bad", ...prose(message))),
    ...causes.map(({ start, label }) => element("p", "", link(start), ": ", ...prose(label))),
    ...notes.map((note) => element("p", "", "Note: ", ...prose(note))),
    ...help.map((each) => element("p", "", "Help: ", ...prose(each))),
  ];

  const check = async (): Promise<void> => {
    const { text } = editor;
    const verdict = await runner.start("check", text).catch((error: unknown) => error as Error);
    if (editor.text !== text) {
      return check();
    }
    if (verdict instanceof Error) {
      output.replaceChildren(element("p", "bad", verdict.message));
    } else if ("interface" in verdict) {
      editor.mark([]);
      output.replaceChildren(element("p", "", element("span", "good", "Valid"), `: ${summary(verdict.interface)}`));
      onValid(verdict.interface);
    } else {
      editor.mark(verdict.diagnostics);
      output.replaceChildren(...verdict.diagnostics.flatMap(explain));
    }
  };

  return () => {
    clearTimeout(timer);
    // A check that is under way starts the next one itself.
    timer = setTimeout(() => {
      if (!runner.isBusy) {
        void check();
      }
    }, PAUSE);
  };
}
