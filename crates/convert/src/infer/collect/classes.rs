//! Groups indirect calls with the functions that they may reach.
//!
//! An indirect call checks labels and trust at run time. So that it succeeds exactly when it did
//! before, it must get the same new type as each function of its old type that it may reach. At
//! first that is every such function; where the indices are known, the classes are then split.

use super::site::Site;
use crate::references::{References, initial_entries};
use ctwasm_validate::{ConstOp, Decoded, Features, FuncType, Item, ModuleInfo, SegmentMode};
use ctwasm_validate::{Trust, ValType, validate};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

/// A call with more possible indices than this is taken to reach any function, to keep this linear.
const MOST_TARGETS: u32 = 16;

/// Indirect calls and functions that share a type.
#[derive(Clone)]
pub(crate) struct Class {
    /// Their type, with each label that any of them was written with.
    pub written: Rc<FuncType>,
    pub members: Vec<u32>,
    /// The offset and the table of each call.
    calls: Vec<(usize, u32)>,
    /// Where to report that the type must stay as it is written, if it must.
    pub fixed: Option<Site>,
}

impl Class {
    fn new(written: Rc<FuncType>) -> Self {
        Self {
            written,
            members: Vec::new(),
            calls: Vec::new(),
            fixed: None,
        }
    }

    fn may_split(&self) -> bool {
        self.fixed.is_none() && self.members.len() > 1
    }
}

/// The classes of a module.
#[derive(Clone)]
pub(crate) struct Classes {
    pub list: Vec<Class>,
    /// The class of each indirect call, by its offset.
    pub of_call: FxHashMap<usize, u32>,
}

impl Classes {
    /// A class for each type. The calls in `unwanted` functions are never made.
    pub(crate) fn new(
        module: &Decoded,
        info: &ModuleInfo,
        references: &References,
        unwanted: &[bool],
    ) -> Self {
        let uses = type_uses(info, references);
        // Types that differ only in their labels make a call trap, and that must stay so. But where
        // the labels break the rules, the author has only begun to write them.
        let mut ambiguous = FxHashMap::default();
        for ty in uses.keys().map(|&index| &info.types[index as usize]) {
            let (first, differs) = ambiguous.entry(erased(ty)).or_insert((ty, false));
            *differs |= *first != ty;
        }
        let exact = ambiguous.values().any(|&(_, differs)| differs)
            && validate(module.bytes(), Features::ALL).is_ok();

        let mut list = Vec::new();
        let (mut by_key, mut by_type) = (FxHashMap::default(), FxHashMap::default());
        for (index, (site, shared)) in uses {
            let ty = &info.types[index as usize];
            let key = if exact { ty.clone() } else { erased(ty) };
            let id = *by_key.entry(key).or_insert_with(|| {
                list.push(Class::new(Rc::new(ty.clone())));
                list.len() - 1
            });
            list[id].written = Rc::new(merged(&list[id].written, ty));
            if shared || (exact && ambiguous[&erased(ty)].1) {
                list[id].fixed.get_or_insert(site);
            }
            by_type.insert(index, id);
        }
        for func in references.taken() {
            list[by_type[&info.funcs[func as usize]]].members.push(func);
        }
        for call in references
            .calls
            .iter()
            .filter(|call| !unwanted[call.func as usize])
        {
            list[by_type[&call.ty]]
                .calls
                .push((call.offset, call.table));
        }
        Self::from_list(list)
    }

    fn from_list(list: Vec<Class>) -> Self {
        let classes = list.iter().zip(0..);
        let calls = classes.flat_map(|(class, id)| class.calls.iter().map(move |c| (c.0, id)));
        let of_call = calls.collect();
        Self { list, of_call }
    }

    /// Whether [`Self::split`] has anything to work on.
    pub(crate) fn may_split(&self) -> bool {
        self.list.iter().any(Class::may_split)
    }

    /// Splits each class whose calls are all known to reach few functions. `indices` has the bounds
    /// of the index of each call that has any, by its offset.
    pub(crate) fn split(
        self,
        info: &ModuleInfo,
        references: &References,
        indices: &FxHashMap<usize, RangeInclusive<u32>>,
    ) -> Self {
        let tables = constant_tables(info, references);
        let targets = |&(offset, table): &(usize, u32)| {
            let entries = tables[table as usize].as_ref()?;
            let range = indices.get(&offset);
            let range = range.filter(|range| range.end() - range.start() < MOST_TARGETS)?;
            Some(
                range
                    .clone()
                    .filter_map(|i| entries.get(&i).copied())
                    .collect(),
            )
        };
        let mut list = Vec::new();
        for class in self.list {
            match class.calls.iter().map(targets).collect::<Option<Vec<_>>>() {
                Some(targets) if class.may_split() => split_class(&class, &targets, &mut list),
                _ => list.push(class),
            }
        }
        Self::from_list(list)
    }
}

