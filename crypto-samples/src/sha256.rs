//! The wrapper of the `sha256` sample.

use std::fmt;

use ctwasm::Engine;
use zeroize::Zeroizing;

use crate::guest::Arg::{In, InOut, Message, Out};
use crate::guest::Guest;
use crate::{Result, Sample};

/// The size of the state in `wat/sha256_stream.wat`.
const STATE_SIZE: usize = 104;

/// The SHA-256 hash.
#[derive(Debug)]
pub struct Sha256(Guest);

impl Sha256 {
    /// Compiles, verifies and instantiates the sample.
    pub fn new(engine: &Engine) -> Result<Self> {
        Guest::new(engine, Sample::Sha256).map(Self)
    }

    /// Another instance of the same code, for another thread. Nothing is compiled again.
    pub fn try_clone(&self) -> Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// The digest of a message.
    pub fn digest(&mut self, message: &[u8]) -> Result<[u8; 32]> {
        let mut digest = [0; 32];
        self.0
            .call("sha256", &mut [Out(&mut digest), Message(message)])?;
        Ok(digest)
    }

    /// Starts to hash a message that arrives in pieces.
    pub fn stream(&mut self) -> Result<Sha256Stream<'_>> {
        let mut state = Zeroizing::new(vec![0; STATE_SIZE]);
        self.0.call("init", &mut [Out(&mut state)])?;
        Ok(Sha256Stream {
            guest: &mut self.0,
            state,
        })
    }
}

/// A hash in progress. It is wiped when dropped.
pub struct Sha256Stream<'a> {
    guest: &'a mut Guest,
    state: Zeroizing<Vec<u8>>,
}

impl Sha256Stream<'_> {
    /// Appends a piece to the message. However short, a piece costs as much as 64 bytes.
    pub fn update(&mut self, piece: &[u8]) -> Result<()> {
        self.guest
            .call("update", &mut [InOut(&mut self.state), Message(piece)])
    }

    /// The digest of all the pieces.
    pub fn finish(self) -> Result<[u8; 32]> {
        let mut digest = [0; 32];
        self.guest
            .call("finish", &mut [In(&self.state), Out(&mut digest)])?;
        Ok(digest)
    }
}

impl fmt::Debug for Sha256Stream<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sha256Stream").finish_non_exhaustive()
    }
}
