//! A store with the parts that depend on the host's type, as the host of its generated code.

use super::vm::Vm;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::handle::{Func, Instance};
use crate::sys::{Host, Machine, Place, Signature};
use crate::trap::Trap;
use ctwasm_abi::Request;
use std::sync::Arc;

/// A store.
pub(crate) struct State<T: 'static> {
    /// Never replaced: a call in progress relies on it.
    pub(crate) vm: Vm,
    pub(crate) data: T,
    /// In step with the machine's host functions. A call clones the outer `Arc`, which is this
    /// store's own, so that threads do not contend for the count of the inner one.
    bodies: Vec<Arc<Arc<Body<T>>>>,
}

/// Reads the arguments from the slots, and writes the results.
type Body<T> = dyn Fn(&mut State<T>, Option<Instance>, &mut [u128]) -> Result<()> + Send + Sync;

/// A host function, for any store of one engine.
pub struct HostFunc<T: 'static> {
    pub(super) signature: Arc<Signature>,
    pub(super) body: Arc<Body<T>>,
}

impl<T> Clone for HostFunc<T> {
    fn clone(&self) -> Self {
        Self {
            signature: self.signature.clone(),
            body: self.body.clone(),
        }
    }
}

impl<T> State<T> {
    pub(crate) fn new(engine: &Engine, data: T) -> Self {
        Self {
            vm: Vm::new(engine),
            data,
            bodies: Vec::new(),
        }
    }

    pub(crate) fn add_host_func(&mut self, HostFunc { signature, body }: HostFunc<T>) -> Func {
        self.bodies.push(Arc::new(body));
        Func(self.vm.id.at(self.vm.machine.add_host_func(signature)))
    }
}

impl<T> Host for State<T> {
    #[inline]
    fn machine(&mut self) -> &mut Machine {
        &mut self.vm.machine
    }

    fn call_host(&mut self, func: usize, caller: Option<usize>, slots: &mut [u128]) -> Result<()> {
        let caller = caller.map(|instance| Instance(self.vm.id.at(instance)));
        self.bodies[func].clone()(self, caller, slots)
    }

    fn request(&mut self, instance: usize, what: Request, operands: [u64; 3]) -> Result<u64, Trap> {
        self.vm.carry_out(instance, what, operands)
    }

    fn stopped(&mut self, cause: Error, places: &[Place]) -> Error {
        let cause = match places.first() {
            Some(innermost) => self.vm.settle_twin(innermost.instance, cause),
            None => cause,
        };
        let vm = &self.vm;
        if let (false, Some(Trap::Interrupt), Some(handle)) =
            (vm.machine.is_running(), cause.trap(), vm.interrupt_handle())
        {
            handle.cancel();
        }
        let frames = |place: &Place| vm.instances[place.instance].program.frames_at(place.offset);
        cause.through(places.iter().flat_map(frames))
    }
}