/// Appends the connected parts of `class`, whose calls reach the functions `targets`.
fn split_class(class: &Class, targets: &[Vec<u32>], list: &mut Vec<Class>) {
    fn root(parents: &mut [usize], mut item: usize) -> usize {
        while parents[item] != item {
            parents[item] = parents[parents[item]];
            item = parents[item];
        }
        item
    }
    // The members, and then the calls.
    let members = class.members.len();
    let mut parents: Vec<_> = (0..members + targets.len()).collect();
    for (call, targets) in (members..).zip(targets) {
        for member in targets.iter().flat_map(|f| class.members.binary_search(f)) {
            let (a, b) = (root(&mut parents, call), root(&mut parents, member));
            parents[a] = b;
        }
    }
    let mut ids = FxHashMap::default();
    for item in 0..parents.len() {
        let id = *ids.entry(root(&mut parents, item)).or_insert_with(|| {
            list.push(Class::new(class.written.clone()));
            list.len() - 1
        });
        match item.checked_sub(members) {
            Some(call) => list[id].calls.push(class.calls[call]),
            None => list[id].members.push(class.members[item]),
        }
    }
}

/// For each type in use: a place that uses it, and whether another module depends on it.
fn type_uses(info: &ModuleInfo, references: &References) -> BTreeMap<u32, (Site, bool)> {
    let is_imported = |table| table < info.imported.tables;
    let mut uses = BTreeMap::new();
    let mut note = |ty: u32, site: Site, shared: bool| {
        uses.entry(ty).or_insert((site, false)).1 |= shared;
    };
    for call in &references.calls {
        let (func, offset) = (call.func, call.offset);
        note(call.ty, Site { func, offset }, is_imported(call.table));
    }
    let lends = (0..info.imported.tables).any(|table| references.written[table as usize]);
    for func in references.taken() {
        let shared = lends || func < info.imported.funcs;
        note(info.funcs[func as usize], Site::start(info, func), shared);
    }
    for func in initial_entries(info, is_imported) {
        note(info.funcs[func as usize], Site::start(info, func), true);
    }
    uses
}

/// For each table whose contents are known and never change, the function at each index.
pub(crate) fn constant_tables(
    info: &ModuleInfo,
    references: &References,
) -> Vec<Option<FxHashMap<u32, u32>>> {
    let is_own = |(table, &written): (u32, &bool)| !written && table >= info.imported.tables;
    let tables = (0..).zip(&references.written).map(is_own);
    let mut tables: Vec<_> = tables.map(|own| own.then(FxHashMap::default)).collect();
    for export in &info.exports {
        if let Item::Table(table) = export.item {
            tables[table as usize] = None;
        }
    }
    for segment in &info.elements {
        let SegmentMode::Active { target, offset } = &segment.mode else {
            continue;
        };
        let table = &mut tables[*target as usize];
        for (position, item) in (0..).zip(&segment.items) {
            match (&mut *table, &**offset, item) {
                (Some(entries), &[ConstOp::Bits(start)], &ConstOp::RefFunc(func)) => {
                    entries.insert((start as u32).wrapping_add(position), func);
                }
                (_, _, ConstOp::RefNull) => {}
                _ => *table = None,
            }
        }
    }
    tables
}

fn erased(ty: &FuncType) -> FuncType {
    let erase = |types: &[ValType]| types.iter().map(|t| t.to_public()).collect::<Vec<_>>();
    FuncType::new(Trust::Trusted, erase(ty.params()), erase(ty.results()))
}

/// The type with the labels of both `a` and `b`, which differ in nothing else.
fn merged(a: &FuncType, b: &FuncType) -> FuncType {
    let merge = |a: &[ValType], b: &[ValType]| -> Vec<_> {
        let pairs = a.iter().zip(b);
        pairs
            .map(|(&a, &b)| if a.is_secret() { a } else { b })
            .collect()
    };
    let trust = if a.trust() == Trust::Untrusted {
        a.trust()
    } else {
        b.trust()
    };
    FuncType::new(
        trust,
        merge(a.params(), b.params()),
        merge(a.results(), b.results()),
    )
}
