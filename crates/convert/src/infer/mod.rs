//! From plain or partly labelled WebAssembly to CT-Wasm.
//!
//! 1. [`flow`] turns the code into a [`graph`] of which values depend on which, with a node for
//!    each live range of a local ([`variables`]), and with the places that need a public value.
//! 2. [`solve`] demotes backwards from those places. All the rest is secret.
//! 3. If that reaches a secret, [`placement`] looks for loads that can get their value elsewhere,
//!    [`dormant`] looks for code that cannot run, and the first two steps are repeated.
//! 4. If it still reaches a secret, [`trace`] reports the leaks. Otherwise [`emit`] writes the
//!    module.
//!
//! The output is validated, so the guarantee of constant time does not rest on any of this.

mod addresses;
mod classes;
mod dormant;
mod dwarf;
mod emit;
mod flow;
mod frames;
mod graph;
mod interface;
mod leak;
mod operators;
mod options;
mod placement;
mod plan;
mod solve;
mod trace;
mod trust;
mod variables;

pub use dwarf::Lines;
pub use leak::{Leak, Step};
pub use options::InferOptions;

use crate::names::Names;
use crate::references::References;
use crate::sections::{self, Section};
use crate::{ConvertError, ConvertErrorKind};
use classes::Classes;
use ctwasm_validate::{Decoded, Features, Label, ModuleInfo, decode, validate};
use flow::Flows;
use options::Pins;
use placement::Placement;
use plan::{Action, Plan};
use solve::Solution;

/// What [`infer`] gives.
#[derive(Clone, Debug)]
pub struct Inferred {
    bytes: Vec<u8>,
    notes: Vec<String>,
}

impl Inferred {
    /// The labelled module, in the binary format. It is valid.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The labelled module, by value.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// What was added or left out besides labels, a line each.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

/// The module to label, and all that is known about it beforehand.
struct Input<'a> {
    module: &'a Decoded,
    info: &'a ModuleInfo,
    sections: &'a [Section<'a>],
    names: Names<'a>,
    options: &'a InferOptions,
    pins: Pins,
    classes: Classes,
    /// For each function, whether its body is to be replaced by a trap.
    dormant: Vec<bool>,
}

impl Input<'_> {
    /// Pairs of a user and what it uses, each a function or, numbered after the functions, a class
    /// of indirect calls. A function uses what it calls, and a class its members.
    fn uses(&self, plans: &[Plan<'_>]) -> Vec<(u32, u32)> {
        let funcs = self.info.funcs.len() as u32;
        let mut uses = Vec::new();
        for (id, class) in (funcs..).zip(&self.classes.list) {
            uses.extend(class.members.iter().map(|&member| (id, member)));
        }
        for (caller, plan) in (self.info.imported.funcs..).zip(plans) {
            uses.extend(plan.instrs.iter().filter_map(|instr| match instr.action {
                Action::Call { callee, .. } => Some((caller, callee)),
                Action::CallIndirect { class, .. } => Some((caller, funcs + class)),
                _ => None,
            }));
        }
        uses
    }
}

/// Labels as much of the binary `module` secret, and as many of its functions untrusted, as the
/// rules of CT-Wasm allow.
///
/// It never inserts `declassify`, and the result computes the same, under the assumptions of
/// `options` if there are any. Labels that are already there stay, and need not obey the rules yet.
/// Imported functions and globals keep their types. Memory is secret unless `options` say
/// otherwise.
///
/// # Errors
///
/// If a secret reaches something that must be public, with every such place; if the module breaks a
/// rule of WebAssembly; or if `options` do not fit it.
pub fn infer(module: &[u8], options: &InferOptions) -> Result<Inferred, ConvertError> {
    let module = &decode(module, Features::ALL).map_err(ConvertError::input)?;
    let (info, sections) = (module.info(), &sections::split(module.bytes())?);
    let references = References::new(module)?;
    let mut input = Input {
        module,
        info,
        sections,
        names: Names::new(info, sections),
        options,
        pins: options.resolve(info)?,
        classes: Classes::new(module, &references),
        dormant: vec![false; info.funcs.len()],
    };
    let mut flows = flow::build(&input, &Placement::default())?;
    if input.classes.may_split() {
        let before = input.classes.list.len();
        let indices = addresses::table_indices(&flows.graph, info);
        input.classes = input.classes.split(info, &references, &indices);
        if input.classes.list.len() > before {
            flows = flow::build(&input, &Placement::default())?;
        }
    }
    label(&mut input, flows)
}

/// Solves the constraints `flows`, and writes the module or the leaks.
fn label<'a>(input: &mut Input<'a>, mut flows: Flows<'a>) -> Result<Inferred, ConvertError> {
    let mut solution = solve::solve(&flows.graph);
    // Unoptimised code keeps its pointers to constant data in slots, so it takes a round for each.
    let rounds = 1 + usize::from(input.options.constant_data && input.options.private_stack);
    for round in 0..rounds {
        let is_secret = flows.interface.memory_labels.first() == Some(&Some(Label::Secret));
        if !is_secret || !is_contradictory(&flows, &solution) {
            break;
        }
        let placement = placement::place(input, &flows.graph, &flows.accesses);
        if round == 0 {
            input.dormant = dormant::find(input, &flows.plans);
        }
        if placement.loads.is_empty() && !input.dormant.contains(&true) {
            break;
        }
        drop((flows, solution));
        flows = flow::build(input, &placement)?;
        solution = solve::solve(&flows.graph);
    }
    if is_contradictory(&flows, &solution) {
        let lines = dwarf::Lines::new(input.sections);
        let leaks = trace::leaks(&flows.graph, &solution, &input.names, &lines);
        if leaks.is_empty() {
            let message = "something that is secret must have the type of a public import";
            return Err(ConvertError::new(ConvertErrorKind::Invalid, message.into()));
        }
        return Err(ConvertError::from_leaks(leaks));
    }
    let emit::Output { bytes, notes } = emit::emit(input, &flows, &solution)?;
    validate(&bytes, Features::ALL).map_err(ConvertError::output)?;
    Ok(Inferred { bytes, notes })
}

/// Whether something that must be secret must also be public.
fn is_contradictory(flows: &Flows<'_>, solution: &Solution) -> bool {
    let mut sources = flows.graph.sources.iter();
    sources.any(|&source| solution.is_demanded(source))
}
