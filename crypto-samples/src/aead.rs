//! The wrappers of the `chacha20poly1305` and `aesgcm` samples.

use std::fmt;

use ctwasm::Engine;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use crate::guest::Arg::{In, InPlace, Message, Out, Sealed};
use crate::guest::Guest;
use crate::{AeadNonce, Aes128Key, Aes256Key, ChaCha20Key, Result, Sample};

const TAG_SIZE: usize = 16;
const AES_STATE_SIZE: usize = 800;

/// ChaCha20-Poly1305, as in RFC 8439.
///
/// ```
/// use ctwasm_samples::{AeadNonce, ChaCha20Key, ChaCha20Poly1305};
///
/// let mut cipher = ChaCha20Poly1305::new(&ctwasm::Engine::default())?;
/// let (key, nonce) = (ChaCha20Key::from_bytes(&[7; 32]), AeadNonce::from_bytes(&[1; 12]));
/// let sealed = cipher.seal(b"attack at dawn", b"to Bob", &nonce, &key)?;
/// assert_eq!(cipher.open(&sealed, b"to Bob", &nonce, &key)?, b"attack at dawn");
/// assert!(cipher.open(&sealed, b"to Eve", &nonce, &key).is_err());
/// # Ok::<(), ctwasm_samples::Error>(())
/// ```
#[derive(Debug)]
pub struct ChaCha20Poly1305(Guest);

impl ChaCha20Poly1305 {
    /// Compiles, verifies and instantiates the sample.
    pub fn new(engine: &Engine) -> Result<Self> {
        Guest::new(engine, Sample::ChaCha20Poly1305).map(Self)
    }

    /// Another instance of the same code, for another thread. Nothing is compiled again.
    pub fn try_clone(&self) -> Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// The ciphertext of `message`, and then 16 bytes that authenticate it and `aad`.
    pub fn seal(
        &mut self,
        message: &[u8],
        aad: &[u8],
        nonce: &AeadNonce,
        key: &ChaCha20Key,
    ) -> Result<Vec<u8>> {
        let len = message.len() + TAG_SIZE;
        run(
            &mut self.0,
            "seal",
            len,
            [message, aad],
            nonce,
            key.reveal(),
        )
    }

    /// The message in `sealed`, if it and `aad` are authentic.
    pub fn open(
        &mut self,
        sealed: &[u8],
        aad: &[u8],
        nonce: &AeadNonce,
        key: &ChaCha20Key,
    ) -> Result<Vec<u8>> {
        let len = sealed.len().saturating_sub(TAG_SIZE);
        run(&mut self.0, "open", len, [sealed, aad], nonce, key.reveal())
    }

    /// Like [`seal`](Self::seal), for a message in pieces and without an allocation. The result lies
    /// in the instance.
    pub fn seal_pieces(
        &mut self,
        pieces: &[&[u8]],
        aad: &[u8],
        nonce: &AeadNonce,
        key: &ChaCha20Key,
    ) -> Result<&[u8]> {
        let message = Sealed(pieces, TAG_SIZE);
        self.0.seal(
            "seal",
            &mut [message, Message(aad), In(&nonce.0), In(key.reveal())],
        )
    }

    /// Like [`open`](Self::open), but writes the message over the start of `sealed`, and gives its
    /// length. A failure changes nothing.
    pub fn open_in_place(
        &mut self,
        sealed: &mut [u8],
        aad: &[u8],
        nonce: &AeadNonce,
        key: &ChaCha20Key,
    ) -> Result<usize> {
        self.0.call(
            "open",
            &mut [
                InPlace(sealed),
                Message(aad),
                In(&nonce.0),
                In(key.reveal()),
            ],
        )?;
        Ok(sealed.len() - TAG_SIZE)
    }
}

/// AES-128-GCM and AES-256-GCM.
///
/// ```
/// use ctwasm_samples::{AeadNonce, Aes256Key, AesGcm};
///
/// let mut cipher = AesGcm::new(&ctwasm::Engine::default())?;
/// let key = cipher.expand_256(&Aes256Key::from_bytes(&[7; 32]))?;
/// let nonce = AeadNonce::from_bytes(&[1; 12]);
/// let sealed = cipher.seal(b"attack at dawn", b"to Bob", &nonce, &key)?;
/// assert_eq!(cipher.open(&sealed, b"to Bob", &nonce, &key)?, b"attack at dawn");
/// # Ok::<(), ctwasm_samples::Error>(())
/// ```
#[derive(Debug)]
pub struct AesGcm(Guest);

