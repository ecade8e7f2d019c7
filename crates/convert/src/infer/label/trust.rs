//! Finds the functions that must be trusted: those that can reach a `declassify` or a trusted
//! import.

use crate::adjacency::Adjacency;
use crate::infer::collect::{Input, Site};
use crate::infer::flow::Flows;
use crate::infer::flow::graph::{Node, REVEALED};
use crate::infer::flow::plan::{Action, Upkeep};
use crate::{ConvertError, ConvertErrorKind};
use ctwasm_validate::{Escaped, Trust};

/// The trust of each function and of each class of indirect calls.
pub(crate) struct Trusts {
    /// The functions, and then the classes.
    trusted: Vec<bool>,
    funcs: u32,
}

impl Trusts {
    /// `is_public` tells the nodes that are public in every copy of their function.
    pub(crate) fn new(
        input: &Input<'_>,
        flows: &Flows<'_>,
        is_public: impl Fn(Node) -> bool,
    ) -> Result<Self, ConvertError> {
        let info = input.info;
        let funcs = info.funcs.len() as u32;
        let is_trusted = |ty: u32| info.types[ty as usize].trust() == Trust::Trusted;
        let mut trusted = vec![false; funcs as usize + input.classes.list.len()];
        for (func, &ty) in (0..info.imported.funcs as usize).zip(&info.funcs) {
            trusted[func] = is_trusted(ty);
        }
        let mut written = vec![false; funcs as usize];
        for declassification in &info.declassifications {
            written[declassification.func as usize] = true;
        }
        for (func, plan) in (info.imported.funcs..).zip(&flows.plans) {
            trusted[func as usize] = written[input.origin(func) as usize]
                || (plan.values.iter()).any(|v| v.wanted == REVEALED && !is_public(v.made))
                || (plan.instrs.iter()).any(|i| matches!(i.action, Action::Relabel(Upkeep::Keep)));
        }
        for (id, class) in (funcs..).zip(&input.classes.list) {
            trusted[id as usize] = class.fixed.is_some() && class.written.trust() == Trust::Trusted;
        }
        let uses = flows.uses(input);
        let needs = uses.iter().map(|&(user, used)| (used, user));
        Adjacency::new(trusted.len(), needs).spread(&mut trusted);

        match (0..funcs).find(|&f| trusted[f as usize] && !is_trusted(info.funcs[f as usize])) {
            None => Ok(Self { trusted, funcs }),
            Some(func) => {
                let message = format!(
                    "`{}` is written untrusted, but it declassifies or calls a function that must \
                     be trusted",
                    Escaped(&input.name(func))
                );
                let error = ConvertError::new(ConvertErrorKind::Invalid, message);
                Err(error.at(Site::start(info, func).offset))
            }
        }
    }

    pub(crate) fn of_func(&self, func: u32) -> Trust {
        match self.trusted[func as usize] {
            true => Trust::Trusted,
            false => Trust::Untrusted,
        }
    }

    pub(crate) fn of_class(&self, class: u32) -> Trust {
        self.of_func(self.funcs + class)
    }
}
