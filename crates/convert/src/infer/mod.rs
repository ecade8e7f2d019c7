//! From plain or partly labelled WebAssembly to CT-Wasm. The stages are the folders, in order:
//!
//! 1. [`collect`] gathers what is known about the module beforehand.
//! 2. [`flow`] turns the code into a graph of which values depend on which.
//! 3. [`label`] demotes backwards from the places that need a public value. All the rest is secret.
//! 4. If that reaches a secret, [`memory`] finds the loads whose values are public all the same.
//! 5. If it still does, [`packed`] splits the values that are half public.
//! 6. If it still does, [`report`] explains the leaks.
//! 7. Otherwise [`write`] writes the module.
//!
//! A stage uses only those before it, and this file repeats the first ones with what the later have
//! found. The output is validated, so the guarantee of constant time does not rest on any of this.

mod collect;
mod flow;
mod label;
mod memory;
mod options;
mod packed;
mod report;
mod write;

pub use collect::dwarf::Lines;
pub use options::InferOptions;
pub use report::{Leak, Step};
pub(crate) use report::{by_source, write_report};
pub use write::Inferred;

use crate::names::Names;
use crate::references::References;
use crate::sections::{self, Section};
use crate::{ConvertError, ConvertErrorKind};
use collect::{Classes, Input, Placement, Places, Variant, border};
use ctwasm_validate::{Decoded, Features, Item, Mark, ModuleInfo, PublicTwin, decode};
use flow::Flows;
use label::Solution;
use memory::checked::{self, Outcome};
use memory::proved;
use packed::Unpacked;
use report::Remedy;

/// Labels as much of the binary `module` secret, and as many of its functions untrusted, as the
/// rules of CT-Wasm allow.
///
/// It declassifies only where `options` or the marks of `ctwasm.h` ask for it. Labels that are
/// already there stay, and need not obey the rules yet. Imported functions and globals keep their
/// types. Memory is secret unless `options` say otherwise.
///
/// The result computes the same, under the assumptions of `options` if there are any. Where it has
/// [checked loads](Inferred::checked_loads), it may trap instead.
///
/// # Errors
///
/// If a secret reaches something that must be public, with every such place; if the module breaks a
/// rule of WebAssembly; or if `options` do not fit it.
pub fn infer(module: &[u8], options: &InferOptions) -> Result<Inferred, ConvertError> {
    let module = &decode(module, Features::ALL).map_err(ConvertError::input)?;
    let sections = &sections::split(module.bytes())?;
    let user = &User {
        options,
        sections,
        places: Places::new(options, module.info(), sections)?,
    };
    let (mut leaks, unpacked) = match attempt(user, module, &[])? {
        Attempt::Done(inferred) => return Ok(inferred),
        Attempt::Leaks(leaks, unpacked) => (leaks, unpacked),
    };
    // A module that splitting takes over a limit is reported as it stands.
    if let Some(Unpacked { bytes, moved }) = unpacked
        && let Ok(module) = decode(&bytes, Features::ALL)
    {
        match attempt(user, &module, &moved) {
            Ok(Attempt::Done(inferred)) => return Ok(inferred),
            Ok(Attempt::Leaks(fewer, _)) if fewer.len() < leaks.len() => leaks = fewer,
            _ => {}
        }
    }
    if leaks.is_empty() {
        let message = "something that is secret must have the type of a public import";
        return Err(ConvertError::new(ConvertErrorKind::Invalid, message.into()));
    }
    Err(ConvertError::from_leaks(leaks))
}

/// What the user has given.
struct User<'a> {
    options: &'a InferOptions,
    sections: &'a [Section<'a>],
    places: Places,
}

enum Attempt {
    Done(Inferred),
    /// The leaks, and a module that may have fewer.
    Leaks(Vec<Leak>, Option<Unpacked>),
}

/// Constraints and their solution.
struct Labelling<'a> {
    flows: Flows<'a>,
    solution: Solution,
}

impl<'a> Labelling<'a> {
    fn new(input: &Input<'a>, placement: &Placement) -> Result<Self, ConvertError> {
        let flows = flow::build(input, placement)?;
        let solution = label::solve(&flows.graph);
        Ok(Self { flows, solution })
    }

    fn holds(&self) -> bool {
        !self.solution.is_contradictory(&self.flows.graph)
    }

    fn write(&self, input: &Input<'_>) -> Result<Attempt, ConvertError> {
        write::write(input, &self.flows, &self.solution).map(Attempt::Done)
    }

    fn leaks(&self, user: &User<'_>, input: &Input<'_>, remedy: Remedy) -> Vec<Leak> {
        report::leaks(
            input,
            &self.flows.graph,
            &self.solution,
            &Lines::new(user.sections),
            remedy,
        )
    }
}

