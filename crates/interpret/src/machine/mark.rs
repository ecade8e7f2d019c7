//! The marks of `ctwasm.h`, by which a plain module says what is secret. They change no value.

use super::state::Machine;
use crate::observation::ObservationKind::{Address, Size};
use crate::observation::{InstanceId, Origin};
use crate::stop::Stop;
use crate::value::{Byte, Value};
use ctwasm_validate::Mark;

impl Machine<'_> {
    pub(super) fn mark(&mut self, mark: Mark, instance: InstanceId) -> Result<(), Stop> {
        let source = match mark {
            Mark::DeclassifyI32 | Mark::DeclassifyI64 => {
                let value = self.pop();
                let revealed = self.declassify(value);
                self.push(revealed);
                return Ok(());
            }
            Mark::Declassify => None,
            Mark::Classify => Some(self.store.source(Origin::Mark(self.place()))),
        };
        let [start, count] = self.pop_array();
        self.observe(Address, start);
        self.observe(Size, count);
        // A mark never traps, so it is about those of its bytes that exist.
        let Ok(memory) = self.store.first_memory(instance) else {
            return Ok(());
        };
        let size = self.store.memories[memory].cells.len();
        for at in start.index()..size.min(start.index() + count.index()) {
            self.tick()?;
            let bits = self.store.memories[memory].cells.get(at).bits;
            if source.is_none() {
                self.declassify(Value::public(bits));
            }
            self.set_byte(memory, at, Byte::new(bits, source))?;
        }
        Ok(())
    }
}
