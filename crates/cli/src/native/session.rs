//! A program's modules, compiled and instantiated for the steps to be carried out on.

use crate::diagnostic::Diagnostic;
use crate::failure::{Exit, Failure, Result};
use crate::input::Input;
use crate::native::machine::CodeOptions;
use crate::steps::{self, Call, Loaded, Program, Range};
use ctwasm::{Engine, Extern, ExternType, Func, Global, ImportType, Instance, InterruptHandle};
use ctwasm::{Label, Linker, Memory, Module, Store, Table, Trap, Val, internal};
use ctwasm_validate::{Escaped, Mark};
use ctwasm_wast::Value;
use std::borrow::Cow;
use std::collections::HashMap;
use std::thread;
use std::time::Duration;

const PAGE_SIZE: usize = ctwasm_abi::PAGE_SIZE as usize;

pub(crate) struct Session {
    pub(crate) store: Store<()>,
    pub(crate) module: Module,
    instance: Instance,
}

/// A call in the runtime's terms.
pub(crate) struct Prepared {
    pub(crate) func: Func,
    pub(crate) args: Vec<Val>,
    /// Room for the results.
    pub(crate) results: Vec<Val>,
}

impl Session {
    /// Compiles the modules, starts the clock of `--timeout`, and instantiates them.
    pub(crate) fn new(program: &Program, loaded: Loaded, code: &CodeOptions) -> Result<Self> {
        let engine = engine(
            code,
            program.timeout,
            "`trace` carries out the same steps in the interpreter",
        )?;
        let build = |input: &Input, module| -> Result<Module> {
            let (source, file) = (input.source(), input.precompiled()?);
            Ok(internal::module_from_source(&engine, module, source, file)?)
        };
        let mut preloads = Vec::new();
        for (name, unit) in loaded.preloads {
            preloads.push((name, build(&unit.input, unit.module)?));
        }
        let module = build(&loaded.main.input, loaded.main.module)?;

        let mut store = Store::new(&engine, ());
        if let Some(timeout) = program.timeout {
            interrupt_after(timeout, store.interrupt_handle()?)?;
        }
        let mut imports = Imports::default();
        for (name, module) in preloads {
            let instance = imports.instantiate(&mut store, &module)?;
            imports.preloaded.insert(name, instance);
        }
        Ok(Self {
            instance: imports.instantiate(&mut store, &module)?,
            store,
            module,
        })
    }

    pub(crate) fn prepare(&mut self, call: &Call) -> Prepared {
        let func = self.instance.get_func(&self.store, &call.name);
        let args = call.args.iter().zip(call.ty.params());
        Prepared {
            func: func.expect("the plan names only exported functions"),
            args: args
                .map(|(&bits, &ty)| Value { ty, bits }.to_val(&mut self.store))
                .collect(),
            results: vec![Val::I32(0); call.ty.results().len()],
        }
    }

    /// Memory 0, grown if need be so that it holds `range`.
    pub(crate) fn memory_for(&mut self, range: Range) -> Result<Memory> {
        let memory = self.memory()?;
        let (end, size) = (range.address + range.len, memory.data_size(&self.store));
        if end > size {
            let pages = (end - size).div_ceil(PAGE_SIZE) as u64;
            memory.grow(&mut self.store, pages).map_err(|error| {
                Failure::usage(format!(
                    "{range} lie outside memory 0, which has {size} bytes"
                ))
                .help(format!("it cannot grow: {error}"))
            })?;
        }
        Ok(memory)
    }

    fn memory(&self) -> Result<Memory> {
        let memory = internal::first_memory(&self.store, self.instance)?;
        memory.ok_or_else(|| Failure::usage("the module has no memory"))
    }
}

impl steps::Instance for Session {
    fn write(&mut self, address: usize, bytes: &[u8], label: Label) -> Result {
        let len = bytes.len();
        let memory = self.memory_for(Range { address, len })?;
        Ok(match label {
            Label::Public => memory.write_public(&mut self.store, address, bytes),
            Label::Secret => memory.write(&mut self.store, address, bytes),
        }?)
    }

    fn invoke(&mut self, call: &Call) -> Result<Vec<u128>> {
        let Prepared {
            func,
            args,
            mut results,
        } = self.prepare(call);
        let returned = func.call(&mut self.store, &args, &mut results);
        returned.map_err(|error| call.failure(error))?;
        let bits = |result| Value::from_val(result, &self.store).bits;
        Ok(results.into_iter().map(bits).collect())
    }

