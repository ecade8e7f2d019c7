//! Turns a call of an export into a contender, on this engine and on Wasmtime. Both make typed
//! calls, which is the fastest way that each offers.

use std::sync::LazyLock;

use ctwasm::Secret;
use wasmtime::{Inlining, OptLevel};

use crate::contender::{Answer, Contender, Who};
use crate::input::Image;

/// The default configuration: the verifier and wiping are on.
pub(crate) static ENGINE: LazyLock<ctwasm::Engine> = LazyLock::new(Default::default);

/// Wasmtime's default settings first, and then two that are faster on some programs.
pub(crate) static WASMTIMES: LazyLock<[(Who, wasmtime::Engine); 3]> = LazyLock::new(|| {
    [
        ("default", OptLevel::Speed, Inlining::No),
        ("inlining", OptLevel::Speed, Inlining::Yes),
        ("inlining unoptimised", OptLevel::None, Inlining::Yes),
    ]
    .map(|(name, level, inlining)| {
        let mut config = wasmtime_config();
        config
            .cranelift_opt_level(level)
            .compiler_inlining(inlining);
        (Who::Wasmtime(name), wasmtime::Engine::new(&config).unwrap())
    })
});

pub(crate) fn wasmtime_config() -> wasmtime::Config {
    let mut config = wasmtime::Config::new();
    config.wasm_wide_arithmetic(true);
    config
}

/// The result of an export, as a verdict.
trait Verdict {
    fn verdict(self) -> i32;
}

impl Verdict for () {
    fn verdict(self) -> i32 {
        0
    }
}

impl Verdict for i32 {
    fn verdict(self) -> i32 {
        self
    }
}

impl Verdict for Secret<i32> {
    fn verdict(self) -> i32 {
        self.reveal()
    }
}

/// Defines a function that calls an export once for its answer, and gives a contender that repeats
/// the call. The engines' APIs are alike but share no trait.
macro_rules! binder {
    ($name:ident, $engine:ident, $read:ident, [$($result:ty),*]) => {
        pub(crate) fn $name(who: Who, module: &$engine::Module, export: &str, image: &Image) -> (Contender, Answer) {
            let mut store = $engine::Store::new(module.engine(), ());
            let instance = $engine::Instance::new(&mut store, module, &[]).unwrap();
            let memory = instance.get_memory(&mut store, "memory").unwrap();
            let pages = image.missing_pages(memory.data_size(&store));
            memory.grow(&mut store, pages).unwrap();
            memory.write(&mut store, Image::START, &image.bytes).unwrap();
            if let Some((export, params)) = image.setup {
                let setup = instance.get_typed_func::<_, ()>(&mut store, export).unwrap();
                setup.call(&mut store, params).unwrap();
            }
            macro_rules! typed {
                ($params:expr) => {{
                    let params = $params;
                    $(if let Ok(func) = instance.get_typed_func::<_, $result>(&mut store, export) {
                        let verdict = func.call(&mut store, params).unwrap().verdict();
                        let output = $read(memory, &store)[image.output.clone()].to_vec();
                        let contender = Contender::new(who, move || func.call(&mut store, params).unwrap());
                        return (contender, Answer { verdict, output });
                    })*
                }};
            }
            match image.params[..] {
                [] => typed!(()),
                [a, b] => typed!((a, b)),
                [a, b, c] => typed!((a, b, c)),
                [a, b, c, d] => typed!((a, b, c, d)),
                [a, b, c, d, e] => typed!((a, b, c, d, e)),
                [a, b, c, d, e, f] => typed!((a, b, c, d, e, f)),
                [a, b, c, d, e, f, g] => typed!((a, b, c, d, e, f, g)),
                _ => {}
            }
            panic!("no export `{export}` takes {} parameters", image.params.len())
        }
    };
}

binder!(bind_ctwasm, ctwasm, read_ctwasm, [(), i32, Secret<i32>]);
binder!(bind_wasmtime, wasmtime, read_wasmtime, [(), i32]);

fn read_ctwasm(memory: ctwasm::Memory, store: &ctwasm::Store<()>) -> &[u8] {
    memory
        .data(store)
        .or_else(|_| memory.data_secret(store))
        .unwrap()
}

fn read_wasmtime(memory: wasmtime::Memory, store: &wasmtime::Store<()>) -> &[u8] {
    memory.data(store)
}
