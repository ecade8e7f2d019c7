// What `rust/loader` says of a module: the labels that stripping erases, and what lowering left to do.

/** An import or an export. */
export interface Entry {
  name: string;
  kind: "func" | "table" | "memory" | "global";
  /** Among the module's items of that kind. */
  index: number;
  /** As in the text format, with labels and trust. */
  type: string;
  /** Of a memory or a global. */
  secret: boolean;
  /** Of a function. */
  untrusted: boolean;
}

export interface Description {
  imports: (Entry & { module: string })[];
  exports: Entry[];
  hasTrusted: boolean;
  /** The names under which a module with a public twin exports it. */
  twin: { values: string; marks: string; fault: string } | null;
  /** How many further modules lowering has made. */
  parts: number;
  /** How many constants they compute. */
  constants: number;
  /** The pairs of their memories, as `[to, from]`, between which the module copies. */
  copies: [number, number][];
}
