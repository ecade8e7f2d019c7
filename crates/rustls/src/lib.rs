//! A [rustls] provider for TLS 1.3 whose cryptography on secrets runs in verified Constant-Time
//! WebAssembly. **Nobody has audited it.**
//!
//! ```
//! ctwasm_rustls::provider()?
//!     .install_default()
//!     .expect("no other provider is installed");
//!
//! // From here on, rustls is used as with any provider.
//! let config = rustls::ClientConfig::builder()
//!     .with_root_certificates(rustls::RootCertStore::empty())
//!     .with_no_client_auth();
//! # Ok::<(), rustls::Error>(())
//! ```
//!
//! | part | algorithms, the preferred first |
//! | --- | --- |
//! | suites | AES-128-GCM-SHA256, AES-256-GCM-SHA384, ChaCha20-Poly1305-SHA256 |
//! | key exchange | X25519MLKEM768, X25519, P-256 |
//! | signing | Ed25519, ECDSA on P-256 |
//! | checking signatures, with Graviola | those, ECDSA on P-384, and RSA |
//!
//! The modules are those of [`ctwasm_samples`]. Each is compiled and verified once, on first use.
//! Keys and connections hold only bytes, and borrow an instance for the length of one call.

#![forbid(unsafe_code)]

mod aead;
mod exchange;
mod hash;
mod hkdf;
mod key_file;
mod pool;
mod random;
mod sign;
mod suites;
mod ticket;
mod verify;

use rustls::crypto::CryptoProvider;

pub use ticket::ticketer;

/// The provider. To offer fewer suites or groups, or in another order, change its fields.
///
/// On a CPU that Graviola does not support it checks no signature, and so serves only a server that
/// asks for no certificate, unless you fill in its `signature_verification_algorithms`.
///
/// # Errors
///
/// If the engine cannot load the module for hashing, which every connection needs.
///
/// # Panics
///
/// rustls lets no hash fail. So a connection panics if hashing traps, as it does on a thread that has
/// less than about 40 KiB of stack left.
pub fn provider() -> Result<CryptoProvider, rustls::Error> {
    pool::SHA2.with(|_| Ok(()))?;
    Ok(CryptoProvider {
        cipher_suites: suites::ALL.to_vec(),
        kx_groups: exchange::ALL.to_vec(),
        signature_verification_algorithms: verify::algorithms(),
        secure_random: &random::System,
        key_provider: &sign::Keys,
    })
}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/tls.md")]
mod manual {}
