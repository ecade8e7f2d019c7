// The editor: CodeMirror, with the words of CT-Wasm marked and its errors at their place.

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { wast } from "@codemirror/lang-wast";
import { HighlightStyle, bracketMatching, syntaxHighlighting, syntaxTree } from "@codemirror/language";
import { lintGutter, lintKeymap, setDiagnostics, type Diagnostic as Mark } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { Compartment } from "@codemirror/state";
import { Decoration, EditorView, MatchDecorator, ViewPlugin, type ViewUpdate } from "@codemirror/view";
import { highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import type { Diagnostic, Position } from "../src/index.js";

const colours = HighlightStyle.define([
  { tag: [tags.keyword, tags.typeName], color: "var(--keyword)" },
  { tag: [tags.number, tags.string], color: "var(--literal)" },
  { tag: tags.comment, color: "var(--faint)", fontStyle: "italic" },
]);

const theme = EditorView.theme({
  "&": { height: "100%", fontSize: "13px" },
  "&.cm-focused": { outline: "2px solid var(--accent)", outlineOffset: "-2px" },
  ".cm-scroller": { fontFamily: "var(--mono)", lineHeight: "1.55" },
  ".cm-gutters, .cm-tooltip, .cm-panels": { background: "var(--panel)", borderColor: "var(--line)" },
  ".cm-gutters": { color: "var(--faint)" },
});

const secretWords = new MatchDecorator({
  regexp: /(?<![\w$.])(s(32|64|128|8x16|16x8|32x4|64x2)\b[\w.]*|secret\w*)/g,
  decoration: (_, view, at) =>
    /Comment|String/.test(syntaxTree(view.state).resolve(at, 1).name) ? null : Decoration.mark({ class: "secret" }),
});

const secrets = ViewPlugin.define(
  (view) => ({
    marks: secretWords.createDeco(view),
    update(update: ViewUpdate) {
      this.marks = secretWords.updateDeco(update, this.marks);
    },
  }),
  { decorations: ({ marks }) => marks },
);

export class Editor {
  readonly #view: EditorView;

  constructor(parent: HTMLElement, onChange: () => void) {
    const [scheme, dark] = [new Compartment(), matchMedia("(prefers-color-scheme: dark)")];
    this.#view = new EditorView({
      parent,
      extensions: [
        [lineNumbers(), lintGutter(), highlightSpecialChars(), history(), bracketMatching()],
        [wast(), syntaxHighlighting(colours), secrets, theme, scheme.of(EditorView.darkTheme.of(dark.matches))],
        // Tab moves on to the next control, and Ctrl+Enter is the page's.
        keymap.of([...defaultKeymap.filter(({ key }) => key !== "Mod-Enter"), ...historyKeymap, ...searchKeymap, ...lintKeymap]),
        EditorView.contentAttributes.of({ "aria-label": "The module, in the text format" }),
        EditorView.updateListener.of(({ docChanged }) => {
          if (docChanged) {
            onChange();
          }
        }),
      ],
    });
    dark.addEventListener("change", () => {
      this.#view.dispatch({ effects: scheme.reconfigure(EditorView.darkTheme.of(dark.matches)) });
    });
  }

  get text(): string {
    return this.#view.state.doc.toString();
  }

  /** Undo brings the old text back. */
  set text(insert: string) {
    const changes = { from: 0, to: this.#view.state.doc.length, insert };
    this.#view.dispatch({ changes, selection: { anchor: 0 }, scrollIntoView: true });
  }

  mark(diagnostics: Diagnostic[]): void {
    const marks = diagnostics.flatMap(({ spans, message }) =>
      spans.map(({ start, end, label }, index): Mark => ({
        from: this.#offset(start),
        to: this.#offset(end),
        severity: index === 0 ? "error" : "info",
        message: index === 0 ? message : label,
      })),
    );
    this.#view.dispatch(setDiagnostics(this.#view.state, marks));
  }

  goTo(position: Position): void {
    this.#view.dispatch({ selection: { anchor: this.#offset(position) }, scrollIntoView: true });
    this.#view.focus();
  }

  #offset({ line, column }: Position): number {
    const { doc } = this.#view.state;
    const { from, to } = doc.line(Math.min(line, doc.lines));
    return Math.min(from + column - 1, to);
  }
}
