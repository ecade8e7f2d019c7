//! Stage 7: writes the labelled module.
//!
//! The functions keep their order. Where its callers need it with different labels, further
//! *versions* of it are added after the last function.

mod body;
mod indices;
mod locals;
mod memory;
mod module;
mod names;
mod operands;
mod segments;
mod twin;

use super::collect::Input;
use super::flow::Flows;
use super::flow::graph::{Node, Ports};
use super::label::{ALWAYS, Reasons, Solution, Trusts, result_reason};
use crate::{ConvertError, ConvertErrorKind};
use ctwasm_validate::{Features, FuncType, Item, PublicTwin, Trust, ValType, validate};
use indices::Indices;
use rustc_hash::{FxHashMap, FxHashSet};

/// The versions of all functions may be this many times the size of the input, plus the slack.
const MAX_GROWTH: usize = 16;
const GROWTH_SLACK: usize = 1 << 20;

/// A function of the output.
#[derive(Clone, Copy)]
struct Version {
    /// The function of the input that it is a version of.
    func: u32,
    ty: u32,
}

/// What [`infer`](crate::infer) gives.
#[derive(Clone, Debug)]
pub struct Inferred {
    bytes: Vec<u8>,
    notes: Vec<String>,
    warnings: Vec<String>,
    checked_loads: usize,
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

    /// Each place to [declassify](crate::InferOptions::declassify) that reveals nothing, a line each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How many loads of the input are checked at run time. Such a load gives a public value from
    /// among the secrets, and traps if a secret has been written there.
    pub fn checked_loads(&self) -> usize {
        self.checked_loads
    }
}

struct Emitter<'a> {
    input: &'a Input<'a>,
    flows: &'a Flows<'a>,
    solution: &'a Solution,
    trusts: &'a Trusts,
    types: Vec<FuncType>,
    type_indices: FxHashMap<FuncType, u32>,
    /// The functions of the output. The first version of a function fills its own place.
    versions: Vec<Option<Version>>,
    version_indices: FxHashMap<(u32, u32), u32>,
    /// The versions whose bodies have yet to be written.
    pending: Vec<u32>,
    /// The data segments that have a public copy, each in a memory after the module's own.
    copies: Vec<u32>,
    indices: Indices,
    twin: Option<PublicTwin>,
    /// The offsets, in the user's module, of the loads that are checked and of what is revealed.
    checked: FxHashSet<usize>,
    revealing: Vec<usize>,
}

pub(crate) fn write(
    input: &Input<'_>,
    flows: &Flows<'_>,
    solution: &Solution,
) -> Result<Inferred, ConvertError> {
    let info = input.info;
    let memories = info.memories.len() as u32;
    let has_twin = input
        .variants
        .iter()
        .any(|(_, variant)| !variant.checked.is_empty());
    let twin = has_twin.then_some(PublicTwin {
        values: memories,
        marks: memories + 1,
        fault: info.globals.len() as u32,
    });
    let mut emitter = Emitter {
        input,
        flows,
        solution,
        trusts: &Trusts::new(input, flows, |node| solution.is_public(node, ALWAYS))?,
        types: Vec::new(),
        type_indices: FxHashMap::default(),
        versions: vec![None; info.funcs.len()],
        version_indices: FxHashMap::default(),
        pending: Vec::new(),
        copies: Vec::new(),
        indices: Indices::new(input),
        twin,
        checked: FxHashSet::default(),
        revealing: Vec::new(),
    };
    for func in 0..info.imported.funcs {
        if !emitter.indices.is_dropped(func) {
            emitter.natural_version(func, |_| false);
        }
    }
    // References go first, so that segments and `ref.func` keep their indices.
    for (id, class) in (0..).zip(&input.classes.list) {
        let ty = emitter.class_type(id);
        for &func in class.members.iter().filter(|&&f| f >= info.imported.funcs) {
            emitter.version(func, ty);
        }
    }
    let exports = info.exports.iter().map(|export| match export.item {
        Item::Func(func) => Item::Func(emitter.natural_version(func, |_| false)),
        other => other,
    });
    let exports: Vec<_> = exports.collect();
    let bodies = emitter.write_bodies()?;
    let (bytes, notes) = emitter.write_module(&exports, bodies)?;
    validate(&bytes, Features::ALL).map_err(ConvertError::output)?;
    let warnings = input.places.idle(&emitter.revealing);
    Ok(Inferred {
        bytes,
        notes,
        warnings,
        checked_loads: emitter.checked.len(),
    })
}

