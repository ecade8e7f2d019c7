//! Rust closures as host functions.

use crate::error::in_own_store;
use crate::{
    AsContext, AsContextMut, Engine, Extern, FuncType, Instance, Result, StoreContext,
    StoreContextMut, Trust, Val, WasmResults, WasmTy, runtime,
};

/// What a host function sees of the store that called it.
pub struct Caller<'a, T: 'static> {
    state: &'a mut runtime::State<T>,
    instance: Option<Instance>,
}

impl<T> Caller<'_, T> {
    /// An export of the calling instance. There is none if the host called the function itself.
    pub fn get_export(&self, name: &str) -> Option<Extern> {
        in_own_store(self.state.vm.export(self.instance?, name))
    }

    /// The store's engine.
    pub fn engine(&self) -> &Engine {
        self.state.vm.engine()
    }

    /// The host's data in the store.
    pub fn data(&self) -> &T {
        &self.state.data
    }

    /// The host's data in the store.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.state.data
    }
}

impl<T> AsContext for Caller<'_, T> {
    type Data = T;

    fn as_context(&self) -> StoreContext<'_, T> {
        StoreContext(self.state)
    }
}

impl<T> AsContextMut for Caller<'_, T> {
    fn as_context_mut(&mut self) -> StoreContextMut<'_, T> {
        StoreContextMut(self.state)
    }
}

/// A host function over [`Val`]s, with the parameters and results of `ty`.
pub(crate) fn dynamic<T>(
    engine: &Engine,
    trust: Trust,
    ty: &FuncType,
    func: impl Fn(Caller<'_, T>, &[Val], &mut [Val]) -> Result<()> + Send + Sync + 'static,
) -> runtime::HostFunc<T> {
    let ty = FuncType::new(trust, ty.params().to_vec(), ty.results().to_vec());
    runtime::HostFunc::over_vals(engine, ty, move |state, instance, params, results| {
        func(Caller { state, instance }, params, results)
    })
}

mod sealed {
    use super::*;

    pub trait Return {
        type Results: WasmResults;
        fn into_result(self) -> Result<Self::Results>;
    }

    pub trait Closure<T: 'static, Params, Results> {
        fn into_host(self, engine: &Engine, trust: Trust) -> runtime::HostFunc<T>;
    }
}

/// What a host function returns: [`WasmResults`], or a [`Result`] of them. It is sealed.
pub trait WasmRet: sealed::Return {}
impl<R: sealed::Return> WasmRet for R {}

impl<R: WasmResults> sealed::Return for R {
    type Results = R;

    fn into_result(self) -> Result<R> {
        Ok(self)
    }
}

impl<R: WasmResults> sealed::Return for Result<R> {
    type Results = R;

    fn into_result(self) -> Result<R> {
        self
    }
}

/// A closure that can be a host function: it takes an optional [`Caller`] and up to 16
/// [`WasmTy`]s, and returns a [`WasmRet`]. It is sealed.
pub trait IntoFunc<T: 'static, Params, Results>: sealed::Closure<T, Params, Results> {}
impl<T: 'static, P, R, F: sealed::Closure<T, P, R>> IntoFunc<T, P, R> for F {}

macro_rules! closures {
    ($($arg:ident $ty:ident)*) => {
        impl<T: 'static, F, R: WasmRet, $($ty: WasmTy),*> sealed::Closure<T, ($($ty,)*), R> for F
        where
            F: Fn($($ty),*) -> R + Send + Sync + 'static,
        {
            fn into_host(self, engine: &Engine, trust: Trust) -> runtime::HostFunc<T> {
                runtime::HostFunc::typed(engine, trust, move |_, _, ($($arg,)*)| {
                    self($($arg),*).into_result()
                })
            }
        }

        impl<T: 'static, F, R: WasmRet, $($ty: WasmTy),*>
            sealed::Closure<T, (Caller<'_, T>, $($ty,)*), R> for F
        where
            F: Fn(Caller<'_, T>, $($ty),*) -> R + Send + Sync + 'static,
        {
            fn into_host(self, engine: &Engine, trust: Trust) -> runtime::HostFunc<T> {
                runtime::HostFunc::typed(engine, trust, move |state, instance, ($($arg,)*)| {
                    self(Caller { state, instance }, $($arg),*).into_result()
                })
            }
        }
    };
}
runtime::for_each_arity!(closures);
