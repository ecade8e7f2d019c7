//! Closures over Rust's values, as host functions over slots.

use super::slot::{self, Slots};
use super::state::{HostFunc, State};
use crate::engine::Engine;
use crate::error::Result;
use crate::handle::Instance;
use crate::value::Val;
use ctwasm_validate::{FuncType, Trust};
use std::sync::Arc;

impl<T> HostFunc<T> {
    pub(crate) fn typed<P: Slots, R: Slots>(
        engine: &Engine,
        trust: Trust,
        func: impl Fn(&mut State<T>, Option<Instance>, P) -> Result<R> + Send + Sync + 'static,
    ) -> Self {
        let ty = FuncType::new(trust, P::TYPES.to_vec(), R::TYPES.to_vec());
        Self {
            signature: engine.signatures().intern(&ty),
            body: Arc::new(move |state, instance, slots| {
                let params = P::load(&state.vm, slots);
                func(state, instance, params)?.store(&state.vm, slots)
            }),
        }
    }

    pub(crate) fn over_vals(
        engine: &Engine,
        ty: FuncType,
        func: impl Fn(&mut State<T>, Option<Instance>, &[Val], &mut [Val]) -> Result<()>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self {
            signature: engine.signatures().intern(&ty),
            body: Arc::new(move |state, instance, slots| {
                let params = ty.params().iter().zip(&*slots);
                let params = params.map(|(&ty, &bits)| slot::val_from_bits(&state.vm, ty, bits));
                let results = ty.results().iter().map(|&ty| Val::default_for_ty(ty));
                let mut values = WipedVals(params.chain(results).collect());
                let (params, results) = values.0.split_at_mut(ty.params().len());
                func(state, instance, params, results)?;
                for (index, &ty) in ty.results().iter().enumerate() {
                    slots[index] = slot::val_to_bits(&state.vm, ty, &results[index])
                        .map_err(|e| e.at(format_args!("result {index} of a host function")))?;
                }
                Ok(())
            }),
        }
    }
}

struct WipedVals(Vec<Val>);

impl Drop for WipedVals {
    fn drop(&mut self) {
        slot::wipe_vals(&mut self.0);
    }
}
