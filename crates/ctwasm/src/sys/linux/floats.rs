//! The floating-point environment: WebAssembly's while generated code runs, and else the host's.

use super::cpu::FloatState;

/// What code needs of the environment, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::sys) enum Floats {
    /// It neither depends on the environment nor changes it.
    Unused,
    /// Rounding to nearest, subnormal numbers, and no exception.
    Standard,
    /// Also the one state in which vector multiplications take a fixed time.
    Exact,
}

/// The host's environment, if it has been put aside.
#[derive(Clone, Copy)]
pub(in crate::sys) struct HostFloats(Option<FloatState>);

impl HostFloats {
    pub(in crate::sys) const IN_PLACE: Self = Self(None);

    /// Sets the environment that is `needed`. Reading the register is slow, and writing it slower.
    #[inline]
    pub(in crate::sys) fn replace(needed: Floats) -> Self {
        if needed == Floats::Unused {
            return Self::IN_PLACE;
        }
        let host = FloatState::get();
        let suits = match needed {
            Floats::Exact => host == FloatState::STANDARD,
            _ => host.is_standard(),
        };
        if !suits {
            FloatState::STANDARD.set();
        }
        Self(Some(host))
    }

    /// Like [`replace`](Self::replace), unless that has been done.
    #[inline]
    pub(in crate::sys) fn or_replace(self, needed: Floats) -> Self {
        match self.0 {
            Some(_) => self,
            None => Self::replace(needed),
        }
    }

    /// Gives the host its state back, with none of the flags that the code has raised.
    #[inline]
    pub(in crate::sys) fn restore(self) {
        if let Some(host) = self.0 {
            host.set();
        }
    }
}

/// Runs `work` in the environment that Rust assumes, as do the threads that it starts.
pub(crate) fn with_standard_floats<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(HostFloats);
    impl Drop for Restore {
        fn drop(&mut self) {
            self.0.restore();
        }
    }
    // Not inlined, so that none of its arithmetic is moved across the change.
    #[inline(never)]
    fn apart<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    let _restore = Restore(HostFloats::replace(Floats::Standard));
    apart(work)
}