/// `ty` with the label that is asked for, if it can have it.
fn labelled(ty: ValType, public: bool) -> ValType {
    let secret = ty.to_secret().filter(|_| !public);
    secret.unwrap_or(ty.to_public())
}

/// The reasons that hold in a version with these results.
fn active_reasons(results: &[ValType]) -> Reasons {
    let public = results.iter().enumerate();
    let public = public.filter(|(_, ty)| ty.to_secret().is_some() && !ty.is_secret());
    public.fold(ALWAYS, |active, (j, _)| active | result_reason(j))
}

/// The type of a function or a block whose `ports` have the unlabelled types given.
fn signature(
    trust: Trust,
    (params, results): (&[ValType], &[ValType]),
    ports: &Ports,
    is_public: impl Fn(Node) -> bool,
) -> FuncType {
    let label = |(&ty, node)| labelled(ty, is_public(node));
    FuncType::new(
        trust,
        params.iter().zip(ports.params.clone()).map(label),
        results.iter().zip(ports.results.clone()).map(label),
    )
}

impl Emitter<'_> {
    fn type_index(&mut self, ty: FuncType) -> u32 {
        *self.type_indices.entry(ty).or_insert_with_key(|ty| {
            self.types.push(ty.clone());
            self.types.len() as u32 - 1
        })
    }

    fn class_type(&mut self, class: u32) -> u32 {
        let written = &self.input.classes.list[class as usize].written;
        self.type_index(signature(
            self.trusts.of_class(class),
            (written.params(), written.results()),
            &self.flows.interface.classes[class as usize],
            |node| self.solution.is_public(node, ALWAYS),
        ))
    }

    /// The index of the version of `func` in which as much is secret as can be, given which results
    /// must be public.
    fn natural_version(&mut self, func: u32, is_public: impl Fn(usize) -> bool) -> u32 {
        let written = self.input.info.func_type(func);
        let imported = func < self.input.info.imported.funcs;
        let results = written.results().iter().enumerate();
        let results = results.map(|(j, &ty)| {
            if imported {
                ty
            } else {
                labelled(ty, is_public(j))
            }
        });
        let results: Vec<_> = results.collect();
        let active = active_reasons(&results);
        let nodes = self.flows.graph.funcs[func as usize].params.clone();
        let params = written.params().iter().zip(nodes);
        let params = params.map(|(&ty, node)| labelled(ty, self.solution.is_public(node, active)));
        let ty = self.type_index(FuncType::new(self.trusts.of_func(func), params, results));
        self.version(func, ty)
    }

    /// The index in the output of the version of `func` that has type `ty`.
    fn version(&mut self, func: u32, ty: u32) -> u32 {
        let index = *self.version_indices.entry((func, ty)).or_insert_with(|| {
            let mut index = func;
            if self.versions[func as usize].is_some() {
                index = self.versions.len() as u32;
                self.versions.push(None);
            }
            self.versions[index as usize] = Some(Version { func, ty });
            self.pending.push(index);
            index
        });
        self.indices.of(index)
    }

    /// The body of each version, imports aside. A function that nothing calls gets one too.
    fn write_bodies(&mut self) -> Result<Vec<Vec<u8>>, ConvertError> {
        let imported = self.input.info.imported.funcs;
        let mut uncalled = imported..self.input.info.funcs.len() as u32;
        let mut room = MAX_GROWTH * self.input.module.bytes().len() + GROWTH_SLACK;
        let mut bodies = Vec::new();
        loop {
            while let Some(index) = self.pending.pop() {
                let Some(version) = self.versions[index as usize].filter(|_| index >= imported)
                else {
                    continue;
                };
                let body = body::write(self, version)?;
                room = room.checked_sub(body.len()).ok_or_else(|| {
                    let message = format!(
                        "over the limit of {MAX_GROWTH} times the input's size: the helpers are \
                         used with too many different labels"
                    );
                    ConvertError::new(ConvertErrorKind::Limit, message)
                })?;
                bodies.resize(self.versions.len() - imported as usize, Vec::new());
                bodies[(index - imported) as usize] = body;
            }
            let is_missing = |&func: &u32| {
                self.versions[func as usize].is_none() && !self.indices.is_dropped(func)
            };
            match uncalled.find(is_missing) {
                Some(func) => self.natural_version(func, |_| false),
                None => return Ok(bodies.into_iter().filter(|body| !body.is_empty()).collect()),
            };
        }
    }
}
