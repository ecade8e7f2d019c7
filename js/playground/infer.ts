// The panel that labels a plain module, or shows the chain of each leak.

import type { Inferred, Leak, LeakSource, LeakStep } from "../src/index.js";
import { read } from "../src/source.js";
import { button, byId, count, element, onSubmit, prose, visible } from "./dom.js";
import type { Editor } from "./editor.js";
import { PLAIN_MODULES } from "./examples.js";
import { inferOptions } from "./flags.js";
import { interfaceView, summary } from "./views.js";
import { work } from "./work.js";

/** How many leaks are shown at a time. A library can have thousands. */
const BATCH = 50;

const picker = byId("infer-file", HTMLInputElement);
const choice = byId("infer-module", HTMLSelectElement);
const flags = byId("infer-options", HTMLInputElement);
const output = byId("infer-output", HTMLElement);

interface Module {
  name: string;
  load(): Promise<string | Uint8Array>;
}

/** @returns What to call with a file that the user has dropped. */
export function startInferPanel(editor: Editor): (file: File) => void {
  const modules: Module[] = [];
  const add = (label: string, module: Module): void => {
    choice.add(new Option(visible(label)));
    modules.push(module);
  };
  add("The editor’s", { name: "editor", load: () => Promise.resolve(editor.text) });
  for (const { label, name, url } of PLAIN_MODULES) {
    add(label, { name, load: () => read(new URL(url, location.href)) });
  }

  const infer = async (module: Module): Promise<void> => {
    const options = { name: module.name, ...inferOptions(flags.value) };
    await work(output, ["infer", await module.load(), options], (inference) =>
      "inferred" in inference ? showLabelled(inference.inferred, editor) : showLeaks(inference.sources),
    );
  };
  const submit = (): void => {
    const module = modules[choice.selectedIndex];
    if (module) {
      infer(module).catch((error: unknown) => {
        output.replaceChildren(element("pre", "bad", (error as Error).message));
      });
    }
  };
  const open = (file: File): void => {
    add(file.name, { name: file.name, load: async () => new Uint8Array(await file.arrayBuffer()) });
    choice.selectedIndex = modules.length - 1;
    submit();
  };

  onSubmit("infer-form", submit);
  picker.addEventListener("change", () => {
    const [file] = picker.files ?? [];
    // So that the same file can be chosen again, once it is rebuilt.
    picker.value = "";
    if (file) {
      open(file);
    }
  });
  return open;
}

function showLabelled({ bytes, interface: labelled, notes, warnings }: Inferred, editor: Editor): Node[] {
  const opened = element("div");
  const open = button("", "Open in the editor", () => {
    void work(opened, ["print", bytes], (text) => {
      editor.text = text;
      return [];
    });
  });
  return [
    element("p", "", element("span", "good", "No leak"), `: ${summary(labelled)}`),
    interfaceView(labelled),
    ...warnings.map((warning) => element("p", "", "Warning: ", ...prose(warning))),
    ...notes.map((note) => element("p", "", "Note: ", ...prose(note))),
    open,
    opened,
  ];
}

function showLeaks(sources: LeakSource[]): Node[] {
  const leaks = sources.flatMap((source) => source.leaks);
  const list = element("div");
  const showMore = (): void => {
    const shown = list.childElementCount;
    list.append(...leaks.slice(shown, shown + BATCH).map(leakView));
    more.hidden = shown + BATCH >= leaks.length;
  };
  const more = button("", "Show more", showMore);
  showMore();
  return [element("p", "bad", `${count(leaks.length, "leak")}, from ${count(sources.length, "source")}`), list, more];
}

function leakView({ message, steps, help }: Leak): HTMLElement {
  const hints = help.map((each) => element("p", "hint", "Help: ", ...prose(each)));
  return element("div", "leak", element("h2", "", ...prose(message)), element("ol", "", ...steps.map(stepView)), ...hints);
}

function stepView({ what, function: func, file, line, offset }: LeakStep): HTMLElement {
  const place = file === null ? `offset 0x${offset.toString(16)}` : `${file}:${String(line)}`;
  return element("li", "", ...prose(what), element("span", "where", "in ", element("code", "", func), ` at ${place}`));
}
