//! Internal to `ctwasm`, with no stable API: a checker that machine code keeps its secrets and stays
//! in its sandbox, whichever way the CPU guesses a conditional branch.
//!
//! It reads the final bytes of each function, with the declarations of the module and the layouts
//! of `ctwasm-abi`. It shares nothing else with the compiler, and believes no claim about a value:
//! all that it knows of one, it has derived from the instructions. The image may be forged.
//!
//! # Structure
//!
//! A front end (`x86`, `aarch64`) lifts each instruction that control flow reaches into a few
//! target-neutral operations (`op`), and refuses one that it does not know. `graph` and `loops`
//! order the blocks. `analysis` interprets the operations over the lattice below until nothing
//! changes.
//!
//! # The lattice
//!
//! A *state* gives a value to each register, to the flags and to each word of the stack frame and
//! the result area. A register of 32 bytes counts as two. A *value* has two parts:
//!
//! - **The bytes that may be secret**, as a set (for the flags: the flags that may be). The join is
//!   the union. What a function was not given counts as secret, since it may be left over from a
//!   caller's or a callee's secrets, even in a module that has none of its own: other registers, the
//!   upper half of a 32-bit argument, and stack that it has not written. We call such bytes *stale*.
//! - **Its kind** (`kind`): a constant, a number or an address with a bound, a reference, the return
//!   address, and so on. The join rounds a bound up, and is otherwise mostly `Unknown`.
//!
//! A value therefore rises at most 19 times. Only the operations that read it are then run again
//! (`analysis::cells`), so the time is linear in the operations and the joins.
//!
//! # The transfer rules
//!
//! - **Entry.** Each parameter has the label of its type. All else is stale.
//! - **Computation.** A byte of the result may be secret if a byte or a flag that can influence it
//!   may be. An instruction that is not on the target's list of data-independent ones must read
//!   only public bytes.
//! - **Branches.** The condition must be public. Both edges are followed, and *no value learns
//!   anything from a branch*, so what is known of values also holds on a path that the CPU has only
//!   guessed.
//! - **Selections.** A conditional move is not guessed, on aarch64 only if a `csdb` follows. So a
//!   number that is selected when it is below another takes that one's bound, and a function
//!   reference that is selected when its signature is that of a type, and else null, has that type.
//! - **Addresses.** Base and index must be public. The access must lie in a field of a known object,
//!   in a table or its spare element, or in a memory or its guard: by an index of 32 bits where
//!   4 GiB are reserved, and else by one that was clamped to the length. A jump table's index must
//!   be clamped too.
//! - **Loads and stores.** The frame is tracked byte by byte. A memory or a global has its declared
//!   label, and all else is public. Only public bytes may be stored to a public place, only a
//!   reference to a place for one, and nothing to the runtime's structures but the stack mark and
//!   the caller.
//! - **Calls.** The target must be a function of the image, an import, a function reference whose
//!   type is known, or the runtime's exit with a request that fits the module. Its type then says
//!   which arguments must be public or references, and which results are. An untrusted function
//!   calls only untrusted ones, and the `declassify` marker is not one. The module must declassify
//!   that type, and the marker must start with a barrier. A call ends all that was known of the
//!   address of an array that can move.
//! - **Returns and tail calls.** Results must have their types, and the return address, the stack
//!   pointer and the callee-saved registers must be those of the entry. That is what lets a caller
//!   keep its knowledge of them across a call.
//! - **The stack.** Its pointer goes at most a small frame below what was compared with the limit,
//!   and the store's mark covers a frame before it calls or is given back (`analysis::stack`).
//! - **Traps.** An instruction that the rules above allow to fault must be in the table of traps.
//!   There, and at each call, the frame pointer must lead to the caller's frame.
//!
//! # What it assumes
//!
//! - The runtime keeps its side of `ctwasm-abi`.
//! - The CPU guesses right where an indirect jump or a return goes and that the stack is exhausted,
//!   and lets no load bypass a store to the same address.
//! - The CPU has each instruction or faults on it. Without `lzcnt` and `tzcnt`, x86-64 runs them as
//!   `bsr` and `bsf` instead, so the runtime there takes no image that it has not compiled.
//!
//! It does not check that the code computes what the module says, that a trusted function
//! declassifies the value that the module says, or that the code polls for an interrupt.

#![forbid(unsafe_code)]

mod aarch64;
mod analysis;
mod convention;
mod error;
mod graph;
mod kind;
mod listing;
mod loops;
mod op;
mod subject;
mod target;
mod value;
mod vendor;
mod violation;
mod x86;

pub use error::{Error, Step};
pub use listing::{Line, disassemble};
pub use subject::Unit;
pub use target::Uses;
pub use violation::{Origin, Violation};

