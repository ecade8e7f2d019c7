//! Folds the contexts back into functions: one variant for each set of decisions.

use super::contexts::{Context, SHARED};
use super::demand::Demand;
use super::history::{Content, WHOLE_CALL};
use super::secrets::Secrets;
use super::sketch::Step;
use super::survey::Survey;
use crate::infer::collect::{Origin, Variant};
use rustc_hash::FxHashMap;

/// What has been decided in each context, but for its callees.
pub(super) struct Decisions<'a> {
    survey: &'a Survey<'a>,
    pub list: Vec<Variant>,
}

impl<'a> Decisions<'a> {
    pub(super) fn new(survey: &'a Survey<'a>) -> Self {
        Self {
            survey,
            list: vec![Variant::default(); survey.contexts.list.len()],
        }
    }

    fn steps(&self, context: Context) -> &'a [(usize, Step)] {
        &self.survey.sketches[self.survey.contexts.func(context) as usize].steps
    }

    /// Notes the writes that `demand` keeps. A call that was recorded as one write keeps all its
    /// stores, which adds to the demand.
    pub(super) fn note_writes(&mut self, demand: &mut Demand<'_>, secrets: &Secrets) {
        let survey = self.survey;
        let mut calls = Vec::new();
        for (write, _) in survey
            .history
            .writes
            .iter()
            .zip(&demand.kept)
            .filter(|(_, kept)| **kept)
        {
            let variant = &mut self.list[write.context as usize];
            match write.content {
                _ if write.offset == WHOLE_CALL => calls.push(write.context),
                Content::Copy(_, _, load) => _ = variant.carried.insert(write.offset, load),
                _ => _ = variant.kept.insert(write.offset),
            }
        }
        let callees = |&context: &Context| {
            survey.contexts.list[context as usize]
                .calls
                .iter()
                .map(|call| call.2)
        };
        calls.sort_unstable();
        calls.dedup();
        for context in calls.iter().copied().chain(calls.iter().flat_map(callees)) {
            let steps = self.steps(context);
            let is_copy = steps.iter().any(|(_, step)| matches!(step, Step::Load(..)));
            let variant = &mut self.list[context as usize];
            for &(offset, ref step) in steps {
                match *step {
                    Step::Store {
                        copies: Some(load), ..
                    } => _ = variant.carried.insert(offset, steps[load].0),
                    Step::Store { span, .. } if !is_copy => {
                        let point = survey.contexts.point(context, span.value);
                        if !secrets.contains(point) {
                            demand.add(point);
                            variant.kept.insert(offset);
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    /// Notes the loads that must be public.
    pub(super) fn note_loads(&mut self, demand: &Demand<'_>, secrets: &Secrets) {
        for context in SHARED + 1..self.list.len() as Context {
            for &(offset, ref step) in self.steps(context) {
                let Step::Load(_, span, _) = step else {
                    continue;
                };
                let point = self.survey.contexts.point(context, span.value);
                let variant = &mut self.list[context as usize];
                match (demand.points.contains(point), secrets.contains(point)) {
                    (true, false) => _ = variant.checked.insert(offset),
                    (true, true) => {
                        let origin = *secrets.origins.get(&point).unwrap_or(&Origin::Memory);
                        variant.leaking.insert(offset, origin);
                    }
                    (false, _) => {}
                }
            }
        }
    }

    /// The variants, each with the function that it is a variant of, and the variant of each
    /// context. A function's index goes to its common context, since a table may hold it.
    pub(super) fn fold(self) -> (Vec<(u32, Variant)>, Vec<u32>) {
        let (contexts, mut list) = (&self.survey.contexts, self.list);
        let is_common =
            |context: Context| contexts.common[contexts.func(context) as usize] == Some(context);
        let mut variants: Vec<_> = (0..)
            .zip(vec![Variant::default(); contexts.common.len()])
            .collect();
        let mut is_taken: Vec<_> = contexts.common.iter().map(Option::is_some).collect();
        let mut indices: Vec<_> = contexts.list.iter().map(|context| context.func).collect();
        let mut known = FxHashMap::default();

        // Callees come after their callers. The common contexts go first, for others to share.
        let mut is_early = vec![false; list.len()];
        for context in SHARED + 1..list.len() as Context {
            is_early[context as usize] |= is_common(context);
            let info = &contexts.list[context as usize];
            for callee in info
                .calls
                .iter()
                .map(|call| call.2)
                .chain(info.shortcuts.iter().map(|call| call.2))
            {
                is_early[callee as usize] |= is_early[context as usize];
            }
        }
        let mut order: Vec<_> = (SHARED + 1..list.len() as Context).rev().collect();
        order.sort_by_key(|&context| !is_early[context as usize]);
        for context in order {
            let info = &contexts.list[context as usize];
            let mut variant = std::mem::take(&mut list[context as usize]);
            variant.callees = info
                .calls
                .iter()
                .map(|call| (call.1, indices[call.2 as usize]))
                .collect();
            for &(offset, entry, callee) in &info.shortcuts {
                variant
                    .shortcuts
                    .entry(offset)
                    .or_default()
                    .push((entry, indices[callee as usize]));
            }
            let key = (info.func, variant);
            if let Some(&index) = known.get(&key).filter(|_| !is_common(context)) {
                indices[context as usize] = index;
                continue;
            }
            if !is_common(context) && std::mem::replace(&mut is_taken[info.func as usize], true) {
                indices[context as usize] = variants.len() as u32;
                variants.push(key.clone());
            } else {
                variants[info.func as usize] = key.clone();
            }
            known.insert(key, indices[context as usize]);
        }
        (variants, indices)
    }
}
