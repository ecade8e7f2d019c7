//! The instances of each sample, which all connections share.
//!
//! A sample has a few slots for each core, however many threads and connections there are. A thread
//! goes to its own slot, and to another if that is in use. No call leaves a secret in an instance,
//! so any of them serves any key.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use ctwasm::{Config, Engine};
use ctwasm_samples::{AesGcm, ChaCha20Poly1305, Error, MlKem768, Nacl, P256, Result, Sha2};
use rustls::OtherError;

/// More than one, since a thread can be preempted while it holds an instance.
const SLOTS_PER_CORE: usize = 2;

pub(crate) static AES_GCM: Pool<AesGcm> = Pool::new(AesGcm::new, AesGcm::try_clone);
pub(crate) static CHACHA20_POLY1305: Pool<ChaCha20Poly1305> =
    Pool::new(ChaCha20Poly1305::new, ChaCha20Poly1305::try_clone);
pub(crate) static ML_KEM: Pool<MlKem768> = Pool::new(MlKem768::new, MlKem768::try_clone);
pub(crate) static NACL: Pool<Nacl> = Pool::new(Nacl::new, Nacl::try_clone);
pub(crate) static NIST_P256: Pool<P256> = Pool::new(P256::new, P256::try_clone);
pub(crate) static SHA2: Pool<Sha2> = Pool::new(Sha2::new, Sha2::try_clone);

/// Why a call through a pool failed.
pub(crate) struct Failure(Error);

impl Failure {
    /// What to tell rustls, where a failed verdict means `rejected`.
    pub(crate) fn or_rejected(self, rejected: impl Into<rustls::Error>) -> rustls::Error {
        match self.0 {
            Error::Rejected => rejected.into(),
            _ => self.into(),
        }
    }

    pub(crate) fn is_rejected(&self) -> bool {
        matches!(self.0, Error::Rejected)
    }
}

impl From<Failure> for rustls::Error {
    fn from(failure: Failure) -> Self {
        OtherError(Arc::new(failure.0)).into()
    }
}

pub(crate) struct Pool<W> {
    load: fn(&Engine) -> Result<W>,
    clone: fn(&W) -> Result<W>,
    /// The instance that came with the module. The others are its clones, and it stands in for one
    /// that cannot be made. So once it is loaded, no call fails for want of address space.
    first: Slot<W>,
    others: OnceLock<Box<[Slot<W>]>>,
}

/// On cache lines of its own, so that two threads do not slow each other.
#[repr(align(128))]
struct Slot<W>(Mutex<Option<W>>);

impl<W> Slot<W> {
    const fn empty() -> Self {
        Self(Mutex::new(None))
    }

    /// A panic may have left a secret in the instance, which is then dropped.
    fn lock(&self) -> MutexGuard<'_, Option<W>> {
        self.0.lock().unwrap_or_else(|poisoned| {
            self.0.clear_poison();
            let mut instance = PoisonError::into_inner(poisoned);
            *instance = None;
            instance
        })
    }
}

impl<W> Pool<W> {
    const fn new(load: fn(&Engine) -> Result<W>, clone: fn(&W) -> Result<W>) -> Self {
        Self {
            load,
            clone,
            first: Slot::empty(),
            others: OnceLock::new(),
        }
    }

    /// Lends an instance to `call`, which must not use this pool again.
    pub(crate) fn with<T>(
        &self,
        call: impl FnOnce(&mut W) -> Result<T>,
    ) -> std::result::Result<T, Failure> {
        let mut slot = self.free_slot();
        if slot.is_none() {
            *slot = self
                .with_first(|first| Ok((self.clone)(first).ok()))
                .map_err(Failure)?;
        }
        match &mut *slot {
            Some(instance) => call(instance),
            None => self.with_first(call),
        }
        .map_err(Failure)
    }

    fn with_first<T>(&self, call: impl FnOnce(&mut W) -> Result<T>) -> Result<T> {
        match &mut *self.first.lock() {
            Some(first) => call(first),
            empty => call(empty.insert((self.load)(engine()?)?)),
        }
    }

    /// Waits only if every slot is in use.
    fn free_slot(&self) -> MutexGuard<'_, Option<W>> {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static NUMBER: usize = THREADS.fetch_add(1, Ordering::Relaxed));
        let slots = self.others.get_or_init(|| {
            let cores = thread::available_parallelism().map_or(1, NonZero::get);
            (0..SLOTS_PER_CORE * cores).map(|_| Slot::empty()).collect()
        });
        let (before, after) = slots.split_at(NUMBER.with(|number| number % slots.len()));
        let free = after
            .iter()
            .chain(before)
            .find_map(|slot| slot.0.try_lock().ok());
        free.unwrap_or_else(|| after[0].lock())
    }
}

/// It refuses any module that could declassify.
fn engine() -> Result<&'static Engine> {
    static ENGINE: OnceLock<Engine> = OnceLock::new();
    if let Some(engine) = ENGINE.get() {
        return Ok(engine);
    }
    let engine = Engine::new(Config::new().require_untrusted(true))?;
    Ok(ENGINE.get_or_init(|| engine))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run<W>(pool: &Pool<W>, call: impl FnOnce(&mut W)) {
        let outcome = pool.with(|instance| {
            call(instance);
            Ok(())
        });
        assert!(outcome.is_ok());
    }

    #[test]
    fn many_threads_share_one_module_and_a_few_instances() {
        static LOADS: AtomicUsize = AtomicUsize::new(0);
        static CLONES: AtomicUsize = AtomicUsize::new(0);
        let pool = Pool::new(
            |_| Ok(LOADS.fetch_add(1, Ordering::Relaxed)),
            |_| Ok(CLONES.fetch_add(1, Ordering::Relaxed)),
        );
        let most = SLOTS_PER_CORE * thread::available_parallelism().unwrap().get();
        thread::scope(|scope| {
            for _ in 0..10 * most {
                scope.spawn(|| run(&pool, |_| thread::yield_now()));
            }
        });
        assert_eq!(LOADS.load(Ordering::Relaxed), 1);
        assert!(CLONES.load(Ordering::Relaxed) <= most);
    }

    #[test]
    fn the_first_instance_stands_in_for_one_that_cannot_be_made() {
        let pool = Pool::new(|_| Ok("first"), |_| Err(Error::TooLong));
        run(&pool, |instance| assert_eq!(*instance, "first"));
    }

    #[test]
    fn an_instance_is_not_used_again_after_a_panic() {
        let pool = Pool::new(|_| Ok("clean"), |_| Ok("clean"));
        let spoil = || {
            run(&pool, |instance| {
                *instance = "spoilt";
                panic!("on purpose");
            });
        };
        for _ in 0..8 {
            assert!(std::panic::catch_unwind(spoil).is_err());
            run(&pool, |instance| assert_eq!(*instance, "clean"));
        }
    }
}
