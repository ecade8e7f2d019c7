//! Joins the files of `wat/` into one module for each sample, with the constants that they need.

mod curve;
mod keccak;
mod mlkem;
mod p256;
mod sha2;
mod source;

use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs, io};

/// Where constants lie in a sample's memory: above the scratch space, below the caller's.
const CONSTANTS: std::ops::Range<usize> = 0x2000..0x10000;

/// Bytes in memory, whose address the sample finds in the global `name`.
struct Constant {
    name: &'static str,
    meaning: &'static str,
    bytes: Vec<u8>,
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=wat");
    join("tea", &["tea"], &[])?;
    join(
        "salsa20",
        &["bytes", "short", "stream", "salsa20_core", "salsa20"],
        &[],
    )?;
    join(
        "aesgcm",
        &["bytes", "short", "verdict", "aes", "ghash", "gcm"],
        &[],
    )?;
    let chacha = [
        "bytes",
        "short",
        "stream",
        "verdict",
        "poly1305",
        "chacha20poly1305",
    ];
    join("chacha20poly1305", &chacha, &[])?;
    join(
        "sha256",
        &["bytes", "sha256", "sha256_whole", "sha256_stream"],
        &sha2::sha256(),
    )?;
    let nacl = [
        "bytes",
        "short",
        "stream",
        "verdict",
        "verify",
        "salsa20_core",
        "xsalsa20",
        "poly1305",
        "onetimeauth",
        "secretbox",
        "sha512",
        "hash",
        "hmac",
        "field",
        "x25519",
        "box",
        "edwards",
        "scalar",
        "ed25519",
    ];
    let mut constants = sha2::sha512();
    constants.extend(curve::constants());
    join("nacl", &nacl, &constants)?;

    let mut constants = sha2::sha256();
    constants.extend(sha2::sha384());
    let sha2 = ["bytes", "sha256", "sha512", "hmac_sha256", "sha2"];
    join("sha2", &sha2, &constants)?;

    let mut constants = sha2::sha256();
    constants.extend(p256::constants());
    let p256 = [
        "bytes",
        "verdict",
        "compare",
        "sha256",
        "hmac_sha256",
        "montgomery",
        "inversion",
        "weierstrass",
        "p256",
    ];
    join("p256", &p256, &constants)?;

    let mut constants = keccak::constants();
    constants.extend(mlkem::constants());
    let mlkem = [
        "bytes",
        "verdict",
        "compare",
        "sha3",
        "mlkem_matrix",
        "mlkem_ring",
        "mlkem_codec",
        "mlkem768",
    ];
    join("mlkem768", &mlkem, &constants)
}

fn join(sample: &str, files: &[&str], constants: &[Constant]) -> io::Result<()> {
    // Imports come first in a module, whichever file needs them.
    let (mut text, mut fields) = (format!("(module ${sample}\n\n"), String::from("\n"));
    for file in ["memory"].iter().chain(files) {
        for line in source::read(file)?.split_inclusive('\n') {
            *if line.starts_with("(import ") {
                &mut text
            } else {
                &mut fields
            } += line;
        }
        fields += "\n";
    }
    text += &fields;
    let mut address = CONSTANTS.start;
    for constant in constants {
        text += &constant.define(address);
        address = (address + constant.bytes.len()).next_multiple_of(64);
    }
    assert!(
        address <= CONSTANTS.end,
        "the constants of {sample} reach the caller's memory"
    );
    text += ")\n";
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    fs::write(out.join(format!("{sample}.wat")), text)
}

impl Constant {
    fn new(name: &'static str, meaning: &'static str, bytes: Vec<u8>) -> Self {
        Self {
            name,
            meaning,
            bytes,
        }
    }

    fn define(&self, address: usize) -> String {
        let Self {
            name,
            meaning,
            bytes,
        } = self;
        let mut text = format!(
            ";; {meaning}\n(global ${name} i32 (i32.const {address:#x}))\n(data (i32.const {address:#x})"
        );
        for line in bytes.chunks(32) {
            text += "\n  \"";
            for byte in line {
                write!(text, "\\{byte:02x}").expect("a string takes any text");
            }
            text += "\"";
        }
        text + ")\n\n"
    }
}
