//! `ctwasm-jit`: runs, checks, verifies and converts Constant-Time WebAssembly.

#![forbid(unsafe_code)]

fn main() -> std::process::ExitCode {
    ctwasm_jit::native::main()
}
