//! Interned function types, so that an indirect call compares types in one instruction.

use ctwasm_validate::FuncType;
use std::collections::HashMap;
use std::ops::Deref;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// The function types that are in use at present, each with a `V`.
pub(crate) struct Interner<V>(Mutex<HashMap<FuncType, Weak<Interned<V>>>>);

/// A function type. Two live ones of one interner have equal types only if they are one object.
pub(crate) struct Interned<V> {
    ty: FuncType,
    value: V,
    owner: Arc<Interner<V>>,
}

impl<V> Interner<V> {
    pub(crate) fn new() -> Arc<Self> {
        Arc::new(Self(Mutex::default()))
    }

    pub(crate) fn intern(self: &Arc<Self>, ty: &FuncType) -> Arc<Interned<V>>
    where
        V: for<'a> From<&'a FuncType>,
    {
        let mut live = self.lock();
        if let Some(interned) = live.get(ty).and_then(Weak::upgrade) {
            return interned;
        }
        let interned = Arc::new(Interned {
            ty: ty.clone(),
            value: ty.into(),
            owner: self.clone(),
        });
        live.insert(ty.clone(), Arc::downgrade(&interned));
        interned
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<FuncType, Weak<Interned<V>>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<V> Interned<V> {
    pub(crate) fn ty(&self) -> &FuncType {
        &self.ty
    }
}

impl<V> Deref for Interned<V> {
    type Target = V;

    fn deref(&self) -> &V {
        &self.value
    }
}

impl<V> Drop for Interned<V> {
    fn drop(&mut self) {
        let mut live = self.owner.lock();
        // Another thread may have interned the type anew since the last reference went.
        if live.get(&self.ty).is_some_and(|s| s.strong_count() == 0) {
            live.remove(&self.ty);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ctwasm_validate::{Trust, ValType};

    struct Nothing;

    impl From<&FuncType> for Nothing {
        fn from(_: &FuncType) -> Self {
            Self
        }
    }

    #[test]
    fn types_are_shared_only_if_labels_and_trust_agree() {
        let signatures = Interner::<Nothing>::new();
        let intern = |trust, ty| signatures.intern(&FuncType::new(trust, [ty], []));
        let plain = intern(Trust::Trusted, ValType::I32);
        assert!(Arc::ptr_eq(&plain, &intern(Trust::Trusted, ValType::I32)));
        assert!(!Arc::ptr_eq(&plain, &intern(Trust::Trusted, ValType::S32)));
        assert!(!Arc::ptr_eq(
            &plain,
            &intern(Trust::Untrusted, ValType::I32)
        ));
    }

    #[test]
    fn a_type_is_forgotten_with_its_last_user() {
        let signatures = Interner::<Nothing>::new();
        let signature = signatures.intern(&FuncType::new(Trust::Trusted, [], []));
        assert_eq!(signatures.lock().len(), 1);
        drop(signature);
        assert!(signatures.lock().is_empty());
    }
}
