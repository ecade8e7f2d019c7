// Compiles the crates of `rust/` to WebAssembly, with whichever toolchain can.

import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const TARGET = "wasm32-unknown-unknown";
const ROOT = resolve(fileURLToPath(new URL("../..", import.meta.url)));
const BUILT = join(resolve(process.env.CARGO_TARGET_DIR ?? join(ROOT, "target")), "cross");

/** As much as the native command gives itself. */
const STACK_SIZE = 8 << 20;

/** @typedef {{ cargo: string, env: Record<string, string>, flags: string[] }} Toolchain */

/** @returns {Toolchain} */
function findToolchain() {
  const library = spawnSync("rustc", ["--print", "target-libdir", "--target", TARGET], { encoding: "utf8" });
  if (library.status === 0 && existsSync(library.stdout.trim())) {
    return { cargo: "cargo", env: {}, flags: [] };
  }
  // Debian has no standard library for this target, but it has the sources of one.
  const linkers = existsSync("/usr/bin") ? readdirSync("/usr/bin").filter((name) => /^wasm-ld(-\d+)?$/.test(name)) : [];
  const linker = linkers.sort().at(-1);
  if (!linker || !["/usr/bin/cargo", "/usr/lib/rustlib/src/rust/library"].every((path) => existsSync(path))) {
    throw new Error(
      `no Rust for ${TARGET}: run \`rustup target add ${TARGET}\`, ` +
        "or on Debian `apt-get install rustc-web cargo-web rust-web-src lld`",
    );
  }
  return {
    cargo: "/usr/bin/cargo",
    env: { RUSTC: "/usr/bin/rustc", RUSTC_BOOTSTRAP: "1", CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER: linker },
    flags: ["-Zbuild-std=std,panic_abort", "-Zbuild-std-features="],
  };
}

/**
 * @param {Toolchain} toolchain
 * @param {string[]} args
 * @param {Record<string, string>} env
 * @returns {string} Its standard output.
 */
function cargo(toolchain, args, env = {}) {
  return execFileSync(toolchain.cargo, args, {
    cwd: ROOT,
    env: { ...process.env, ...toolchain.env, ...env, CARGO_TARGET_DIR: BUILT },
    stdio: ["ignore", "pipe", "inherit"],
    encoding: "utf8",
    maxBuffer: 1 << 26,
  });
}

/** @param {string[]} names */
function select(names) {
  return names.map((name) => `--package=ctwasm-js-${name}`);
}

/**
 * Builds each crate, and writes its module and its bindings into the folder that goes with its name.
 * @param {Record<string, string>} folders
 */
export function buildCrates(folders) {
  const toolchain = findToolchain();
  const rustflags = [
    `-Clink-arg=-zstack-size=${String(STACK_SIZE)}`,
    "-Cembed-bitcode=yes",
    // The messages of panics name source files.
    `--remap-path-prefix=${process.env.CARGO_HOME ?? join(homedir(), ".cargo")}=cargo`,
  ];
  const env = { CARGO_ENCODED_RUSTFLAGS: rustflags.join("\x1f") };
  const flags = ["--locked", "--profile=web", `--target=${TARGET}`, ...toolchain.flags];
  const others = Object.keys(folders).filter((name) => name !== "loader");
  cargo(toolchain, ["build", ...flags, ...select(others)], env);
  // Optimising at link time takes long, and only the loader's size is worth it.
  cargo(toolchain, ["rustc", ...flags, ...select(["loader"]), "--", "-Clto=fat"], env);
  const jobs = Object.entries(folders).flatMap(([name, folder]) => [
    join(BUILT, TARGET, "web", `ctwasm_js_${name}.wasm`),
    join(folder, name),
  ]);
  cargo(toolchain, ["run", "--locked", "--profile=bindgen", "--package=ctwasm-js-bindgen", "--", ...jobs]);
}

/** @typedef {{ name: string, version: string, license: string, source: string | null, manifest_path: string }} Crate */

/**
 * The crates of others that are linked into these.
 * @param {string[]} names
 * @returns {Crate[]}
 */
export function linkedCrates(names) {
  const toolchain = findToolchain();
  const format = ["--edges=normal,no-proc-macro", "--prefix=none", "--format={p} "];
  const tree = cargo(toolchain, ["tree", "--locked", `--target=${TARGET}`, ...format, ...select(names)]);
  /** @type {unknown} */
  const metadata = JSON.parse(cargo(toolchain, ["metadata", "--locked", "--format-version=1", `--filter-platform=${TARGET}`]));
  const { packages } = /** @type {{ packages: Crate[] }} */ (metadata);
  return packages.filter(({ name, version, source }) => source && `\n${tree}`.includes(`\n${name} v${version} `));
}
