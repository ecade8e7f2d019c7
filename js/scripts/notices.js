// The licences of the code of others that the package holds in compiled form.

import { readFileSync, readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";

/**
 * Each text once, under the names of all the crates that have it.
 * @param {import("./cargo.js").Crate[]} crates
 * @returns {string}
 */
export function notices(crates) {
  /** @type {Map<string, string[]>} */
  const users = new Map();
  for (const { name, manifest_path } of crates) {
    const folder = dirname(manifest_path);
    const paths = readdirSync(folder)
      .filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
      .map((file) => join(folder, file));
    for (const path of paths.filter((each) => statSync(each).isFile())) {
      const text = readFileSync(path, "utf8").trim();
      users.set(text, [...(users.get(text) ?? []), name]);
    }
  }
  return [
    "# Code of others",
    "The WebAssembly modules of this package hold Rust's standard library (MIT OR Apache-2.0) and the crates below. " +
      "`site/THIRD-PARTY.md` covers the playground's JavaScript.",
    crates.map(({ name, version, license }) => `- ${name} ${version}: ${license}`).join("\n"),
    ...[...users].map(([text, names]) => `## ${names.join(", ")}\n\n\`\`\`\`text\n${text}\n\`\`\`\``),
    "",
  ].join("\n\n");
}
