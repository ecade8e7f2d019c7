//! AES-GCM, ChaCha20-Poly1305, ML-KEM, P-256, Salsa20, SHA-2, TEA and NaCl in Constant-Time
//! WebAssembly, with safe wrappers.
//!
//! Each [`Sample`] is a module without a trusted function, so the engine checks that none of its
//! machine code branches on a secret or uses one as an address. A wrapper such as [`Nacl`] owns an
//! instance of its sample, copies byte slices in and out, and wipes them from the instance's memory
//! after each call.
//!
//! ```
//! use ctwasm::Engine;
//! use ctwasm_samples::{Error, Key, Nacl, Nonce};
//!
//! let mut nacl = Nacl::new(&Engine::default())?;
//! // In a real program the key is random, and no nonce is used twice with it.
//! let key = Key::from_bytes(&[7; 32]);
//! let nonce = Nonce::from_bytes(&[1; 24]);
//!
//! let mut sealed = nacl.secretbox(b"attack at dawn", &nonce, &key)?;
//! assert_eq!(nacl.secretbox_open(&sealed, &nonce, &key)?, b"attack at dawn");
//!
//! sealed[20] ^= 1;
//! assert!(matches!(nacl.secretbox_open(&sealed, &nonce, &key), Err(Error::Rejected)));
//! # Ok::<(), Error>(())
//! ```

#![forbid(unsafe_code)]

mod aead;
mod error;
mod guest;
mod keys;
mod mlkem;
mod nacl;
mod p256;
mod salsa20;
mod sample;
mod sha2;
mod sha256;
mod tea;

pub use aead::{AesGcm, AesGcmKey, ChaCha20Poly1305};
pub use error::{Error, Result};
pub use keys::{
    AeadNonce, Aes128Key, Aes256Key, AuthKey, BoxPublicKey, BoxSecretKey, ChaCha20Key, Key,
    MlKem768Ciphertext, MlKem768EncapsulationKey, MlKemRandomness, MlKemSeed, Nonce, OneTimeKey,
    P256PublicKey, P256SecretKey, P256Signature, Salsa20Nonce, Seed, SharedSecret, Signature,
    SigningKey, TeaKey, VerifyingKey,
};
pub use mlkem::{MlKem768, MlKem768DecapsulationKey};
pub use nacl::Nacl;
pub use p256::P256;
pub use salsa20::Salsa20;
pub use sample::Sample;
pub use sha2::{Sha2, Sha2Digest, Sha2Hash, Sha2State};
pub use sha256::{Sha256, Sha256Stream};
pub use tea::Tea;
