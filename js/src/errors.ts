// The command line's diagnostics, as data.

/** A place in a module's text. Both count from 1, and columns in UTF-16 units. */
export interface Position {
  line: number;
  column: number;
}

/** A stretch of a module's text, and what is to be said of it. */
export interface Span {
  start: Position;
  end: Position;
  label: string;
}

/** An error, a warning or a note. Control characters in its texts are escaped, and markup is not. */
export interface Diagnostic {
  severity: "error" | "warning" | "note";
  message: string;
  file: string | null;
  line: number | null;
  /** Where the fault is in the binary format. */
  offset: number | null;
  /** For a module in text: first the fault, and then the places that explain it. */
  spans: Span[];
  notes: string[];
  help: string[];
  /** All of it, as a terminal shows it. */
  rendered: string;
}

/** Why a function of this package has refused a module, or an option. */
export class CtwasmError extends Error {
  override name = "CtwasmError";

  constructor(
    /** `"rejected"` where the command line exits with 1, and `"usage"` where it exits with 2. */
    readonly kind: "rejected" | "usage",
    readonly diagnostics: Diagnostic[],
  ) {
    super(diagnostics.map(({ rendered }) => rendered.replace(/^error: /, "")).join("\n\n"));
  }
}

/** A step of a secret on its way to a leak. The file and the line come from DWARF or the text. */
export interface LeakStep {
  what: string;
  function: string;
  offset: number;
  file: string | null;
  line: number | null;
}

/** A chain from a secret to something that must be public. */
export interface Leak {
  message: string;
  steps: LeakStep[];
  help: string[];
}

/** The leaks of one secret. */
export interface LeakSource {
  source: LeakStep;
  leaks: Leak[];
}

/** `infer` has found that no labelling exists. */
export class LeakError extends CtwasmError {
  override name = "LeakError";

  constructor(
    diagnostics: Diagnostic[],
    readonly sources: LeakSource[],
  ) {
    super("rejected", diagnostics);
  }
}
