//! Functions, and calls to them.

use crate::error::in_own_store;
use crate::host::dynamic;
use crate::{
    AsContext, AsContextMut, Caller, Func, FuncType, IntoFunc, Result, Trust, Val, WasmParams,
    WasmResults, runtime,
};
use std::fmt;

impl Func {
    /// A trusted host function, whose type follows from the closure's.
    ///
    /// The closure takes an optional [`Caller`] and then [`WasmTy`](crate::WasmTy)s. If it returns
    /// an error or panics, the call into WebAssembly ends with that error or panic.
    pub fn wrap<T: 'static, Params, Results>(
        mut store: impl AsContextMut<Data = T>,
        func: impl IntoFunc<T, Params, Results>,
    ) -> Self {
        let state = store.as_context_mut().0;
        state.add_host_func(func.into_host(state.vm.engine(), Trust::Trusted))
    }

    /// Like [`wrap`](Self::wrap), but the function's type is `untrusted`.
    ///
    /// You vouch that no secret, whether an argument or in a memory or a global, influences the
    /// closure's timing or anything public. Nothing checks that.
    pub fn wrap_vouched<T: 'static, Params, Results>(
        mut store: impl AsContextMut<Data = T>,
        func: impl IntoFunc<T, Params, Results>,
    ) -> Self {
        let state = store.as_context_mut().0;
        state.add_host_func(func.into_host(state.vm.engine(), Trust::Untrusted))
    }

    /// A trusted host function with the parameters and results of `ty`, whatever the trust of `ty`.
    ///
    /// The closure gets the arguments, and zeroed results to overwrite.
    pub fn new<T: 'static>(
        mut store: impl AsContextMut<Data = T>,
        ty: FuncType,
        func: impl Fn(Caller<'_, T>, &[Val], &mut [Val]) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let state = store.as_context_mut().0;
        let host = dynamic(state.vm.engine(), Trust::Trusted, &ty, func);
        state.add_host_func(host)
    }

    /// Like [`new`](Self::new), but the function's type is `untrusted`. You vouch for it as with
    /// [`wrap_vouched`](Self::wrap_vouched).
    pub fn new_vouched<T: 'static>(
        mut store: impl AsContextMut<Data = T>,
        ty: FuncType,
        func: impl Fn(Caller<'_, T>, &[Val], &mut [Val]) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let state = store.as_context_mut().0;
        let host = dynamic(state.vm.engine(), Trust::Untrusted, &ty, func);
        state.add_host_func(host)
    }

    /// The function's type.
    pub fn ty(&self, store: impl AsContext) -> FuncType {
        in_own_store(store.as_context().vm().func_type(*self)).clone()
    }

    /// Calls the function, and overwrites `results`, which must be as many as it returns.
    ///
    /// # Errors
    ///
    /// A [`Trap`](crate::Trap), a host function's error, or arguments of the wrong types.
    pub fn call(
        &self,
        mut store: impl AsContextMut,
        params: &[Val],
        results: &mut [Val],
    ) -> Result<()> {
        store.as_context_mut().0.call(*self, params, results)
    }

    /// Checks the function's type once, for calls that are faster and need no [`Val`]s.
    ///
    /// # Errors
    ///
    /// If the types differ, labels included: an `s32` is a `Secret<u32>`, never a `u32`.
    pub fn typed<Params: WasmParams, Results: WasmResults>(
        &self,
        store: impl AsContext,
    ) -> Result<TypedFunc<Params, Results>> {
        runtime::Typed::new(store.as_context().vm(), *self).map(TypedFunc)
    }
}

/// A [`Func`] whose type is known to be that of `Params` and `Results`.
pub struct TypedFunc<Params, Results>(runtime::Typed<Params, Results>);

impl<Params: WasmParams, Results: WasmResults> TypedFunc<Params, Results> {
    /// Calls the function.
    ///
    /// # Errors
    ///
    /// A [`Trap`](crate::Trap) or a host function's error.
    #[inline]
    pub fn call(&self, mut store: impl AsContextMut, params: Params) -> Result<Results> {
        self.0.call(store.as_context_mut().0, params)
    }

    /// The function without its static type.
    pub fn func(&self) -> &Func {
        self.0.func()
    }
}

impl<Params, Results> Clone for TypedFunc<Params, Results> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Params, Results> Copy for TypedFunc<Params, Results> {}

impl<Params, Results> fmt::Debug for TypedFunc<Params, Results> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TypedFunc").field(self.0.func()).finish()
    }
}
