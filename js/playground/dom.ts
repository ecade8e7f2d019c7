// Builds the page's elements. A string only ever becomes text.

export type Child = Node | string;

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  className = "",
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children.map((child) => (typeof child === "string" ? visible(child) : child)));
  return made;
}

/** Escapes the characters that could hide or reorder what stands around a name. */
export function visible(text: string): string {
  const escape = (character: string): string => `\\u{${(character.codePointAt(0) ?? 0).toString(16)}}`;
  return text.replace(/(?!\n)[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, escape);
}

export function byId<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof type)) {
    throw new Error(`the page has no #${id}`);
  }
  return found;
}

export function button(className: string, text: string, action: () => void): HTMLButtonElement {
  const made = element("button", className, text);
  made.addEventListener("click", action);
  return made;
}

export function table(className: string, headings: string[], rows: HTMLTableRowElement[]): HTMLTableElement {
  const body = element("tbody");
  // A listing can have more rows than a call can have arguments.
  rows.forEach((each) => body.appendChild(each));
  const head = element("tr", "", ...headings.map((heading) => element("th", "", heading)));
  return element("table", className, element("thead", "", head), body);
}

export function row(className: string, ...cells: Child[]): HTMLTableRowElement {
  return element("tr", className, ...cells.map((cell) => element("td", "", cell)));
}

/** A message, in which `backticks` enclose code. */
export function prose(text: string): Child[] {
  return text.split(/`([^`]*)`/).map((part, index) => (index % 2 === 0 ? part : element("code", "", part)));
}

/** `1 function`, `2 functions`. */
export function count(number: number, noun: string): string {
  return `${String(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function onSubmit(id: string, action: () => void): void {
  byId(id, HTMLFormElement).addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}
