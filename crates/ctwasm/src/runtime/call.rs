//! Calls whose types are checked each time, or once.

use super::slot::{self, Slots};
use super::state::State;
use super::vm::Vm;
use crate::error::{Error, Result};
use crate::handle::Func;
use crate::sys;
use crate::value::Val;
use ctwasm_validate::FuncType;
use std::marker::PhantomData;
use zeroize::{Zeroize, Zeroizing};

impl<T> State<T> {
    pub(crate) fn call(&mut self, func: Func, params: &[Val], results: &mut [Val]) -> Result<()> {
        let (index, ty) = (self.vm.index_of(func.0)?, self.vm.func_type(func)?);
        if (params.len(), results.len()) != (ty.params().len(), ty.results().len()) {
            return Err(Error::usage(format!(
                "{ty} is called with {} arguments and room for {} results",
                params.len(),
                results.len()
            )));
        }
        let mut slots = Zeroizing::new(vec![0; params.len().max(results.len())]);
        for (index, (value, &ty)) in params.iter().zip(ty.params()).enumerate() {
            slots[index] = slot::val_to_bits(&self.vm, ty, value)
                .map_err(|error| error.at(format_args!("argument {index}")))?;
        }
        sys::call(self, index, &mut slots)?;
        for (index, &ty) in self.vm.func_type(func)?.results().iter().enumerate() {
            results[index] = slot::val_from_bits(&self.vm, ty, slots[index]);
        }
        Ok(())
    }
}

/// A function whose parameters are `P` and whose results are `R`.
pub(crate) struct Typed<P, R> {
    func: Func,
    types: PhantomData<fn(P) -> R>,
}

impl<P, R> Clone for Typed<P, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, R> Copy for Typed<P, R> {}

impl<P, R> Typed<P, R> {
    pub(crate) fn func(&self) -> &Func {
        &self.func
    }
}

impl<P: Slots, R: Slots> Typed<P, R> {
    pub(crate) fn new(vm: &Vm, func: Func) -> Result<Self> {
        let ty = vm.func_type(func)?;
        let wanted = FuncType::new(ty.trust(), P::TYPES.to_vec(), R::TYPES.to_vec());
        if *ty != wanted {
            return Err(Error::usage(format!("the type is {ty}, not {wanted}")));
        }
        let types = PhantomData;
        Ok(Self { func, types })
    }

    #[inline]
    pub(crate) fn call<T>(&self, state: &mut State<T>, params: P) -> Result<R> {
        let index = state.vm.index_of(self.func.0)?;
        let mut values = Values::<P, R>(Default::default(), Default::default());
        let slots = values.slots();
        params.store(&state.vm, slots)?;
        sys::call(state, index, slots)?;
        Ok(R::load(&state.vm, slots))
    }
}

/// Room for the arguments or the results of a typed call, which is wiped however the call ends.
struct Values<P: Slots, R: Slots>(P::Array, R::Array);

impl<P: Slots, R: Slots> Values<P, R> {
    #[inline]
    fn slots(&mut self) -> &mut [u128] {
        match P::TYPES.len() >= R::TYPES.len() {
            true => self.0.as_mut(),
            false => self.1.as_mut(),
        }
    }
}

impl<P: Slots, R: Slots> Drop for Values<P, R> {
    #[inline]
    fn drop(&mut self) {
        // Also without a secret type: nothing checks the bytes of a slot beyond its value.
        self.slots().iter_mut().zeroize();
    }
}
