// A module's imports and exports with their labels, as `check --json` gives them.

/** An import or an export. */
export type Item = {
  name: string;
  /** As in the text format. */
  type: string;
} & (
  | { kind: "func"; untrusted: boolean; params: string[]; results: string[] }
  | { kind: "memory" | "global"; secret: boolean }
  | { kind: "table" }
);

/** A place where a trusted function makes a secret public. */
export interface Declassification {
  function: number;
  name: string | null;
  type: string;
  offset: number;
  line: number | null;
}

/** What a module offers and needs, and how far it must be trusted. */
export interface Interface {
  functions: number;
  trustedFunctions: number;
  imports: (Item & { module: string })[];
  exports: Item[];
  declassifications: Declassification[];
}
