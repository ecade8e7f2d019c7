//! Randomness, from the operating system.

use rustls::crypto::{GetRandomFailed, SecureRandom};
use zeroize::Zeroizing;

#[derive(Debug)]
pub(crate) struct System;

impl SecureRandom for System {
    fn fill(&self, buffer: &mut [u8]) -> Result<(), GetRandomFailed> {
        getrandom::fill(buffer).map_err(|_| GetRandomFailed)
    }
}

/// What `make` makes of random bytes, which are then wiped.
pub(crate) fn random<T, const N: usize>(
    make: impl FnOnce(&[u8; N]) -> T,
) -> Result<T, GetRandomFailed> {
    let mut bytes = Zeroizing::new([0; N]);
    System.fill(&mut *bytes)?;
    Ok(make(&bytes))
}
