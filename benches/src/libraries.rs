//! Other people's libraries as plain bytecode, on this engine and on Wasmtime. `libraries/build`
//! compiles them, into the folder that `CTWASM_BENCH_LIBRARIES` then names.

use std::path::PathBuf;
use std::{env, fs};

use crate::engines::{ENGINE, WASMTIMES};
use crate::entries::{BUFFER_SIZE, BUFFERS, Entry, Guest, entries};
use crate::work::BULK;
use crate::{Contender, Who};

/// Where the entries that take a message in two parts split it.
const CUT: usize = 1000;

/// An entry point of a library, at one level of optimisation.
pub struct Module {
    entry: Entry,
    level: &'static str,
    path: PathBuf,
}

/// The modules that have been built, in the order of `libraries/entries.txt`.
pub fn modules() -> Vec<Module> {
    let Some(folder) = env::var_os("CTWASM_BENCH_LIBRARIES") else {
        return Vec::new();
    };
    let mut modules = Vec::new();
    for entry in entries() {
        for (level, path) in entry.modules(folder.as_ref()) {
            let entry = entry.clone();
            modules.push(Module { entry, level, path });
        }
    }
    assert!(!modules.is_empty(), "{} holds no library", folder.display());
    modules
}

impl Module {
    /// The library that it is from.
    pub fn library(&self) -> &'static str {
        self.entry.library
    }

    /// Its file's name, without the extension.
    pub fn title(&self) -> String {
        format!("{}.{}.{}", self.entry.library, self.entry.name, self.level)
    }

    /// Its calls on `engine`.
    pub fn on(&self, engine: &ctwasm::Engine) -> Contender {
        on_ctwasm(
            Who::Plain,
            engine,
            &fs::read(&self.path).unwrap(),
            &self.entry,
        )
        .0
    }

    /// This engine, and Wasmtime with each of its settings.
    ///
    /// # Panics
    ///
    /// If their results or their memories differ.
    pub fn contenders(&self) -> Vec<Contender> {
        let bytes = fs::read(&self.path).unwrap();
        let (ours, expected) = on_ctwasm(Who::Plain, &ENGINE, &bytes, &self.entry);
        let theirs = WASMTIMES.iter().map(|(who, engine)| {
            let (contender, answer) = on_wasmtime(*who, engine, &bytes, &self.entry);
            assert!(answer == expected, "{}: {who} differs", self.title());
            contender
        });
        [ours].into_iter().chain(theirs).collect()
    }
}

/// Defines a function that takes an entry's steps once, for their results and the memory after
/// them, and gives a contender that repeats their calls. The engines' APIs share no trait.
macro_rules! binder {
    ($name:ident, $engine:ident, $data:expr) => {
        fn $name(
            who: Who,
            engine: &$engine::Engine,
            bytes: &[u8],
            entry: &Entry,
        ) -> (Contender, (Vec<u64>, Vec<u8>)) {
            use $engine::{ExternType, Func, Instance, Memory, Store, Val, ValType};

            struct Recorder {
                store: Store<()>,
                instance: Instance,
                memory: Memory,
                calls: Vec<(Func, Vec<Val>, Vec<Val>)>,
            }

            impl Guest for Recorder {
                fn call(&mut self, export: &str, args: &[u64]) -> Option<u64> {
                    let func = self.instance.get_func(&mut self.store, export).unwrap();
                    let ty = func.ty(&self.store);
                    let args = ty
                        .params()
                        .into_iter()
                        .zip(args)
                        .map(|(ty, &bits)| match ty {
                            ValType::I64 => Val::I64(bits as i64),
                            _ => Val::I32(bits as i32),
                        });
                    let args: Vec<_> = args.collect();
                    let mut results = vec![Val::I32(0); ty.results().len()];
                    func.call(&mut self.store, &args, &mut results).unwrap();
                    let bits = match results[..] {
                        [Val::I32(bits)] => Some(u64::from(bits as u32)),
                        [Val::I64(bits)] => Some(bits as u64),
                        _ => None,
                    };
                    self.calls.push((func, args, results));
                    bits
                }

                fn fill(&mut self, address: usize, len: usize) {
                    let mut bytes = vec![0; len];
                    fastrand::Rng::with_seed(address as u64).fill(&mut bytes);
                    self.memory.write(&mut self.store, address, &bytes).unwrap();
                }
            }

            let module = $engine::Module::new(engine, bytes).unwrap();
            let mut store = Store::new(engine, ());
            // The only imports that are called are marks, which give back their argument if anything.
            let imports = module.imports().map(|import| {
                let ExternType::Func(ty) = import.ty() else {
                    panic!("a library imports only functions");
                };
                let identity = Func::new(&mut store, ty, |_, args, results| {
                    results
                        .iter_mut()
                        .zip(args)
                        .for_each(|(result, arg)| *result = *arg);
                    Ok(())
                });
                identity.into()
            });
            let imports: Vec<_> = imports.collect();
            let instance = Instance::new(&mut store, &module, &imports).unwrap();
            let memory = instance.get_memory(&mut store, "memory").unwrap();
            let mut guest = Recorder {
                store,
                instance,
                memory,
                calls: Vec::new(),
            };
            if entry.uses_buffers() {
                BUFFERS
                    .iter()
                    .for_each(|&(_, address)| guest.fill(address, BUFFER_SIZE));
            }
            let results = entry.run(&mut guest, BULK, CUT);
            let answer = (results, $data(memory.data(&guest.store)));
            let Recorder {
                mut store,
                mut calls,
                ..
            } = guest;
            let repeat = move || {
                for (func, args, results) in &mut calls {
                    func.call(&mut store, args, results).unwrap();
                }
            };
            (Contender::new(who, repeat), answer)
        }
    };
}

binder!(on_ctwasm, ctwasm, |data: ctwasm::Result<&[u8]>| data
    .unwrap()
    .to_vec());
binder!(on_wasmtime, wasmtime, <[u8]>::to_vec);
