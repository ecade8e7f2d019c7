//! The wrapper of the `tea` sample.

use ctwasm::Engine;

use crate::guest::Arg::{In, InOut};
use crate::guest::Guest;
use crate::{Result, Sample, TeaKey};

/// The TEA block cipher, with little-endian words.
///
/// **TEA is broken.** It is here for comparison with the literature; protect nothing with it.
#[derive(Debug)]
pub struct Tea(Guest);

impl Tea {
    /// Compiles, verifies and instantiates the sample.
    pub fn new(engine: &Engine) -> Result<Self> {
        Guest::new(engine, Sample::Tea).map(Self)
    }

    /// Another instance of the same code, for another thread. Nothing is compiled again.
    pub fn try_clone(&self) -> Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// Encrypts a block in place.
    pub fn encrypt(&mut self, block: &mut [u8; 8], key: &TeaKey) -> Result<()> {
        self.0
            .call("tea_encrypt", &mut [InOut(block), In(key.reveal())])
    }

    /// Decrypts a block in place.
    pub fn decrypt(&mut self, block: &mut [u8; 8], key: &TeaKey) -> Result<()> {
        self.0
            .call("tea_decrypt", &mut [InOut(block), In(key.reveal())])
    }
}
