//! What clang made of the programs in `c-samples/`.

use ctwasm::{Engine, Instance, Module, Store, Val};
use ctwasm_tools::trace::{TraceOptions, Tracer};

/// Where the caller's part of memory starts, and four buffers in it.
const BASE: u128 = 65536;
const A: u128 = BASE;
const B: u128 = BASE + 1024;
const C: u128 = BASE + 2048;
const D: u128 = BASE + 3072;

fn read(path: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/../c-samples/{path}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn secrets() -> Vec<u8> {
    let mut bytes = vec![0; 4096];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

fn traced(module: &[u8], export: &str, args: &[u128]) -> Tracer {
    let mut tracer = Tracer::new(module, &TraceOptions::new()).unwrap();
    tracer.write(BASE as usize, &secrets()).unwrap();
    tracer.call(export, args).unwrap();
    tracer
}

/// The first buffer after the same call in the engine.
fn native(module: &[u8], export: &str, args: &[u128]) -> Vec<u8> {
    let engine = Engine::default();
    let mut store = Store::new(&engine, ());
    let instance = Instance::new(&mut store, &Module::new(&engine, module).unwrap(), &[]).unwrap();
    let memory = instance.get_memory(&store, "memory").unwrap();
    memory.write(&mut store, BASE as usize, &secrets()).unwrap();
    let args: Vec<_> = args.iter().map(|&arg| Val::I32(arg as i32)).collect();
    let func = instance.get_func(&store, export).unwrap();
    func.call(&mut store, &args, &mut []).unwrap();
    memory.data(&store).unwrap()[A as usize..B as usize].to_vec()
}

#[test]
fn constant_time_c_shows_no_secret_and_computes_what_the_engine_does() {
    let programs: [(&str, &str, &[u128]); 9] = [
        ("chacha20.O0", "chacha20_xor", &[A, B, 150, C, D, 1]),
        ("chacha20.O2", "chacha20_xor", &[A, B, 150, C, D, 1]),
        ("blake2b.O2", "blake2b", &[A, B, 150]),
        ("blake2s.Os", "blake2s", &[A, B, 150]),
        ("keccak.O2", "sha3_256", &[A, B, 150]),
        ("poly1305.Os", "poly1305", &[A, B, 150, C]),
        ("x25519.Os", "x25519", &[A, B, C]),
        ("siphash.O2", "siphash24", &[A, B, 150, C]),
        ("sha256.O2", "sha256", &[A, B, 150]),
    ];
    for (name, export, args) in programs {
        let module = read(&format!("wasm/{name}.wasm"));
        let tracer = traced(&module, export, args);
        assert!(tracer.leaks().is_empty(), "{name}: {}", tracer.leaks()[0]);
        assert_eq!(
            tracer.read(A as usize, 1024).unwrap(),
            native(&module, export, args),
            "{name}"
        );
    }
}

#[test]
fn each_leaky_sample_is_reported_at_its_marked_line_and_nowhere_else() {
    let programs: [(&str, &str, &[u128]); 4] = [
        ("aes_table", "aes_sub_bytes", &[A, B]),
        ("divide", "decode_message", &[A, B]),
        ("early_exit", "tags_equal", &[A, B, 16]),
        ("square_multiply", "power", &[3, A]),
    ];
    for (name, export, args) in programs {
        let source = String::from_utf8(read(&format!("leaky/{name}.c"))).unwrap();
        let marked = (1..)
            .zip(source.lines())
            .find(|(_, line)| line.contains("LEAK"));
        for level in ["O2", "Os"] {
            let leaks = traced(&read(&format!("wasm/{name}.{level}.wasm")), export, args).leaks();
            assert!(!leaks.is_empty(), "{name} -{level}");
            for leak in leaks {
                let site = &leak.calls()[0];
                assert!(
                    site.file().unwrap().ends_with(&format!("{name}.c")),
                    "{leak}"
                );
                assert_eq!(site.line(), marked.map(|(line, _)| line), "{leak}");
            }
        }
    }
}
