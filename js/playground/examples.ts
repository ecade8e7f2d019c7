// The examples: the tutorial's modules, the samples, and compiled C.

import aesTable from "../../c-samples/wasm/aes_table.O2.wasm?url";
import sha256 from "../../c-samples/wasm/sha256.O2.wasm?url";
import max from "../../docs/examples/max.wat?url";
import tagDeclassified from "../../docs/examples/tag-declassified.wat?url";
import tagFixed from "../../docs/examples/tag-fixed.wat?url";
import tagLeaky from "../../docs/examples/tag-leaky.wat?url";
import tagPlain from "../../docs/examples/tag-plain.wat?url";
import type { Call } from "./invoke.js";

export interface Example {
  label: string;
  url: string;
  call: Partial<Call>;
}

const COMPARE = { name: "equal", args: "0, 16", writes: "0=text:sixteen byte tag\n16=text:sixteen byte tag" };
const ABC = { args: "65536, 65600, 3", writes: "65600=text:abc" };

const SAMPLE_CALLS: Record<string, Partial<Call>> = {
  nacl: { name: "crypto_hash", ...ABC, read: "65536:64" },
  salsa20: { name: "salsa20_xor", args: "65536, 65600, 3, 65664, 65696", writes: ABC.writes, read: "65536:3" },
  sha256: { name: "sha256", ...ABC, read: "65536:32" },
  tea: { name: "tea_encrypt", args: "65536, 65544", read: "65536:8" },
};

const samples = import.meta.glob<string>("../samples/*.wat", { query: "?url", import: "default", eager: true });

export const EXAMPLES: Example[] = [
  { label: "Compare tags: leaky", url: tagLeaky, call: COMPARE },
  { label: "Compare tags: constant-time", url: tagFixed, call: COMPARE },
  { label: "Compare tags: declassified", url: tagDeclassified, call: COMPARE },
  { label: "Compare tags: plain WebAssembly", url: tagPlain, call: COMPARE },
  { label: "The larger of two secrets", url: max, call: { name: "max", args: "3, 7" } },
  ...Object.entries(samples).map(([path, url]) => {
    const name = path.replace(/^.*\/|\.wat$/g, "");
    return { label: `sample:${name}`, url, call: SAMPLE_CALLS[name] ?? {} };
  }),
];

export const PLAIN_MODULES = [
  { label: "SHA-256, from C", name: "sha256.wasm", url: sha256 },
  { label: "AES with a table, from C", name: "aes_table.wasm", url: aesTable },
];
