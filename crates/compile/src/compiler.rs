//! The pipeline, from a valid module to an image.

use crate::code::{Code, Instr};
use crate::emit::Emitter;
use crate::link::Linker;
use crate::lower::{self, Env, trampoline};
use crate::native::Support;
use crate::object::Object;
use crate::options::Options;
use crate::pass::{Pass, Passes};
use crate::{Error, marker, opt, target};
use cranelift_codegen::isa::OwnedTargetIsa;
use ctwasm_abi::{Arch, Image, Inlined, Layout, Role};
use ctwasm_validate::{FuncType, ValidModule};
use rayon::prelude::*;
use std::collections::BTreeSet;

/// Modules with fewer bytes of code compile sooner than a thread wakes.
const PARALLEL_FROM: usize = 400;

/// Generates code for one target.
#[derive(Clone)]
pub struct Compiler {
    options: Options,
    arch: Arch,
    isa: OwnedTargetIsa,
    support: Support,
    passes: Passes,
}

/// A piece of an image.
enum Unit<'a> {
    Wasm(u32, Code<'a>),
    Declassify(ctwasm_validate::ValType),
    Entry(u32),
}

impl Compiler {
    /// Fails if the target is not supported.
    pub fn new(options: &Options) -> Result<Self, Error> {
        let mut passes = Pass::ALL.to_vec();
        passes.retain(|pass| options.optimize && !options.skipped.contains(pass));
        Ok(Self {
            passes: Passes::new(&passes),
            options: options.clone(),
            arch: target::arch(options)?,
            isa: target::isa(options)?,
            support: Support::new(options)?,
        })
    }

    /// Compiles and links the module's functions and their entry trampolines.
    pub fn compile(&self, module: &ValidModule) -> Result<Image, Error> {
        let info = module.info();
        let env = Env {
            info,
            layout: Layout::new(info),
            arch: self.arch,
            options: &self.options,
            passes: self.passes,
            isa: &*self.isa,
        };
        let size: usize = info.bodies.iter().map(ExactSizeIterator::len).sum();
        let parallel = self.options.parallel && size >= PARALLEL_FROM;
        let (units, inlined) = units(module, &env, &self.support, parallel)?;
        let compile = |emitter: &mut Emitter, unit: &Unit| -> Result<Object, Error> {
            match unit {
                Unit::Wasm(_, code) => {
                    let passes = if code.optimized {
                        self.passes
                    } else {
                        Passes::NONE
                    };
                    emitter.emit(passes, |function, builder| {
                        lower::function(&env, code, function, builder)
                    })
                }
                Unit::Declassify(_) => Ok(marker::object(self.arch)),
                Unit::Entry(ty) => emitter.emit(Passes::NONE, |function, builder| {
                    trampoline::entry(env.isa, &info.types[*ty as usize], function, builder)
                }),
            }
        };
        let emitter = || {
            Emitter::new(&*self.isa, self.arch, &self.support, self.options.check_ir)
                .with_secrets(info.has_secrets)
        };
        let objects: Vec<_> = if parallel {
            units.par_iter().map_init(emitter, compile).collect()
        } else {
            let mut emitter = emitter();
            units
                .iter()
                .map(|unit| compile(&mut emitter, unit))
                .collect()
        };

        let mut linker = Linker::new(self.arch, self.options.bounds, info.types.len());
        for (unit, object) in units.iter().zip(objects) {
            match *unit {
                Unit::Wasm(func, _) => linker.add_function(Role::Wasm(func), object?)?,
                Unit::Declassify(ty) => linker.add_function(Role::Declassify(ty), object?)?,
                Unit::Entry(ty) => linker.add_entry(ty, object?)?,
            }
        }
        linker.finish(&inlined)
    }

    /// A function of type `ty` that passes its arguments to the host. It needs no relocation, and
    /// the only trap in it is a stack overflow.
    pub fn host_trampoline(&self, ty: &FuncType) -> Result<Vec<u8>, Error> {
        let object = Emitter::new(&*self.isa, self.arch, &self.support, self.options.check_ir)
            .emit(Passes::NONE, |function, builder| {
                trampoline::host(&*self.isa, ty, function, builder)
            })?;
        Ok(object.code)
    }
}

/// What the image of `module` consists of, and the origins of what was inlined.
fn units<'a>(
    module: &'a ValidModule,
    env: &Env,
    support: &Support,
    parallel: bool,
) -> Result<(Vec<Unit<'a>>, Vec<Inlined>), Error> {
    let info = module.info();
    let defined = info.imported.funcs..info.funcs.len() as u32;
    let decode = |func| Code::decode(module, func);
    let functions: Vec<_> = if parallel {
        defined.clone().into_par_iter().map(decode).collect()
    } else {
        defined.clone().map(decode).collect()
    };
    let functions = functions.into_iter().collect::<Result<_, _>>()?;
    let (functions, inlined) = opt::wasm::run(
        info,
        env.layout.referenced_funcs(),
        functions,
        env.passes,
        support,
    );

    let mut markers = Vec::new();
    for instr in functions.iter().flat_map(|(_, code)| &code.instrs) {
        if let Instr::Declassify(ty) = instr
            && !markers.contains(ty)
        {
            markers.push(*ty);
        }
    }
    let entries: BTreeSet<u32> = (env.layout.referenced_funcs().iter())
        .filter(|func| defined.contains(func))
        .map(|&func| info.funcs[func as usize])
        .collect();

    let functions = functions
        .into_iter()
        .map(|(func, code)| Unit::Wasm(func, code));
    let units = functions
        .chain(markers.into_iter().map(Unit::Declassify))
        .chain(entries.into_iter().map(Unit::Entry));
    Ok((units.collect(), inlined))
}
