//! Finds the functions that must be trusted: those that can reach a `declassify` or a trusted
//! import.

use super::Input;
use super::graph::{Adjacency, Site};
use super::plan::Plan;
use crate::{ConvertError, ConvertErrorKind};
use ctwasm_validate::{Escaped, Trust};

/// The trust of each function and of each class of indirect calls.
pub(super) struct Trusts {
    /// The functions, and then the classes.
    trusted: Vec<bool>,
    funcs: u32,
}

impl Trusts {
    pub(super) fn new(input: &Input<'_>, plans: &[Plan<'_>]) -> Result<Self, ConvertError> {
        let info = input.info;
        let funcs = info.funcs.len() as u32;
        let is_trusted = |ty: u32| info.types[ty as usize].trust() == Trust::Trusted;
        let mut trusted = vec![false; funcs as usize + input.classes.list.len()];
        for (func, &ty) in (0..info.imported.funcs as usize).zip(&info.funcs) {
            trusted[func] = is_trusted(ty);
        }
        for declassification in &info.declassifications {
            trusted[declassification.func as usize] = true;
        }
        for (id, class) in (funcs..).zip(&input.classes.list) {
            trusted[id as usize] = class.fixed.is_some() && class.written.trust() == Trust::Trusted;
        }
        let uses = input.uses(plans);
        let needs = uses.iter().map(|&(user, used)| (used, user));
        Adjacency::new(trusted.len(), needs).spread(&mut trusted);

        match (0..funcs).find(|&f| trusted[f as usize] && !is_trusted(info.funcs[f as usize])) {
            None => Ok(Self { trusted, funcs }),
            Some(func) => {
                let message = format!(
                    "`{}` is written untrusted, but it declassifies or calls a function that must \
                     be trusted",
                    Escaped(&input.names.func(func))
                );
                let error = ConvertError::new(ConvertErrorKind::Invalid, message);
                Err(error.at(Site::start(info, func).offset))
            }
        }
    }

    pub(super) fn of_func(&self, func: u32) -> Trust {
        match self.trusted[func as usize] {
            true => Trust::Trusted,
            false => Trust::Untrusted,
        }
    }

    pub(super) fn of_class(&self, class: u32) -> Trust {
        self.of_func(self.funcs + class)
    }
}
