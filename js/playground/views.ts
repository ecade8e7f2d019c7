// How an interface and a type are shown.

import type { Interface } from "../src/index.js";
import { count, element, row, table } from "./dom.js";

export function summary({ functions, trustedFunctions, declassifications }: Interface): string {
  const trusted = `${String(trustedFunctions)} trusted`;
  return [count(functions, "function"), trusted, count(declassifications.length, "declassification")].join(", ");
}

/** A type in the text format, with its secrets marked. */
export function typeView(type: string): HTMLElement {
  const parts = type.split(/\b(s32|s64|s128|secret)\b/);
  return element("code", "", ...parts.map((part, index) => (index % 2 === 0 ? part : element("span", "secret", part))));
}

export function interfaceView({ imports, exports }: Interface): HTMLElement {
  const item = (what: string, name: string, type: string): HTMLTableRowElement =>
    row("", what, element("code", "", name), typeView(type));
  return table("items", ["Item", "Name", "Type"], [
    ...imports.map(({ module, name, type }) => item("import", `${module} ${name}`, type)),
    ...exports.map(({ name, type }) => item("export", name, type)),
  ]);
}
