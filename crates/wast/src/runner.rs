//! Carries out directives, and judges assertions.

use crate::spectest::Spectest;
use crate::{Action, Directive, Expected, Features, Outcome, Source, Value};
use ctwasm::{Engine, ErrorKind, Extern, Instance, Memory, Module, Store, Table, Trap, Val};
use ctwasm_validate::{Validator, validate};
use std::collections::HashMap;
use std::fmt::Display;

/// The state of one script.
pub struct Runner {
    store: Store<()>,
    features: Features,
    require_untrusted: bool,
    spectest: Spectest,
    definitions: Scope<Module>,
    instances: Scope<Instance>,
    registered: HashMap<String, Instance>,
}

/// Why a module was not instantiated, or an action gave no result.
enum Stop {
    Trap(Trap),
    UnknownImport(String),
    IncompatibleImport(String),
    /// Nothing that an assertion can expect.
    Other(String),
}

impl From<ctwasm::Error> for Stop {
    fn from(error: ctwasm::Error) -> Self {
        match (error.trap(), error.kind()) {
            (Some(trap), _) => Self::Trap(trap),
            (None, ErrorKind::Link) => Self::IncompatibleImport(error.to_string()),
            (None, _) => Self::Other(error.to_string()),
        }
    }
}

impl From<String> for Stop {
    fn from(reason: String) -> Self {
        Self::Other(reason)
    }
}

impl From<Stop> for String {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Trap(trap) => format!("the trap \"{trap}\""),
            Stop::UnknownImport(name) => format!("the unknown import {name}"),
            Stop::IncompatibleImport(reason) | Stop::Other(reason) => reason,
        }
    }
}

impl Runner {
    /// A runner whose modules may use `features`.
    pub fn new(engine: &Engine, features: Features) -> ctwasm::Result<Self> {
        let mut store = Store::new(engine, ());
        Ok(Self {
            spectest: Spectest::new(&mut store)?,
            store,
            features,
            require_untrusted: false,
            definitions: Scope::default(),
            instances: Scope::default(),
            registered: HashMap::new(),
        })
    }

    /// Whether a module with a trusted function fails to load. An assertion that a module is
    /// invalid is still about the language alone.
    #[must_use]
    pub fn require_untrusted(mut self, require: bool) -> Self {
        self.require_untrusted = require;
        self
    }

    /// Carries out the script's next directive. The runner can go on after any outcome.
    pub fn run(&mut self, directive: &Directive) -> Outcome {
        let done = |result: Result<(), Stop>| match result {
            Ok(()) => Outcome::Done,
            Err(stop) => Outcome::Failed(stop.into()),
        };
        let judged = |result: Result<(), String>| match result {
            Ok(()) => Outcome::Passed,
            Err(reason) => Outcome::Failed(reason),
        };
        match directive {
            Directive::Module { name, source } => {
                let instance = self.load(source).and_then(|m| self.instantiate(&m));
                done(self.instances.bind(name, instance))
            }
            Directive::Definition { name, source } => {
                let module = self.load(source);
                done(self.definitions.bind(name, module))
            }
            Directive::Instance { name, definition } => {
                let instance = self
                    .definitions
                    .get(definition)
                    .and_then(|m| self.instantiate(&m));
                done(self.instances.bind(name, instance))
            }
            Directive::Register { alias, instance } => {
                done(self.instances.get(instance).map(|instance| {
                    self.registered.insert(alias.clone(), instance);
                }))
            }
            Directive::Action(action) => done(self.perform(action).map(drop)),
            Directive::AssertReturn(action, expected) => {
                judged(expect_results(self.perform(action), expected))
            }
            Directive::AssertTrap(action, message) => {
                let results = self.perform(action).map(|results| list(&results));
                judged(expect_trap(results, message))
            }
            Directive::AssertUninstantiable(source, message) => {
                let instance = self.load(source).and_then(|m| self.instantiate(&m));
                judged(expect_trap(instance.map(|_| "an instance".into()), message))
            }
            Directive::AssertMalformed(source, message) => judged(match source.to_binary() {
                Ok(bytes) => self.expect_rejection(&bytes, message),
                Err(_) => Ok(()),
            }),
            // A typo must not pass for a broken rule, so the text has to assemble, unless the
            // assembler is what finds this very fault.
            Directive::AssertInvalid(source, message) => judged(match source.to_binary() {
                Ok(bytes) => self.expect_rejection(&bytes, message),
                Err(error) if !message.is_empty() && error.contains(message) => Ok(()),
                Err(error) => Err(format!(
                    "expected an invalid module, got malformed text: {error}"
                )),
            }),
            Directive::AssertUnlinkable(source, message) => {
                judged(self.expect_unlinkable(source, message))
            }
            Directive::Unsupported(reason) => Outcome::Skipped(reason.clone()),
            Directive::Unreadable(reason) => Outcome::Failed(reason.clone()),
        }
    }

