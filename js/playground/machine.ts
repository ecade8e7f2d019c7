// The panel that shows verified machine code.

import { byId, count, element, onSubmit, row, table, visible } from "./dom.js";
import type { Editor } from "./editor.js";
import type { Listing, Routine } from "./jobs.js";
import { work } from "./work.js";

const target = byId("machine-target", HTMLSelectElement);
const output = byId("machine-output", HTMLElement);

export function startMachinePanel(editor: Editor): void {
  const compile = (): void => {
    const name = target.selectedOptions[0]?.text ?? target.value;
    void work(output, ["compile", editor.text, target.value], (listing) => show(listing, name));
  };
  onSubmit("machine-form", compile);
  target.addEventListener("change", compile);
}

function show({ hasSecrets, functions }: Listing, name: string): Node[] {
  const declassifications = functions.reduce((sum, routine) => sum + routine.declassifications, 0);
  const exception = declassifications === 0 ? "" : ` but for ${count(declassifications, "declassification")}`;
  const claim = hasSecrets ? `it is constant-time${exception}, and stays in its sandbox` : "it has no secrets, and stays in its sandbox";
  const verdict = element("p", "", element("span", "good", `Verified for ${name}`), `: ${claim}.`);
  verdict.role = "status";

  // One function at a time: a module can have a hundred thousand instructions.
  const [choice, code] = [element("select"), element("div")];
  for (const routine of functions) {
    choice.add(new Option(`${visible(routine.name)} (${count(routine.lines.length, "instruction")})`));
  }
  const showChosen = (): void => {
    code.replaceChildren(...functions.slice(choice.selectedIndex).slice(0, 1).map(routineView));
  };
  choice.addEventListener("change", showChosen);
  showChosen();
  return functions.length === 0 ? [verdict] : [verdict, element("label", "", "Function", choice), code];
}

function routineView({ lines }: Routine): HTMLElement {
  const rows = lines.map(({ offset, text, secrets, callee }) => {
    const instruction = callee === null ? text : `${text} ; ${callee}`;
    return row(secrets.length > 0 ? "secret" : "", offset.toString(16).padStart(4, "0"), instruction, secrets.join(", "));
  });
  return table("listing", ["Offset", "Instruction", "Secret"], rows);
}
