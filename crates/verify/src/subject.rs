//! What is being verified: an image, the module that it claims to implement, and the type that each
//! piece of its code must therefore have.

use crate::target::Target;
use crate::{aarch64, x86};
use ctwasm_abi::{Arch, Image, Layout, Role};
use ctwasm_validate::{Escaped, FuncType, ModuleInfo, Trust, ValType, limits};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};
use std::borrow::Cow;
use std::ops::Range;

/// A piece of code that is verified on its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// One of the image's functions.
    Function(Role),
    /// The entry trampoline for the type with this index.
    Entry(u32),
    /// The trampoline to a host function of the type with this index.
    Host(u32),
}

/// A unit, and the bytes that its control flow must stay within.
#[derive(Clone)]
pub(crate) struct Routine {
    pub(crate) unit: Unit,
    pub(crate) range: Range<u32>,
}

/// See the module's documentation.
pub(crate) struct Subject<'a> {
    pub(crate) info: &'a ModuleInfo,
    pub(crate) image: &'a Image,
    pub(crate) layout: Layout,
    pub(crate) target: &'static Target,
    /// The types that the module declassifies. The image may have a marker for no other.
    declassified: FxHashSet<ValType>,
}

impl<'a> Subject<'a> {
    pub(crate) fn new(info: &'a ModuleInfo, image: &'a Image) -> Self {
        // The code of any other instruction set is refused by `routines`.
        let target = if image.arch == Arch::Aarch64 {
            &aarch64::TARGET
        } else {
            &x86::TARGET
        };
        Self {
            info,
            image,
            layout: Layout::new(info),
            target,
            declassified: info
                .declassifications
                .iter()
                .map(|place| place.ty)
                .collect(),
        }
    }

    /// Every unit of the image: its functions in their order, then its trampolines. Fails with one
    /// that does not fit, unless the image's tables are all that the runtime takes them to be.
    pub(crate) fn routines(&self) -> Result<Vec<Routine>, Routine> {
        let image = self.image;
        let functions = image.functions.iter().map(|function| Routine {
            unit: Unit::Function(function.role),
            range: function.range.clone(),
        });
        let mut starts: Vec<u32> = image.entries.iter().flatten().copied().collect();
        starts.sort_unstable();
        let entries = (0..).zip(&image.entries).filter_map(|(ty, start)| {
            let start = (*start)?;
            let next = starts.get(starts.partition_point(|other| *other < start) + 1);
            let end = next.copied().unwrap_or(image.code.len() as u32);
            Some(Routine {
                unit: Unit::Entry(ty),
                range: start..end,
            })
        });
        let routines: Vec<_> = functions.chain(entries).collect();

        // The functions follow one another, and the trampolines come after them.
        let tables_fit =
            image.code.len() <= limits::CODE_SIZE && image.traps.is_sorted_by_key(|trap| trap.0);
        let (mut end, mut roles) = (0, FxHashSet::default());
        for routine in &routines {
            let mut fits = tables_fit && self.fits(routine) && end <= routine.range.start;
            if let Unit::Function(role) = routine.unit {
                fits &= roles.insert(role);
                end = routine.range.end;
            }
            if !fits {
                return Err(routine.clone());
            }
        }
        Ok(routines)
    }

    /// Whether a routine lies in the code and names something that the module has.
    pub(crate) fn fits(&self, routine: &Routine) -> bool {
        matches!(self.image.arch, Arch::X86_64 | Arch::Aarch64)
            && !routine.range.is_empty()
            && routine.range.end as usize <= self.image.code.len()
            && self.declares(routine.unit)
    }

    fn declares(&self, unit: Unit) -> bool {
        match unit {
            Unit::Function(Role::Wasm(func)) => {
                (self.info.imported.funcs..self.info.funcs.len() as u32).contains(&func)
            }
            Unit::Function(Role::Declassify(ty)) => self.declassified.contains(&ty),
            Unit::Entry(ty) | Unit::Host(ty) => (ty as usize) < self.info.types.len(),
        }
    }

    /// The function that starts at `offset`.
    pub(crate) fn function_at(&self, offset: u32) -> Option<Role> {
        let functions = &self.image.functions;
        let index = functions.binary_search_by_key(&offset, |function| function.range.start);
        Some(functions[index.ok()?].role).filter(|role| self.declares(Unit::Function(*role)))
    }

    /// The offsets within `range` at which the runtime turns a fault into a trap.
    pub(crate) fn traps(&self, range: &Range<u32>) -> impl Iterator<Item = u32> {
        let traps = &self.image.traps;
        let first = traps.partition_point(|trap| trap.0 < range.start);
        let offsets = traps[first..].iter().map(|trap| trap.0);
        offsets.take_while(|offset| range.contains(offset))
    }

    /// The type at which a function may be called.
    pub(crate) fn callee_type(&self, role: Role) -> Cow<'a, FuncType> {
        match role {
            Role::Wasm(func) => Cow::Borrowed(self.info.func_type(func)),
            Role::Declassify(ty) => {
                Cow::Owned(FuncType::new(Trust::Trusted, [ty], [ty.to_public()]))
            }
        }
    }

    /// The types at which a unit must pass the analysis.
    pub(crate) fn obligations(&self, unit: Unit) -> SmallVec<[Cow<'a, FuncType>; 2]> {
        let identity = |ty: ValType| Cow::Owned(FuncType::new(Trust::Untrusted, [ty], [ty]));
        match unit {
            // A marker must not leak its operand on the way, and must release nothing else.
            Unit::Function(Role::Declassify(ty)) => {
                smallvec![identity(ty), identity(ty.to_public())]
            }
            Unit::Function(role) => smallvec![self.callee_type(role)],
            Unit::Entry(ty) | Unit::Host(ty) => {
                smallvec![Cow::Borrowed(&self.info.types[ty as usize])]
            }
        }
    }

    /// A unit in words.
    pub(crate) fn name(&self, unit: Unit) -> String {
        let function = |func| match self.info.func_name(func) {
            Some(name) => format!("function `{}`", Escaped(name)),
            None => format!("function {func}"),
        };
        match unit {
            Unit::Function(Role::Wasm(func)) => function(func),
            Unit::Function(Role::Declassify(ty)) => {
                format!("the marker of {}.declassify", ty.to_public())
            }
            Unit::Entry(ty) => format!("the entry trampoline for type {ty}"),
            Unit::Host(_) => "the trampoline to a host function".to_owned(),
        }
    }

    /// The disassembly of the instruction at `offset`.
    pub(crate) fn text(&self, offset: u32) -> String {
        let bytes = self.image.code.get(offset as usize..).unwrap_or_default();
        (self.target.text)(bytes, offset).unwrap_or_else(|| "(not an instruction)".to_owned())
    }
}
