// The panel that runs an export.

import type { Interface } from "../src/index.js";
import { byId, element, onSubmit, visible } from "./dom.js";
import type { Editor } from "./editor.js";
import type { Call, Outcome } from "./invoke.js";
import { typeView } from "./views.js";
import { work } from "./work.js";

const choice = byId("run-export", HTMLSelectElement);
const args = byId("run-args", HTMLInputElement);
const writes = byId("run-writes", HTMLTextAreaElement);
const read = byId("run-read", HTMLInputElement);
const output = byId("run-output", HTMLElement);

export function startRunPanel(editor: Editor): void {
  onSubmit("run-form", () => {
    const call = { name: choice.value, args: args.value, writes: writes.value, read: read.value };
    void work(output, ["run", editor.text, call], show);
  });
}

function offer(names: string[], chosen: string): void {
  choice.replaceChildren();
  for (const name of names) {
    choice.add(new Option(visible(name), name, false, name === chosen));
  }
}

export function offerExports({ exports }: Interface): void {
  offer(exports.filter(({ kind }) => kind === "func").map(({ name }) => name), choice.value);
}

export function fillIn(call: Partial<Call>): void {
  offer(call.name === undefined ? [] : [call.name], call.name ?? "");
  [args.value, writes.value, read.value] = [call.args ?? "", call.writes ?? "", call.read ?? ""];
  output.replaceChildren();
}

function show({ results, read: bytes }: Outcome): Node[] {
  return [
    element("p", "good", results.length === 0 ? "Returned, with no result" : "Returned"),
    ...results.map(({ type, value }) => element("p", "", typeView(type), " ", element("code", "", value))),
    ...(bytes === undefined ? [] : [element("h2", "", "Memory"), element("pre", "", bytes)]),
  ];
}