use analysis::Stale;
use ctwasm_abi::{Arch, Bounds, Image, Role};
use ctwasm_validate::{FuncType, ModuleInfo};
use graph::Graph;
use op::{Callee, Op};
use rayon::prelude::*;
use subject::{Routine, Subject};
use violation::Failure;

/// The size of code below which waking other threads costs more than it saves.
const PARALLEL_BYTES: usize = 64 << 10;

/// What was verified.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// One entry for each of [`Image::functions`].
    pub functions: Vec<FunctionReport>,
    /// The number of entry trampolines.
    pub entries: usize,
    /// What the code depends on.
    pub uses: Uses,
    /// The instructions in the code that its CPU's vendor does not list, and that may meet what is
    /// left of a secret in a register. They only move or mask floats.
    pub unlisted: Vec<String>,
}

/// What was verified of one function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FunctionReport {
    /// What it implements.
    pub role: Role,
    /// The number of instructions that control flow reaches.
    pub instructions: usize,
    /// The number of its calls to a `declassify` marker.
    pub declassifications: usize,
}

/// Checks every function and entry trampoline of `image`, which claims to implement `info`.
///
/// # Errors
///
/// The first function, in the order of the image, that breaks a rule or is not understood.
pub fn verify(info: &ModuleInfo, image: &Image) -> Result<Report, Error> {
    verify_with(info, image, true)
}

/// As [`verify`], which keeps to the calling thread unless `parallel` is set.
///
/// # Errors
///
/// As for [`verify`].
pub fn verify_with(info: &ModuleInfo, image: &Image, parallel: bool) -> Result<Report, Error> {
    let subject = Subject::new(info, image);
    let routines = subject
        .routines()
        .map_err(|routine| misfit(&subject, &routine))?;
    let check = |routine| check(&subject, routine);
    let results: Vec<_> = if parallel && image.code.len() >= PARALLEL_BYTES {
        routines.par_iter().map(check).collect()
    } else {
        routines.iter().map(check).collect()
    };
    let mut report = Report::default();
    for result in results {
        let (function, uses) = result?;
        report.uses.add(uses);
        match function {
            Some(function) => report.functions.push(function),
            None => report.entries += 1,
        }
    }
    let is_used = |&(bit, _): &(usize, _)| report.uses.for_floats >> bit & 1 != 0;
    let names = subject.target.for_floats.iter().enumerate().filter(is_used);
    report.unlisted = names.map(|(_, name)| name.to_lowercase()).collect();
    Ok(report)
}

/// Checks the code through which a module calls a host function of type `ty`.
///
/// # Errors
///
/// If it breaks a rule or is not understood.
pub fn verify_host_trampoline(arch: Arch, ty: &FuncType, code: &[u8]) -> Result<(), Error> {
    let info = ModuleInfo {
        types: vec![ty.clone()],
        ..ModuleInfo::default()
    };
    let image = Image {
        arch,
        bounds: Bounds::Explicit,
        code: code.to_vec(),
        functions: Vec::new(),
        entries: Vec::new(),
        traps: Vec::new(),
        positions: Default::default(),
    };
    let subject = Subject::new(&info, &image);
    let routine = Routine {
        unit: Unit::Host(0),
        range: 0..code.len() as u32,
    };
    match subject.fits(&routine) {
        true => check(&subject, &routine).map(drop),
        false => Err(misfit(&subject, &routine)),
    }
}

fn misfit(subject: &Subject, routine: &Routine) -> Error {
    let failure = Failure::new(Violation::BadImage, routine.range.start);
    Error::new(subject, routine.unit, failure)
}

/// Checks one routine, and reports on it unless it is a trampoline.
fn check(subject: &Subject, routine: &Routine) -> Result<(Option<FunctionReport>, Uses), Error> {
    let graph = Graph::new(subject, routine);
    for ty in subject.obligations(routine.unit) {
        let run = |stale| analysis::run(subject, &graph, routine.unit, &ty, stale, None);
        if let Err(failure) = run(Stale::Secret) {
            // Stale bytes taint much, so prefer an explanation that leads to a declared secret.
            let failure = run(Stale::Public)
                .err()
                .filter(|other| {
                    (other.offset, other.violation) == (failure.offset, failure.violation)
                })
                .unwrap_or(failure);
            return Err(Error::new(subject, routine.unit, failure));
        }
    }
    let Unit::Function(role) = routine.unit else {
        return Ok((None, graph.uses));
    };
    let declassifies = |op: &&Op| match op {
        Op::Call(Callee::Direct(at)) | Op::TailCall(Callee::Direct(at)) => {
            matches!(subject.function_at(*at), Some(Role::Declassify(_)))
        }
        _ => false,
    };
    let report = FunctionReport {
        role,
        instructions: graph.instructions.len(),
        declassifications: graph.ops.iter().filter(declassifies).count(),
    };
    Ok((Some(report), graph.uses))
}