    fn load(&self, source: &Source) -> Result<Module, Stop> {
        let mut validator = Validator::new(self.features).require_untrusted(self.require_untrusted);
        let pushed = validator.push(&source.to_binary()?);
        let valid = pushed.and_then(|()| validator.finish());
        let valid = valid.map_err(|error| error.to_string())?;
        Ok(ctwasm::internal::module_from_valid(
            self.store.engine(),
            valid,
        )?)
    }

    fn imports(&mut self, module: &Module) -> Result<Vec<Extern>, Stop> {
        let resolve = |import: ctwasm::ImportType| {
            let (from, name) = (import.module(), import.name());
            let item = match self.registered.get(from) {
                Some(instance) => instance.get_export(&self.store, name),
                None if from == "spectest" => {
                    self.spectest.get(&mut self.store, name, &import.ty())?
                }
                None => None,
            };
            item.ok_or_else(|| Stop::UnknownImport(format!("{from:?} {name:?}")))
        };
        module.imports().map(resolve).collect()
    }

    fn instantiate(&mut self, module: &Module) -> Result<Instance, Stop> {
        let imports = self.imports(module)?;
        Ok(Instance::new(&mut self.store, module, &imports)?)
    }

    fn perform(&mut self, action: &Action) -> Result<Vec<Value>, Stop> {
        let instance = self.instances.get(&action.instance)?;
        let (store, name) = (&mut self.store, &action.export);
        let results = match (instance.get_export(&*store, name), &action.args) {
            (Some(Extern::Func(func)), Some(args)) => {
                let args: Vec<Val> = args.iter().map(|arg| arg.to_val(store)).collect();
                let mut results = vec![Val::I32(0); func.ty(&*store).results().len()];
                func.call(&mut *store, &args, &mut results)?;
                results
            }
            (Some(Extern::Global(global)), None) => vec![global.get(&*store)],
            (_, Some(_)) => return Err(format!("no function is exported as {name:?}").into()),
            (_, None) => return Err(format!("no global is exported as {name:?}").into()),
        };
        Ok(results
            .into_iter()
            .map(|val| Value::from_val(val, store))
            .collect())
    }

    /// Only the validator may reject a module: an error of the compiler or the verifier would mean
    /// that the validator had missed the fault.
    fn expect_rejection(&self, bytes: &[u8], message: &str) -> Result<(), String> {
        match validate(bytes, self.features) {
            Ok(_) => Err(format!("expected \"{message}\", got a valid module")),
            Err(_) => Ok(()),
        }
    }

