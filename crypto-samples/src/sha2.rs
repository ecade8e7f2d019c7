//! The wrapper of the `sha2` sample.

use std::fmt;

use ctwasm::Engine;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use crate::guest::Arg::{In, InOut, Message, Number, Out, Pieces};
use crate::guest::Guest;
use crate::{Error, Result, Sample};

/// One of the hashes of [`Sha2`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sha2Hash {
    /// SHA-256.
    Sha256,
    /// SHA-384.
    Sha384,
}

impl Sha2Hash {
    /// The size of a digest, in bytes.
    pub const fn digest_size(self) -> usize {
        match self {
            Self::Sha256 => 32,
            Self::Sha384 => 48,
        }
    }

    fn block_size(self) -> usize {
        match self {
            Self::Sha256 => 64,
            Self::Sha384 => 128,
        }
    }

    fn exports(self) -> Exports {
        match self {
            Self::Sha256 => Exports {
                update: "sha256_update",
                finish: "sha256_finish",
                hmac: "hmac_sha256",
            },
            Self::Sha384 => Exports {
                update: "sha384_update",
                finish: "sha384_finish",
                hmac: "hmac_sha384",
            },
        }
    }
}

struct Exports {
    update: &'static str,
    finish: &'static str,
    hmac: &'static str,
}

/// A digest or a tag. It is wiped when dropped, has no `==`, and its `Debug` shows nothing.
#[derive(Clone)]
pub struct Sha2Digest {
    bytes: Zeroizing<[u8; 48]>,
    len: usize,
}

impl Sha2Digest {
    fn zeroed(hash: Sha2Hash) -> Self {
        Self {
            bytes: Zeroizing::new([0; 48]),
            len: hash.digest_size(),
        }
    }

    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len]
    }

    /// The secret bytes.
    pub fn reveal(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl ZeroizeOnDrop for Sha2Digest {}

impl fmt::Debug for Sha2Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Sha2Digest(<secret>)")
    }
}

/// A hash in progress, of fewer than 2^32 blocks. It serves any instance, and is wiped when dropped.
#[derive(Clone)]
pub struct Sha2State {
    hash: Sha2Hash,
    words: Zeroizing<[u8; 64]>,
    blocks: u32,
    /// What follows the last whole block, and how long that is.
    pending: Zeroizing<[u8; 128]>,
    pending_len: usize,
}

impl Sha2State {
    /// The state before the first byte.
    pub fn new(hash: Sha2Hash) -> Self {
        Self {
            hash,
            words: Zeroizing::new([0; 64]),
            blocks: 0,
            pending: Zeroizing::new([0; 128]),
            pending_len: 0,
        }
    }
}

impl ZeroizeOnDrop for Sha2State {}

impl fmt::Debug for Sha2State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sha2State")
            .field("hash", &self.hash)
            .finish_non_exhaustive()
    }
}

/// SHA-256 and SHA-384, with their HMACs.
///
/// ```
/// use ctwasm_samples::{Sha2, Sha2Hash, Sha2State};
///
/// let mut sha2 = Sha2::new(&ctwasm::Engine::default())?;
/// let mut state = Sha2State::new(Sha2Hash::Sha384);
/// sha2.update(&mut state, b"ab")?;
/// assert_eq!(sha2.finish(&state, b"c")?.reveal()[..4], [0xcb, 0x00, 0x75, 0x3f]);
/// # Ok::<(), ctwasm_samples::Error>(())
/// ```
#[derive(Debug)]
pub struct Sha2(Guest);

impl Sha2 {
    /// Compiles, verifies and instantiates the sample.
    pub fn new(engine: &Engine) -> Result<Self> {
        Guest::new(engine, Sample::Sha2).map(Self)
    }

    /// Another instance of the same code, for another thread. Nothing is compiled again.
    pub fn try_clone(&self) -> Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// Appends a piece to the message.
    pub fn update(&mut self, state: &mut Sha2State, mut piece: &[u8]) -> Result<()> {
        let block_size = state.hash.block_size();
        let blocks = (state.pending_len + piece.len()) / block_size;
        if blocks > 0 {
            let total = u32::try_from(blocks)
                .ok()
                .and_then(|blocks| state.blocks.checked_add(blocks));
            let total = total.ok_or(Error::TooLong)?;
            let whole;
            (whole, piece) = piece.split_at(blocks * block_size - state.pending_len);
            let message = Pieces(&[&state.pending[..state.pending_len], whole]);
            let args = &mut [InOut(&mut *state.words), Number(state.blocks), message];
            self.0.call(state.hash.exports().update, args)?;
            (state.blocks, state.pending_len) = (total, 0);
        }
        state.pending[state.pending_len..][..piece.len()].copy_from_slice(piece);
        state.pending_len += piece.len();
        Ok(())
    }

    /// The digest of the message so far and then `rest`. The state can go on without `rest`.
    pub fn finish(&mut self, state: &Sha2State, rest: &[u8]) -> Result<Sha2Digest> {
        let mut digest = Sha2Digest::zeroed(state.hash);
        let message = Pieces(&[&state.pending[..state.pending_len], rest]);
        let args = &mut [
            Out(digest.as_mut()),
            In(&*state.words),
            Number(state.blocks),
            message,
        ];
        self.0.call(state.hash.exports().finish, args)?;
        Ok(digest)
    }

    /// The HMAC of a message in pieces, under a key of any length.
    pub fn hmac(&mut self, hash: Sha2Hash, pieces: &[&[u8]], key: &[u8]) -> Result<Sha2Digest> {
        let mut tag = Sha2Digest::zeroed(hash);
        self.0.call(
            hash.exports().hmac,
            &mut [Out(tag.as_mut()), Pieces(pieces), Message(key)],
        )?;
        Ok(tag)
    }
}
