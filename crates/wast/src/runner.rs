//! Carries out directives, and judges assertions.

use crate::backend::Backend;
use crate::native::Native;
use crate::scope::Scope;
use crate::spectest::Spectest;
use crate::stop::Stop;
use crate::{Action, Directive, Expected, Features, Outcome, Source, Value};
use ctwasm_validate::{ExternType, Validator, validate};
use std::collections::HashMap;
use std::fmt::Display;
use std::rc::Rc;

/// The state of one script.
pub struct Runner<B: Backend> {
    backend: B,
    features: Features,
    require_untrusted: bool,
    spectest: Spectest<B>,
    definitions: Scope<Rc<Loaded<B>>>,
    instances: Scope<B::Instance>,
    registered: HashMap<String, B::Instance>,
}

/// A module, and the two names and the type of each of its imports.
struct Loaded<B: Backend> {
    module: B::Module,
    imports: Vec<(String, String, ExternType)>,
}

impl Runner<Native> {
    /// A runner of machine code, whose modules may use `features`.
    pub fn new(engine: &ctwasm::Engine, features: Features) -> Result<Self, Stop> {
        Self::on(Native::new(engine), features)
    }
}

impl<B: Backend> Runner<B> {
    /// A runner on `backend`, whose modules may use `features`.
    pub fn on(mut backend: B, features: Features) -> Result<Self, Stop> {
        Ok(Self {
            spectest: Spectest::new(&mut backend)?,
            backend,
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

    fn load(&mut self, source: &Source) -> Result<Rc<Loaded<B>>, Stop> {
        let mut validator = Validator::new(self.features).require_untrusted(self.require_untrusted);
        let pushed = validator.push(&source.to_binary()?);
        let valid = pushed.and_then(|()| validator.finish());
        let valid = valid.map_err(|error| error.to_string())?;
        let info = valid.info();
        let imports = info.imports.iter().map(|import| {
            let ty = ExternType::of(info, import.item);
            (import.module.clone(), import.name.clone(), ty)
        });
        Ok(Rc::new(Loaded {
            imports: imports.collect(),
            module: self.backend.load(valid)?,
        }))
    }

    fn imports(&mut self, loaded: &Loaded<B>) -> Result<Vec<B::Item>, Stop> {
        let resolve = |(from, name, ty): &(String, String, ExternType)| {
            let item = match self.registered.get(from) {
                Some(&instance) => self.backend.export(instance, name),
                None if from == "spectest" => self.spectest.get(&mut self.backend, name, ty)?,
                None => None,
            };
            item.ok_or_else(|| Stop::UnknownImport(format!("{from:?} {name:?}")))
        };
        loaded.imports.iter().map(resolve).collect()
    }

    fn instantiate(&mut self, loaded: &Loaded<B>) -> Result<B::Instance, Stop> {
        let imports = self.imports(loaded)?;
        self.backend.instantiate(&loaded.module, &imports)
    }

    fn perform(&mut self, action: &Action) -> Result<Vec<Value>, Stop> {
        let (instance, name) = (self.instances.get(&action.instance)?, &action.export);
        let item = self.backend.export(instance, name);
        match (item.map(|item| (item, self.backend.ty(item))), &action.args) {
            (Some((func, ExternType::Func(ty))), Some(args)) => {
                if !args.iter().map(|arg| &arg.ty).eq(ty.params()) {
                    return Err(format!("the arguments do not fit {name:?}, a {ty}").into());
                }
                self.backend.evaluate(func, args)
            }
            (Some((global, ExternType::Global(_))), None) => self.backend.evaluate(global, &[]),
            (_, Some(_)) => Err(format!("no function is exported as {name:?}").into()),
            (_, None) => Err(format!("no global is exported as {name:?}").into()),
        }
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
            self.backend.instantiate(&module.module, &imports)
        });
        let got = match instance {
            Err(Stop::Trap(trap)) if segment && trap.starts_with("out of bounds") => {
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
    fn stand_in(&mut self, item: &mut B::Item) -> Result<(), Stop> {
        let ty = self.backend.ty(*item);
        if let ExternType::Memory(_) | ExternType::Table(_) = ty {
            *item = self.backend.make(ty, 0)?;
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
        Err(Stop::Trap(trap)) if names_trap(message, &trap) => return Ok(()),
        Err(stop) => stop.into(),
        Ok(got) => got,
    };
    Err(format!("expected the trap \"{message}\", got {got}"))
}

/// As in the reference interpreter, a script may give only the start of the message.
fn names_trap(message: &str, trap: &str) -> bool {
    let of_2018 = match trap {
        "unreachable" => Some("unreachable executed"),
        "indirect call type mismatch" => Some("indirect call signature mismatch"),
        _ => None,
    };
    // That interpreter also names the index of an element.
    let message = message
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .trim_end();
    trap.starts_with(message) || of_2018.is_some_and(|old| old.starts_with(message))
}

fn list(items: &[impl Display]) -> String {
    let items: Vec<String> = items.iter().map(ToString::to_string).collect();
    if items.is_empty() {
        "no result".to_owned()
    } else {
        items.join(" ")
    }
}
