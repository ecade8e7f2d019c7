//! The wrapper of the `salsa20` sample.

use ctwasm::Engine;

use crate::guest::Arg::{In, InPlace};
use crate::guest::Guest;
use crate::{Key, Result, Salsa20Nonce, Sample};

/// The Salsa20/20 stream cipher. It hides a message, but does not protect it from changes.
#[derive(Debug)]
pub struct Salsa20(Guest);

impl Salsa20 {
    /// Compiles, verifies and instantiates the sample.
    pub fn new(engine: &Engine) -> Result<Self> {
        Guest::new(engine, Sample::Salsa20).map(Self)
    }

    /// Another instance of the same code, for another thread. Nothing is compiled again.
    pub fn try_clone(&self) -> Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// Encrypts or decrypts `data` in place.
    pub fn xor(&mut self, data: &mut [u8], nonce: &Salsa20Nonce, key: &Key) -> Result<()> {
        self.0.call(
            "salsa20_xor",
            &mut [InPlace(data), In(&nonce.0), In(key.reveal())],
        )
    }
}
