//! Keeps the public twin of a memory in step with what the host does to that memory.
//!
//! `infer` gives a memory a twin where the plain module keeps public values among its secrets. The
//! module keeps it up for its own writes. No mark depends on a secret, whatever a module declares.

use super::vm::{Twin, Vm};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::Memory;
use crate::trap::Trap;
use ctwasm_validate::{Label, ModuleInfo, PublicTwin};
use std::ops::Range;

impl Vm {
    fn twin_of(&self, memory: usize) -> Option<Twin> {
        let index = self.twins.binary_search_by_key(&memory, |twin| twin.memory);
        index.ok().map(|index| self.twins[index])
    }

    /// Refuses to let a module import `memories` if another's writes would then pass a twin by.
    pub(super) fn check_sharing(&self, info: &ModuleInfo, memories: &[usize]) -> Result<()> {
        let is_used = |memory: usize| {
            self.instances.iter().enumerate().any(|(index, instance)| {
                let mut own = 0..instance.program.info().memories.len() as u32;
                own.any(|own| self.machine.instance(index).memory(own) == memory)
            })
        };
        let adds_twin = memories.first().filter(|_| PublicTwin::of(info).is_some());
        if memories
            .iter()
            .any(|&memory| self.twin_of(memory).is_some())
            || adds_twin.is_some_and(|&memory| is_used(memory))
        {
            let message = "a memory that has a public twin cannot be shared between instances; `infer --static` adds none";
            return Err(Error::with(ErrorKind::Link, message));
        }
        Ok(())
    }

    /// Ties the twin that `instance` exports, if it does, to its first memory.
    pub(super) fn attach_twin(&mut self, info: &ModuleInfo, instance: usize) {
        if let Some(twin) = PublicTwin::of(info) {
            let context = self.machine.instance(instance);
            let twin = Twin {
                instance,
                memory: context.memory(0),
                values: context.memory(twin.values),
                marks: context.memory(twin.marks),
                fault: context.global(twin.fault),
            };
            let index = self
                .twins
                .partition_point(|known| known.memory < twin.memory);
            self.twins.insert(index, twin);
        }
    }

    /// The part of `range` that a memory has. A twin is shorter only if it could not grow.
    fn clipped(&mut self, memory: usize, range: &Range<usize>) -> &mut [u8] {
        let bytes = self.machine.memory_bytes_mut(memory);
        let len = bytes.len();
        &mut bytes[range.start.min(len)..range.end.min(len)]
    }

    /// Notes that the host has written `bytes` at `offset`.
    pub(crate) fn note_write(
        &mut self,
        memory: Memory,
        offset: usize,
        bytes: &[u8],
        label: Label,
    ) -> Result<()> {
        let Some(twin) = self.twin_of(self.index_of(memory.0)?) else {
            return Ok(());
        };
        let range = offset..offset + bytes.len();
        if label == Label::Public {
            let values = self.clipped(twin.values, &range);
            values.copy_from_slice(&bytes[..values.len()]);
        }
        let mark = if label == Label::Public {
            0
        } else {
            PublicTwin::SECRET
        };
        self.clipped(twin.marks, &range).fill(mark);
        Ok(())
    }

    /// Notes that the host may write any byte. To find out which it has written would be to compare
    /// them with public ones, and the module could read the answer.
    pub(crate) fn note_any_write(&mut self, memory: Memory) -> Result<()> {
        if let Some(twin) = self.twin_of(self.index_of(memory.0)?) {
            self.machine
                .memory_bytes_mut(twin.marks)
                .fill(PublicTwin::SECRET);
        }
        Ok(())
    }

    /// Grows the twin of `memory`, if it has one, to the size of that memory.
    pub(crate) fn grow_twin(&mut self, memory: Memory) -> Result<()> {
        let pages = self.memory(memory)?.ty().minimum();
        let twin = self.twin_of(self.index_of(memory.0)?);
        for part in twin.into_iter().flat_map(|twin| [twin.marks, twin.values]) {
            let delta = pages.saturating_sub(self.machine.memory(part).ty().minimum());
            self.memory_grow(Memory(self.id.at(part)), delta)?;
        }
        Ok(())
    }

    /// The true cause of an error that has stopped `instance`, if that has a twin.
    pub(super) fn settle_twin(&mut self, instance: usize, cause: Error) -> Error {
        let Some(twin) = self
            .twins
            .iter()
            .find(|twin| twin.instance == instance)
            .copied()
        else {
            return cause;
        };
        match cause.trap() {
            Some(Trap::UnreachableCodeReached) => {}
            // The module sets the marks of a run of stores after the last of them, but always before
            // it calls the host.
            Some(Trap::UnknownImport | Trap::SecretLoad | Trap::TwinOutOfMemory) | None => {
                return cause;
            }
            Some(_) => {
                self.machine
                    .memory_bytes_mut(twin.marks)
                    .fill(PublicTwin::SECRET);
                return cause;
            }
        }
        let fault = self.machine.global(twin.fault) as u64;
        self.machine.set_global(twin.fault, 0);
        match fault {
            0 => cause,
            PublicTwin::NO_ROOM => Trap::TwinOutOfMemory.into(),
            _ => Error::from(Trap::SecretLoad).at(format_args!("address {}", fault as u32)),
        }
    }
}