/// A key of either size, expanded for [`AesGcm`]. It serves any instance.
///
/// It is wiped when dropped, has no `==`, and its `Debug` shows nothing.
#[derive(Clone)]
pub struct AesGcmKey {
    state: Zeroizing<Box<[u8]>>,
    seal: &'static str,
    open: &'static str,
}

impl ZeroizeOnDrop for AesGcmKey {}

impl fmt::Debug for AesGcmKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("AesGcmKey(<secret>)")
    }
}

impl AesGcm {
    /// Compiles, verifies and instantiates the sample.
    pub fn new(engine: &Engine) -> Result<Self> {
        Guest::new(engine, Sample::AesGcm).map(Self)
    }

    /// Another instance of the same code, for another thread. Nothing is compiled again.
    pub fn try_clone(&self) -> Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// Prepares a key for AES-128-GCM.
    pub fn expand_128(&mut self, key: &Aes128Key) -> Result<AesGcmKey> {
        self.expand(
            ["aes128_expand", "aes128_seal", "aes128_open"],
            key.reveal(),
        )
    }

    /// Prepares a key for AES-256-GCM.
    pub fn expand_256(&mut self, key: &Aes256Key) -> Result<AesGcmKey> {
        self.expand(
            ["aes256_expand", "aes256_seal", "aes256_open"],
            key.reveal(),
        )
    }

    fn expand(&mut self, [expand, seal, open]: [&'static str; 3], key: &[u8]) -> Result<AesGcmKey> {
        let mut state = Zeroizing::new(vec![0; AES_STATE_SIZE].into_boxed_slice());
        self.0.call(expand, &mut [Out(&mut state), In(key)])?;
        Ok(AesGcmKey { state, seal, open })
    }

    /// The ciphertext of `message`, and then 16 bytes that authenticate it and `aad`.
    pub fn seal(
        &mut self,
        message: &[u8],
        aad: &[u8],
        nonce: &AeadNonce,
        key: &AesGcmKey,
    ) -> Result<Vec<u8>> {
        let len = message.len() + TAG_SIZE;
        run(
            &mut self.0,
            key.seal,
            len,
            [message, aad],
            nonce,
            &key.state,
        )
    }

    /// The message in `sealed`, if it and `aad` are authentic.
    pub fn open(
        &mut self,
        sealed: &[u8],
        aad: &[u8],
        nonce: &AeadNonce,
        key: &AesGcmKey,
    ) -> Result<Vec<u8>> {
        let len = sealed.len().saturating_sub(TAG_SIZE);
        run(&mut self.0, key.open, len, [sealed, aad], nonce, &key.state)
    }

    /// Like [`seal`](Self::seal), for a message in pieces and without an allocation. The result lies
    /// in the instance.
    pub fn seal_pieces(
        &mut self,
        pieces: &[&[u8]],
        aad: &[u8],
        nonce: &AeadNonce,
        key: &AesGcmKey,
    ) -> Result<&[u8]> {
        let message = Sealed(pieces, TAG_SIZE);
        self.0.seal(
            key.seal,
            &mut [message, Message(aad), In(&nonce.0), In(&key.state)],
        )
    }

    /// Like [`open`](Self::open), but writes the message over the start of `sealed`, and gives its
    /// length. A failure changes nothing.
    pub fn open_in_place(
        &mut self,
        sealed: &mut [u8],
        aad: &[u8],
        nonce: &AeadNonce,
        key: &AesGcmKey,
    ) -> Result<usize> {
        self.0.call(
            key.open,
            &mut [InPlace(sealed), Message(aad), In(&nonce.0), In(&key.state)],
        )?;
        Ok(sealed.len() - TAG_SIZE)
    }
}

/// Calls a `seal` or an `open`, whose output has `len` bytes.
fn run(
    guest: &mut Guest,
    export: &'static str,
    len: usize,
    [input, aad]: [&[u8]; 2],
    nonce: &AeadNonce,
    key: &[u8],
) -> Result<Vec<u8>> {
    let mut output = vec![0; len];
    let args = &mut [
        Out(&mut output),
        Message(input),
        Message(aad),
        In(&nonce.0),
        In(key),
    ];
    guest.call(export, args)?;
    Ok(output)
}