/// Labels `module`, which is the user's unless its code has `moved`.
fn attempt(
    user: &User<'_>,
    module: &Decoded,
    moved: &[(usize, usize)],
) -> Result<Attempt, ConvertError> {
    let (options, sections) = (user.options, &sections::split(module.bytes())?);
    let (info, references) = (
        &border::declarations(module.info(), options)?,
        &References::new(module)?,
    );
    let imports = info
        .imports
        .iter()
        .filter(|import| matches!(import.item, Item::Func(_)));
    let marks: Vec<_> = imports.map(|import| Mark::of(info, import)).collect();
    let unwanted: Vec<_> = match options.exports.is_empty() {
        true => vec![false; info.funcs.len()],
        false => border::reached(info, references)
            .iter()
            .map(|reached| !reached)
            .collect(),
    };
    let mut input = Input {
        module,
        info,
        sections,
        names: &Names::new(module.info(), sections),
        references,
        options,
        pins: &options.resolve(module.info())?,
        public_data: &options.resolve_data(module.info())?,
        places: &user.places,
        marks: &marks,
        twin: PublicTwin::of(info),
        classes: Classes::new(module, info, references, &unwanted),
        unwanted: &unwanted,
        dormant: vec![false; info.funcs.len()],
        variants: &[],
        moved,
    };
    let (labelling, placement) = label_statically(&mut input)?;
    if labelling.holds() {
        return labelling.write(&input);
    }
    // Two imports may be one memory, and a twin would miss the writes through the second.
    let may_twin = labelling.flows.interface.has_secret_memory()
        && input.twin.is_none()
        && info.imported.memories <= 1;
    if may_twin && !options.static_only {
        drop(labelling);
        return label_with_twin(user, &input, |labelling, input| labelling.write(input));
    }
    let variants = &revealing(&labelling);
    let revealed = &Input {
        variants,
        ..input.clone()
    };
    let labelling = match variants
        .iter()
        .all(|(_, variant)| variant.revealed.is_empty())
    {
        true => labelling,
        false => Labelling::new(revealed, &placement)?,
    };
    let refuse = |remedy| {
        Ok(Attempt::Leaks(
            labelling.leaks(user, revealed, remedy),
            None,
        ))
    };
    if labelling.holds() {
        labelling.write(revealed)
    } else if may_twin {
        label_with_twin(user, &input, |_, _| refuse(Remedy::Checks))
    } else {
        refuse(Remedy::Source)
    }
}

/// Labels with no check at run time, as well as that can be done.
fn label_statically<'a>(input: &mut Input<'a>) -> Result<(Labelling<'a>, Placement), ConvertError> {
    let mut placement = Placement::default();
    let mut labelling = Labelling::new(input, &placement)?;
    if input.classes.may_split() {
        let before = input.classes.list.len();
        let indices = proved::table_indices(&labelling.flows.graph, input.info);
        input.classes = input
            .classes
            .clone()
            .split(input.info, input.references, &indices);
        if input.classes.list.len() > before {
            labelling = Labelling::new(input, &placement)?;
        }
    }
    // Unoptimised code keeps its pointers to constant data in slots, so it takes a round for each.
    let rounds = 1 + usize::from(input.options.constant_data && input.options.private_stack);
    for round in 0..rounds {
        let flows = &labelling.flows;
        if labelling.holds() || !flows.interface.has_secret_memory() {
            break;
        }
        placement = proved::place(input, &flows.graph, &flows.accesses);
        if round == 0 {
            input.dormant = proved::dormant::find(input, flows);
        }
        if placement.loads.is_empty() && !input.dormant.contains(&true) {
            break;
        }
        drop(labelling);
        labelling = Labelling::new(input, &placement)?;
    }
    Ok((labelling, placement))
}

/// A variant of each function that declassifies each secret which the user lets steer it.
fn revealing(Labelling { flows, solution }: &Labelling<'_>) -> Vec<(u32, Variant)> {
    let mut variants: Vec<_> = (0..)
        .zip(vec![Variant::default(); flows.graph.funcs.len()])
        .collect();
    for sink in report::reached(&flows.graph, solution) {
        let revealed = sink.revealable().map(|place| (sink.site.offset, place));
        variants[sink.site.func as usize]
            .1
            .revealed
            .extend(revealed);
    }
    variants
}

/// Labels with loads that read a public twin of memory 0, and goes on with `finish` if that holds.
fn label_with_twin(
    user: &User<'_>,
    input: &Input<'_>,
    finish: impl FnOnce(&Labelling<'_>, &Input<'_>) -> Result<Attempt, ConvertError>,
) -> Result<Attempt, ConvertError> {
    let open = Labelling::new(
        input,
        &Placement {
            checks_all: true,
            ..Placement::default()
        },
    )?;
    let outcome = checked::decide(input, &open.flows, &open.solution);
    let unpacked = packed::unpack(input, &open.flows, &outcome.blamed);
    drop(open);
    let input = &Input {
        info: &with_variants(input.info, &outcome),
        variants: &outcome.variants,
        ..input.clone()
    };
    let labelling = Labelling::new(input, &Placement::default())?;
    match labelling.holds() {
        true => finish(&labelling, input),
        false => Ok(Attempt::Leaks(
            labelling.leaks(user, input, Remedy::Source),
            unpacked,
        )),
    }
}

/// `info` with a function for each variant.
fn with_variants(info: &ModuleInfo, outcome: &Outcome) -> ModuleInfo {
    let mut all = info.clone();
    for &(func, _) in &outcome.variants[info.funcs.len()..] {
        all.funcs.push(info.funcs[func as usize]);
        all.bodies
            .push(info.bodies[(func - info.imported.funcs) as usize].clone());
    }
    for export in &mut all.exports {
        if let Item::Func(func) = &mut export.item {
            *func = outcome.entries[func];
        }
    }
    all.start = info.start.map(|func| outcome.entries[&func]);
    all
}
