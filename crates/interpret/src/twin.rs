//! The host's part in a module that `infer` has given a [`PublicTwin`] of its memory.

use crate::observation::InstanceId;
use crate::stop::{Stop, Trap};
use crate::store::Store;
use crate::value::Value;
use ctwasm_validate::{Label, PublicTwin};

impl Store {
    /// Tells the twin, if there is one, of a write to the first memory.
    pub(crate) fn update_twin(
        &mut self,
        id: InstanceId,
        address: u64,
        bytes: &[u8],
        label: Label,
    ) -> Result<(), Stop> {
        let instance = &self.instances[id.0];
        let Some(twin) = PublicTwin::of(instance.module.info()) else {
            return Ok(());
        };
        let [first, values, marks] =
            [0, twin.values, twin.marks].map(|i| instance.memories[i as usize]);
        let size = self.memories[first].cells.len();
        self.make_room(values, 0, size)?;
        self.make_room(marks, 0, size)?;
        let mark = match label {
            Label::Public => self
                .write(values, address, bytes, Label::Public)
                .map(|()| 0)?,
            Label::Secret => PublicTwin::SECRET,
        };
        self.write(marks, address, &vec![mark; bytes.len()], Label::Public)
    }

    /// The reason that the module has left for `stop`, or else `stop`.
    pub(crate) fn explain(&mut self, id: InstanceId, stop: Stop) -> Stop {
        let instance = &self.instances[id.0];
        let (Stop::Trap(Trap::Unreachable), Some(twin)) =
            (&stop, PublicTwin::of(instance.module.info()))
        else {
            return stop;
        };
        let fault = self.global(instance.globals[twin.fault as usize]);
        let fault = std::mem::replace(fault, Value::public(0u64)).index();
        let address = fault as u32;
        Stop::Twin(match fault - u64::from(address) {
            PublicTwin::SECRET_LOAD => {
                format!("a load that must be public met a secret byte at address {address}")
            }
            PublicTwin::NO_ROOM => "the public twin of the memory cannot grow".to_owned(),
            _ => return stop,
        })
    }
}