    fn expect_unlinkable(&mut self, source: &Source, message: &str) -> Result<(), String> {
        let module = self.load(source)?;
        let segment = message.ends_with("segment does not fit");
        let unknown = message.starts_with("unknown import");
        let instance = self.imports(&module).and_then(|mut imports| {
            if segment {
                imports
                    .iter_mut()
                    .try_for_each(|item| self.stand_in(item))?;
            }
            Ok(Instance::new(&mut self.store, &module, &imports)?)
        });
        let got = match instance {
            Err(Stop::Trap(Trap::MemoryOutOfBounds | Trap::TableOutOfBounds)) if segment => {
                return Ok(());
            }
            Err(Stop::UnknownImport(_)) if unknown => return Ok(()),
            Err(Stop::IncompatibleImport(_)) if !segment && !unknown => return Ok(()),
            Err(stop) => stop.into(),
            Ok(_) => "an instance".to_owned(),
        };
        Err(format!("expected the link error \"{message}\", got {got}"))
    }

    /// In 2018 a segment that did not fit was a link error, and no segment was written. Today it
    /// traps after those before it are. So that the rest of such a script means what it meant, the
    /// module gets a fresh memory or table of the same size in place of the one that it imports.
    fn stand_in(&mut self, item: &mut Extern) -> ctwasm::Result<()> {
        let store = &mut self.store;
        match *item {
            Extern::Memory(memory) => {
                let (ty, size) = (memory.ty(&*store), memory.size(&*store));
                let ty = ctwasm::MemoryType::new(ty.label(), size, ty.maximum());
                *item = Memory::new(store, ty)?.into();
            }
            Extern::Table(table) => {
                let (ty, size) = (table.ty(&*store), table.size(&*store));
                let ty = ctwasm::TableType::new(ty.element(), size, ty.maximum());
                *item = Table::new(store, ty, Val::default_for_ty(ty.element()))?.into();
            }
            _ => {}
        }
        Ok(())
    }
}

fn expect_results(results: Result<Vec<Value>, Stop>, expected: &[Expected]) -> Result<(), String> {
    let all_match = |values: &[Value]| {
        values.len() == expected.len() && expected.iter().zip(values).all(|(e, &v)| e.matches(v))
    };
    let got = match results {
        Ok(values) if all_match(&values) => return Ok(()),
        Ok(values) => list(&values),
        Err(stop) => stop.into(),
    };
    Err(format!("expected {}, got {got}", list(expected)))
}

fn expect_trap(result: Result<String, Stop>, message: &str) -> Result<(), String> {
    let got = match result {
        Err(Stop::Trap(trap)) if names_trap(message, trap) => return Ok(()),
        Err(stop) => stop.into(),
        Ok(got) => got,
    };
    Err(format!("expected the trap \"{message}\", got {got}"))
}

/// As in the reference interpreter, a script may give only the start of the message.
fn names_trap(message: &str, trap: Trap) -> bool {
    let of_2018 = match trap {
        Trap::UnreachableCodeReached => Some("unreachable executed"),
        Trap::BadSignature => Some("indirect call signature mismatch"),
        _ => None,
    };
    // That interpreter also names the index of an element.
    let message = message
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .trim_end();
    trap.to_string().starts_with(message) || of_2018.is_some_and(|old| old.starts_with(message))
}

fn list(items: &[impl Display]) -> String {
    let items: Vec<String> = items.iter().map(ToString::to_string).collect();
    if items.is_empty() {
        "no result".to_owned()
    } else {
        items.join(" ")
    }
}

/// Items by name, and under `None` the latest.
struct Scope<T>(HashMap<Option<String>, T>);

impl<T> Default for Scope<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T: Clone> Scope<T> {
    /// A failure unbinds the name, or the assertions that follow would run on an older module.
    fn bind(&mut self, name: &Option<String>, item: Result<T, Stop>) -> Result<(), Stop> {
        self.0.remove(name);
        self.0.remove(&None);
        let item = item?;
        self.0.insert(name.clone(), item.clone());
        self.0.insert(None, item);
        Ok(())
    }

    fn get(&self, name: &Option<String>) -> Result<T, Stop> {
        self.0.get(name).cloned().ok_or_else(|| {
            Stop::Other(match name {
                Some(name) => format!("no module named {name}"),
                None => "no module to use".to_owned(),
            })
        })
    }
}
