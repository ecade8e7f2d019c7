//! The streaming validator: takes bytes as they come, and checks each section and each function as
//! soon as it is whole.

use crate::body::{Bodies, Function};
use crate::declarations::Declarations;
use crate::enforcer::Enforcer;
use crate::erased::Erased;
use crate::names::{FuncNames, Names};
use crate::scan::{Part, PartKind};
use crate::{Decoded, Error, ErrorKind, Features, ModuleInfo, Trust, ValidModule, explain, limits};
use std::fmt;
use wasmparser::{Chunk, FunctionBody, Parser, Payload};

/// Validates a whole binary module.
pub fn validate(bytes: &[u8], features: Features) -> Result<ValidModule, Error> {
    let mut validator = Validator::new(features);
    validator.push(bytes)?;
    validator.finish()
}

/// Reads a module that obeys WebAssembly's rules once it is erased, whatever its labels say: the
/// input of label inference. The result cannot be compiled.
pub fn decode(bytes: &[u8], features: Features) -> Result<Decoded, Error> {
    let mut validator = Validator::new(features);
    validator.module.enforcer = Enforcer::Off;
    validator.push(bytes)?;
    validator.into_decoded()
}

/// Validates a binary module that arrives in chunks of any size.
pub struct Validator {
    bytes: Vec<u8>,
    /// How many of the bytes have been checked.
    checked: usize,
    /// How many bytes it takes before the parser can go on.
    awaited: usize,
    parser: Parser,
    module: ModuleState,
    /// The first error, which every later call repeats.
    failure: Option<Error>,
}

/// What the sections so far have established.
struct ModuleState {
    features: Features,
    require_untrusted: bool,
    enforcer: Enforcer,
    wasm: wasmparser::Validator,
    info: ModuleInfo,
    bodies: Bodies,
}

impl Validator {
    /// A validator for a module that may use `features`.
    pub fn new(features: Features) -> Self {
        let mut parser = Parser::new(0);
        parser.set_features(features.to_wasmparser());
        Self {
            bytes: Vec::new(),
            checked: 0,
            awaited: 0,
            parser,
            module: ModuleState {
                features,
                require_untrusted: false,
                enforcer: Enforcer::default(),
                wasm: wasmparser::Validator::new_with_features(features.to_wasmparser()),
                info: ModuleInfo::default(),
                bodies: Bodies::default(),
            },
            failure: None,
        }
    }

    /// Whether to reject a module that defines or imports a trusted function.
    #[must_use]
    pub fn require_untrusted(mut self, require: bool) -> Self {
        self.module.require_untrusted = require;
        self
    }

    /// Stops enforcing `rule`, so that a test can show what depends on it.
    #[cfg(feature = "test-hooks")]
    #[must_use]
    pub fn disable(mut self, rule: crate::Rule) -> Self {
        self.module.enforcer.disable(rule);
        self
    }

    /// Takes the next bytes, and checks all that they complete.
    pub fn push(&mut self, chunk: &[u8]) -> Result<(), Error> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        let result = if chunk.len() > limits::MODULE_SIZE - self.bytes.len() {
            let limit = limits::MODULE_SIZE;
            Err(Error::limit(limit, "bytes in a module", limit))
        } else {
            self.bytes.extend_from_slice(chunk);
            self.advance(false)
        };
        result.inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// Checks that the module is complete.
    pub fn finish(self) -> Result<ValidModule, Error> {
        self.into_decoded().map(ValidModule::new)
    }

    fn into_decoded(mut self) -> Result<Decoded, Error> {
        if let Some(error) = self.failure {
            return Err(error);
        }
        self.advance(true)?;
        Ok(Decoded::new(self.bytes, self.module.info))
    }

    fn advance(&mut self, at_end: bool) -> Result<(), Error> {
        while at_end || self.bytes.len() >= self.awaited {
            let parsed = self.parser.parse(&self.bytes[self.checked..], at_end);
            match parsed.map_err(|error| explain::framing(&error, at_end))? {
                Chunk::NeedMoreData(more) => {
                    self.awaited = self.bytes.len().saturating_add(more.max(1));
                }
                Chunk::Parsed { consumed, payload } => {
                    self.checked += consumed;
                    self.module.payload(&self.bytes, &payload)?;
                    if matches!(payload, Payload::End(_)) {
                        break;
                    }
                }
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Validator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Validator")
            .field("received", &self.bytes.len())
            .field("checked", &self.checked)
            .finish_non_exhaustive()
    }
}

impl ModuleState {
    fn payload(&mut self, module: &[u8], payload: &Payload<'_>) -> Result<(), Error> {
        match payload {
            Payload::CodeSectionEntry(body) => return self.body(module, body),
            Payload::CustomSection(section) => {
                if section.name() == "name" {
                    self.info.func_names = FuncNames::new(section.data());
                }
            }
            Payload::StartSection { func, .. } => self.info.start = Some(*func),
            Payload::CodeSectionStart { .. } => self.bodies = Bodies::new(&self.info),
            Payload::DataCountSection { .. } => {}
            _ => {
                explain::refuse_foreign(payload)?;
                if let Some(
                    part @ Part {
                        kind: PartKind::Section(id),
                        ..
                    },
                ) = Part::of(payload)
                {
                    let declarations = Declarations {
                        module,
                        section: &Erased::new(module, &part)?,
                        features: self.features,
                        enforcer: &self.enforcer,
                        require_untrusted: self.require_untrusted,
                        wasm: &mut self.wasm,
                        info: &mut self.info,
                    };
                    return declarations.validate(id);
                }
            }
        }
        // No label can stand in what is left.
        match self.wasm.payload(payload) {
            Ok(_) => Ok(()),
            Err(error) => Err(explain::wasm(&error, ErrorKind::Invalid)),
        }
    }

    fn body(&mut self, module: &[u8], body: &FunctionBody<'_>) -> Result<(), Error> {
        let index = self.info.imported.funcs + self.info.bodies.len() as u32;
        self.check_body(module, body, index).map_err(|error| {
            let name = Names::find(module).function(index);
            error.in_function(index, name.or_else(|| self.info.func_name(index)))
        })
    }

    fn check_body(
        &mut self,
        module: &[u8],
        body: &FunctionBody<'_>,
        index: u32,
    ) -> Result<(), Error> {
        let range = body.range().start as usize..body.range().end as usize;
        let wasm = self.wasm.code_section_entry(body)?;
        if self.require_untrusted && self.info.func_type(index).trust() == Trust::Trusted {
            return Err(explain::trusted_function(range.start));
        }
        let function = Function {
            module,
            info: &self.info,
            enforcer: &self.enforcer,
            index,
        };
        let findings = self.bodies.validate(function, wasm, body)?;
        self.info.has_secrets |= findings.has_secrets;
        self.info
            .declassifications
            .extend(findings.declassifications);
        self.info.bodies.push(range);
        Ok(())
    }
}
