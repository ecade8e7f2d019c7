// Installs the package in a new project outside the checkout, and runs the tests against that.
//
//   node test/run.js [--bench] [PACKAGE.tgz] [NAME...]
//
// Without a package, it packs what `npm run build` has left.

import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const here = fileURLToPath(new URL(".", import.meta.url));
const args = process.argv.slice(2);
const project = mkdtempSync(join(tmpdir(), "ctwasm-"));
const npm = (cwd, ...words) => execFileSync("npm", [...words, "--silent"], { cwd, encoding: "utf8" }).trim();

try {
  const packed =
    args.find((arg) => arg.endsWith(".tgz")) ??
    join(project, npm(join(here, ".."), "pack", "--ignore-scripts", `--pack-destination=${project}`));
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  npm(project, "install", "--offline", "--no-audit", resolve(packed));
  cpSync(join(here, "portable"), project, { recursive: true });

  const all = readdirSync(here).filter((file) => file.endsWith(".test.js"));
  const chosen = all.filter((file) => args.includes(file.replace(".test.js", "")));
  const command = args.includes("--bench") ? ["bench.js"] : ["--test", "--test-reporter=spec", ...(chosen.length ? chosen : all)];
  const env = { ...process.env, CTWASM_PROJECT: project };
  process.exitCode = spawnSync(process.execPath, command, { cwd: here, env, stdio: "inherit" }).status ?? 1;
} finally {
  rmSync(project, { recursive: true });
}