    fn read(&self, range: Range) -> Result<(Cow<'_, [u8]>, Label)> {
        let memory = self.memory()?;
        let label = memory.ty(&self.store).label();
        let data = match label {
            Label::Public => memory.data(&self.store)?,
            Label::Secret => memory.data_secret(&self.store)?,
        };
        let bytes = data
            .get(range.address..range.address + range.len)
            .ok_or_else(|| {
                Failure::usage(format!(
                    "{range} lie outside memory 0, which has {} bytes",
                    data.len()
                ))
            })?;
        Ok((bytes.into(), label))
    }
}

/// An engine for this machine. `instead` is the help on a system that has none.
pub(crate) fn engine(
    code: &CodeOptions,
    timeout: Option<Duration>,
    instead: &str,
) -> Result<Engine> {
    if !internal::RUNS_CODE {
        let message = "this command runs machine code, which takes Linux on x86-64 or aarch64";
        return Err(Failure::usage(message)
            .help(instead)
            .help("the npm package `ctwasm` runs a module in Node or in a browser"));
    }
    Ok(Engine::new(code.config().interruptible(timeout.is_some()))?)
}

pub(crate) fn interrupt_after(timeout: Duration, handle: InterruptHandle) -> Result {
    let timer = thread::Builder::new().spawn(move || {
        thread::sleep(timeout);
        handle.interrupt();
    });
    timer
        .map(drop)
        .map_err(|error| Failure::rejected(format!("cannot start a timer: {error}")))
}

impl Call {
    /// The failure of this call.
    pub(crate) fn failure(&self, error: ctwasm::Error) -> Failure {
        stopped(&format!("`{}`", Escaped(&self.name)), error)
    }
}

fn stopped(what: &str, error: ctwasm::Error) -> Failure {
    let message = match error.trap() {
        Some(Trap::Interrupt) => format!("{what} timed out"),
        Some(Trap::UnknownImport | Trap::SecretLoad) => format!("{what} trapped: {error}"),
        Some(trap) => format!("{what} trapped: {trap}"),
        None => return error.into(),
    };
    let backtrace = error
        .backtrace()
        .map(ToString::to_string)
        .unwrap_or_default();
    let frames = backtrace.lines().map(str::trim_start);
    Failure::new(
        Exit::Trapped,
        frames.fold(Diagnostic::error(message), Diagnostic::note),
    )
}

/// What satisfies the imports: the preloaded modules, and else an item that is made to fit.
#[derive(Default)]
struct Imports {
    preloaded: HashMap<String, Instance>,
    /// Kept by name, so that modules which import the same memory share it.
    made: HashMap<(String, String), Extern>,
}

impl Imports {
    fn instantiate(&mut self, store: &mut Store<()>, module: &Module) -> Result<Instance> {
        let stubs = stubs(store.engine(), module)?;
        let items = module
            .imports()
            .map(|import| self.resolve(store, &import, &stubs));
        let items = items.collect::<Result<Vec<_>>>()?;
        Instance::new(store, module, &items).map_err(|error| stopped("instantiation", error))
    }

    /// Loading has refused each import that is missing, unless a stub is wanted for it.
    fn resolve(
        &mut self,
        store: &mut Store<()>,
        import: &ImportType,
        stubs: &Linker<()>,
    ) -> Result<Extern> {
        let preloaded = self.preloaded.get(import.module());
        if let Some(item) = preloaded.and_then(|from| from.get_export(&*store, import.name())) {
            return Ok(item);
        }
        let key = (import.module().to_owned(), import.name().to_owned());
        let item = match (import.ty(), self.made.get(&key)) {
            (ExternType::Func(_), _) => return Ok(stubs.get(store, &key.0, &key.1)?),
            (_, Some(&made)) => made,
            (ExternType::Memory(ty), None) => Memory::new(store, ty)?.into(),
            (ExternType::Table(ty), None) => {
                Table::new(store, ty, Val::default_for_ty(ty.element()))?.into()
            }
            (ExternType::Global(ty), None) => {
                Global::new(store, ty, Val::default_for_ty(ty.content()))?.into()
            }
            (ty, None) => return Err(Failure::rejected(format!("cannot make a {ty}"))),
        };
        self.made.insert(key, item);
        Ok(item)
    }
}

/// What a function that no module exports does: a mark of `ctwasm.h` nothing, and any other trap.
fn stubs(engine: &Engine, module: &Module) -> Result<Linker<()>> {
    let (mut linker, info) = (Linker::new(engine), internal::module_info(module));
    linker.allow_shadowing(true);
    for import in &info.imports {
        if let (Some(_), ExternType::Func(ty)) =
            (Mark::of(info, import), ExternType::of(info, import.item))
        {
            linker.func_new(&import.module, &import.name, ty, |_, args, results| {
                results.copy_from_slice(&args[..results.len()]);
                Ok(())
            })?;
        }
    }
    linker.define_unknown_imports_as_traps(module)?;
    Ok(linker)
}
