// Ties the page's parts together.

import { read } from "../src/source.js";
import { byId, element } from "./dom.js";
import { Editor } from "./editor.js";
import { EXAMPLES } from "./examples.js";
import { startInferPanel } from "./infer.js";
import { startMachinePanel } from "./machine.js";
import { fillIn, offerExports, startRunPanel } from "./run.js";
import { showPanel, startTabs } from "./tabs.js";
import { checker } from "./verdict.js";

/** What the list of examples shows once the text is no longer one of them. */
const edited = Object.assign(new Option("Your own"), { hidden: true, disabled: true });

const editor = new Editor(byId("editor", HTMLElement), () => {
  check();
  edited.selected = true;
  // These now speak of other text.
  for (const id of ["run-output", "machine-output"]) {
    byId(id, HTMLElement).classList.add("stale");
  }
});
const check = checker(editor, offerExports);

startTabs();
showPanel("run");
startRunPanel(editor);
startMachinePanel(editor);
const openFile = startInferPanel(editor);

const examples = byId("example", HTMLSelectElement);
examples.append(...EXAMPLES.map(({ label }) => new Option(label)), edited);
examples.addEventListener("change", () => void openExample());
void openExample();

async function openExample(): Promise<void> {
  const example = EXAMPLES[examples.selectedIndex];
  try {
    const bytes = example && (await read(new URL(example.url, location.href)));
    // Another may have been chosen meanwhile.
    if (example && example === EXAMPLES[examples.selectedIndex]) {
      editor.text = new TextDecoder().decode(bytes);
      examples.selectedIndex = EXAMPLES.indexOf(example);
      fillIn(example.call);
    }
  } catch (error) {
    byId("verdict", HTMLElement).replaceChildren(element("p", "bad", `cannot load the example: ${(error as Error).message}`));
  }
}

addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    document.querySelector<HTMLFormElement>('[role="tabpanel"]:not([hidden]) form')?.requestSubmit();
  }
});

// These capture, since the editor would otherwise take a dropped file for text.
for (const type of ["dragover", "dragleave", "drop"] as const) {
  addEventListener(type, onDrag, { capture: true });
}

function onDrag(event: DragEvent): void {
  if (!event.dataTransfer?.types.includes("Files")) {
    return;
  }
  event.preventDefault();
  event.stopPropagation();
  document.body.classList.toggle("dragging", event.type === "dragover");
  const [file] = event.dataTransfer.files;
  if (event.type === "drop" && file) {
    showPanel("infer");
    openFile(file);
  }
}
