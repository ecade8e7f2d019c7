//! Follows a call, or decides not to.

use super::{Progress, Slots, Surveyor};
use crate::infer::flow::access::Target;
use crate::infer::flow::graph::{PUBLIC, SECRET};
use crate::infer::memory::checked::contexts::Context;
use crate::infer::memory::checked::history::{Content, WHOLE_CALL};
use crate::infer::memory::checked::pointer::{Kind, Object, STATIC, Value};
use crate::infer::memory::checked::role::Role;
use crate::infer::memory::checked::sketch::Step;
use rustc_hash::FxHashSet;

/// How deep calls are followed, which bounds the recursion here.
const DEEPEST: usize = 32;
/// An indirect call with more possible callees than this is not followed.
const MOST_CALLEES: usize = 16;
/// With up to this many, each gets a context of its own, which the output calls directly.
const MOST_SHORTCUTS: usize = 4;
/// What a context costs beside its points.
const OVERHEAD: usize = 64;

impl Surveyor<'_> {
    pub(super) fn call(&mut self, slots: &mut Slots<'_>, offset: usize, step: &Step) {
        let Step::Call {
            target,
            index,
            ref args,
            first_result,
        } = *step
        else {
            return;
        };
        let args: Vec<_> = args.iter().map(|&arg| self.value(slots, arg)).collect();
        let (objects, before) = (self.survey.objects.0.len() as Object, self.progress());
        let mut results = match target {
            Target::Direct { callee, call } => {
                self.call_directly(slots.context, (call, offset), callee, &args)
            }
            Target::Indirect { class, table, .. } => {
                let callees = self.callees(class, table, self.value(slots, index));
                self.call_any((slots.context, offset, table), &callees, &args)
            }
        };
        if let [result] = &mut results[..]
            && self.counts.static_writes > before.counts.static_writes
            && self.is_allocation(*result, &args, objects)
        {
            *result = self.pointer_to(Kind::Heap, false);
            self.excuse_allocator(before);
        }
        slots.values[first_result as usize..][..results.len()].copy_from_slice(&results);
    }

    pub(super) fn progress(&self) -> Progress {
        Progress {
            counts: self.counts,
            reads: self.survey.reads.len(),
            links: self.survey.links.len(),
        }
    }

    /// Takes the words that have been loaded since `before` for an allocator's, if it has written
    /// both its variables and its blocks. Its pointers lead where the survey cannot follow, and past
    /// bytes that were secret a moment ago.
    pub(super) fn excuse_allocator(&mut self, before: Progress) {
        if self.counts.static_writes == before.counts.static_writes
            || self.counts.block_writes == before.counts.block_writes
        {
            return;
        }
        let survey = &mut self.survey;
        let reads = survey.reads[before.reads..].iter();
        let words = reads.filter(|read| {
            read.query.width == 4 && survey.objects.kind(read.query.place.object) != Kind::Frame
        });
        let words: FxHashSet<_> = words.map(|read| read.point).collect();
        for link in &mut survey.links[before.links..] {
            link.decides &= !words.contains(&link.to);
        }
        (self.counts.header_reads, self.counts.block_writes) =
            (before.counts.header_reads, before.counts.block_writes);
    }

    /// Whether a call that has changed static variables gives a pointer that it took from them.
    /// The objects from `first_new` on were found during the call.
    fn is_allocation(&self, result: Value, args: &[Value], first_new: Object) -> bool {
        let is_given = |object| {
            args.iter()
                .flat_map(Value::places)
                .any(|p| p.object == object)
        };
        let mut is_taken = false;
        for place in result.places() {
            match self.survey.objects.kind(place.object) {
                Kind::Static => is_taken |= !place.is_exact() && !place.is_small(),
                Kind::Wild => is_taken = true,
                Kind::Heap if place.object >= first_new => return false,
                Kind::Heap | Kind::Kept if !is_given(place.object) => is_taken = true,
                _ => return false,
            }
        }
        is_taken
    }

    fn call_directly(
        &mut self,
        caller: Context,
        (call, offset): (u32, usize),
        func: u32,
        args: &[Value],
    ) -> Vec<Value> {
        let is_import = func < self.survey.facts.input.info.imported.funcs;
        let can_follow = !is_import && self.can_follow(func);
        let context = self
            .survey
            .contexts
            .callee(caller, call)
            .unwrap_or_else(|| {
                let context = match can_follow && !self.active.contains(&func) {
                    true => self.survey.contexts.add(func),
                    false => self.survey.contexts.common(func),
                };
                self.survey.contexts.link(caller, call, offset, context);
                context
            });
        if is_import {
            self.call_host(caller, args);
        } else if can_follow {
            return self.enter(context, args);
        } else if self.survey.contexts.common[func as usize] == Some(context) {
            self.lose(func, args);
        }
        Vec::new()
    }

    /// Whether to follow a call of `func`. One that can only trap does nothing that its caller sees.
    fn can_follow(&mut self, func: u32) -> bool {
        let is_active = self.active.iter().filter(|&&active| active == func).count();
        let cost = self.survey.contexts.size(func) as usize + OVERHEAD;
        let has_role = self.roles[func as usize].is_some();
        self.survey.sketches[func as usize].returns
            && is_active < 2
            && self.active.len() < DEEPEST
            && (self.afford(cost) || has_role && self.afford_anyway(cost))
    }

    /// Pays from the module's budget alone.
    fn afford_anyway(&mut self, cost: usize) -> bool {
        self.budget
            .checked_sub(cost)
            .map(|left| self.budget = left)
            .is_some()
    }

    /// An import may write secrets wherever its arguments point.
    fn call_host(&mut self, caller: Context, args: &[Value]) {
        for arg in args {
            let is_local =
                |object| matches!(self.survey.objects.kind(object), Kind::Frame | Kind::Heap);
            if arg.places().iter().all(|place| is_local(place.object)) && !self.is_muted {
                for place in arg.places() {
                    self.survey.objects.0[place.object as usize].is_lent = true;
                }
                self.write_range(
                    caller,
                    WHOLE_CALL,
                    *arg,
                    Value::NUMBER,
                    Content::Value(SECRET, None),
                );
            }
        }
    }

    /// Leaves a call of `func` unfollowed.
    fn lose(&mut self, func: u32, args: &[Value]) {
        if self.active.contains(&func) && self.common[func as usize].0 {
            return;
        }
        self.queue_unknown(func);
        if self.survey.sketches[func as usize].returns {
            for place in args
                .iter()
                .flat_map(Value::places)
                .filter(|p| !p.is_small())
            {
                self.survey.objects.0[place.object as usize].is_lost = true;
            }
        }
    }

    /// The functions that an indirect call may reach.
    fn callees(&self, class: u32, table: u32, index: Value) -> Vec<u32> {
        let members = &self.survey.facts.input.classes.list[class as usize].members;
        let known = index.places().iter().map(|place| {
            let entries = self.tables[table as usize].as_ref()?;
            let func = entries.get(&place.start.cast_unsigned())?;
            (place.object == STATIC && place.is_exact() && members.binary_search(func).is_ok())
                .then_some(*func)
        });
        known
            .collect::<Option<_>>()
            .unwrap_or_else(|| members.iter().copied().take(MOST_CALLEES + 1).collect())
    }

    /// Follows each of `callees` as an alternative to the others.
    fn call_any(
        &mut self,
        (caller, offset, table): (Context, usize, u32),
        callees: &[u32],
        args: &[Value],
    ) -> Vec<Value> {
        let mut results: Vec<Value> = Vec::new();
        self.paths.enter(&self.survey.history, false);
        for &func in callees {
            let is_import = func < self.survey.facts.input.info.imported.funcs;
            if is_import || callees.len() > MOST_CALLEES || !self.can_follow(func) {
                self.lose(func, args);
                continue;
            }
            if callees.len() > 1 {
                self.paths.rewind(&mut self.survey.history);
            }
            let has_own = callees.len() <= MOST_SHORTCUTS && !self.active.contains(&func);
            let context = match self.entries.get(&(table, func)).filter(|_| has_own) {
                Some(&entry) => self.survey.contexts.shortcut(caller, (offset, entry), func),
                None => self.survey.contexts.common(func),
            };
            let given = self.enter(context, args);
            self.paths.branch(&self.survey.history, 0);
            results.resize(given.len(), Value::default());
            for (all, one) in results.iter_mut().zip(given) {
                *all = all.places().iter().chain(one.places()).copied().collect();
            }
        }
        self.paths.leave(&mut self.survey.history);
        results
    }

    fn enter(&mut self, context: Context, args: &[Value]) -> Vec<Value> {
        let func = self.survey.contexts.func(context);
        if self.survey.contexts.common[func as usize] == Some(context) {
            self.common[func as usize].0 = true;
        }
        let Some(role) = self.roles[func as usize].filter(|_| !self.is_muted) else {
            return self.follow(context, args);
        };
        let content = match (role, args) {
            (Role::Copy, _) => self.copy_of(args[1], self.survey.history.now(), WHOLE_CALL),
            (Role::Fill, [_, byte, _]) if byte.constant().is_none() => {
                let byte = self.survey.facts.graph.funcs[func as usize].params.start + 1;
                Content::Value(self.survey.contexts.point(context, byte), None)
            }
            (Role::Fill, _) => Content::Value(PUBLIC, None),
        };
        self.write_range(context, WHOLE_CALL, args[0], args[args.len() - 1], content);
        self.is_muted = true;
        let results = self.follow(context, args);
        self.is_muted = false;
        results
    }
}
