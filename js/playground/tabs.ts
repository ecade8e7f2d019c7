// The tabs of the tools, which the arrow keys move between.

import { byId } from "./dom.js";

const tabs = [...document.querySelectorAll<HTMLElement>('[role="tab"]')];

function panelOf(tab: HTMLElement): HTMLElement {
  return byId(tab.getAttribute("aria-controls") ?? "", HTMLElement);
}

export function showPanel(id: string): void {
  for (const tab of tabs) {
    const isShown = panelOf(tab).id === id;
    tab.ariaSelected = String(isShown);
    tab.tabIndex = isShown ? 0 : -1;
    panelOf(tab).hidden = !isShown;
  }
}

export function startTabs(): void {
  for (const [index, tab] of tabs.entries()) {
    const moves: Record<string, number> = { ArrowLeft: index - 1, ArrowRight: (index + 1) % tabs.length, Home: 0, End: -1 };
    tab.addEventListener("click", () => {
      showPanel(panelOf(tab).id);
    });
    tab.addEventListener("keydown", (event) => {
      const move = moves[event.key];
      if (move !== undefined) {
        event.preventDefault();
        tabs.at(move)?.focus();
        tabs.at(move)?.click();
      }
    });
  }
}
