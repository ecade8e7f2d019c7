//! What only a process's first thread shows: the kernel maps its stack as it is used. Rust's test
//! harness runs each test on another, so this program has none.

use ctwasm::{Engine, Instance, Module, Store, Trap};

const FILL_THEN_RECURSE: &str = r#"(module (memory 1)
  (func $deep (call $deep) (nop))
  (func $fill (param $step i32)
    (loop (br_if 0 (i32.ne (memory.grow (local.get $step)) (i32.const -1)))))
  (func (export "run") (call $fill (i32.const 64)) (call $fill (i32.const 1)) (call $deep)))"#;

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "this test sets a limit of the process")]
fn limit_address_space() {
    let limit = libc::rlimit {
        rlim_cur: 500_000 << 10,
        rlim_max: 500_000 << 10,
    };
    // SAFETY: the pointer is to a live structure.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
}

/// Recursion traps although a memory has taken all the address space.
fn main() -> ctwasm::Result<()> {
    #[cfg(target_os = "linux")]
    limit_address_space();
    // More stack than compiling has used, or than a memory leaves room for.
    let engine = Engine::new(ctwasm::Config::new().max_wasm_stack(4 << 20))?;
    let mut store = Store::new(&engine, ());
    let instance = Instance::new(&mut store, &Module::new(&engine, FILL_THEN_RECURSE)?, &[])?;
    let run = instance.get_typed_func::<(), ()>(&store, "run")?;
    for _ in 0..2 {
        let error = run.call(&mut store, ()).unwrap_err();
        assert_eq!(error.trap(), Some(Trap::StackOverflow));
    }
    // The host has been left some room.
    assert!(Vec::<u8>::new().try_reserve(1 << 20).is_ok());
    Ok(())
}
