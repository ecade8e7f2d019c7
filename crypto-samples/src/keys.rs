//! A type for each kind of key and nonce, so that none is passed for another.

use std::fmt;

use zeroize::{Zeroize, ZeroizeOnDrop};

/// Secret bytes. They are on the heap, so that moving a key leaves no copy behind.
macro_rules! secret {
    ($($(#[$doc:meta])* $name:ident, $len:literal;)*) => {$(
        $(#[$doc])*
        ///
        /// It is wiped when dropped, has no `==`, and its `Debug` shows nothing.
        #[derive(Clone)]
        pub struct $name(pub(crate) Box<[u8; $len]>);

        impl $name {
            pub(crate) fn zeroed() -> Self {
                Self(Box::new([0; $len]))
            }

            /// The secret bytes.
            pub fn reveal(&self) -> &[u8; $len] {
                &self.0
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                self.0.zeroize();
            }
        }

        impl ZeroizeOnDrop for $name {}

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(concat!(stringify!($name), "(<secret>)"))
            }
        }
    )*};
}

/// Secret bytes that the caller chooses.
macro_rules! key {
    ($($(#[$doc:meta])* $name:ident, $len:literal;)*) => {$(
        secret! { $(#[$doc])* $name, $len; }

        impl $name {
            /// Copies the bytes, which should come from a secure random generator.
            pub fn from_bytes(bytes: &[u8; $len]) -> Self {
                let mut key = Self::zeroed();
                key.0.copy_from_slice(bytes);
                key
            }
        }
    )*};
}

macro_rules! public {
    ($($(#[$doc:meta])* $name:ident, $len:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $name(pub(crate) [u8; $len]);

        impl $name {
            /// Copies the bytes.
            pub const fn from_bytes(bytes: &[u8; $len]) -> Self {
                Self(*bytes)
            }

            /// The bytes.
            pub const fn as_bytes(&self) -> &[u8; $len] {
                &self.0
            }
        }
    )*};
}

key! {
    /// A key for Salsa20, XSalsa20 and secret boxes.
    Key, 32;
    /// A key for Poly1305. Two messages under one key give it away.
    OneTimeKey, 32;
    /// A key for HMAC-SHA-512-256.
    AuthKey, 32;
    /// The secret half of an X25519 key pair.
    BoxSecretKey, 32;
    /// What an Ed25519 key pair is derived from, and the form in which to store one.
    Seed, 32;
    /// A key for ChaCha20-Poly1305.
    ChaCha20Key, 32;
    /// A key for AES-128-GCM.
    Aes128Key, 16;
    /// A key for AES-256-GCM.
    Aes256Key, 32;
    /// A key for TEA.
    TeaKey, 16;
    /// A secret key for P-256: a big-endian number from 1 to the order less 1. About one random
    /// string in 2^32 is not such a number, and is rejected.
    P256SecretKey, 32;
    /// What an ML-KEM key pair is derived from, and the form in which to store one: d and then z.
    MlKemSeed, 64;
    /// The randomness of one encapsulation with ML-KEM. It gives the shared secret away.
    MlKemRandomness, 32;
}

secret! {
    /// The result of a key exchange. That of X25519 or P-256 is not uniformly random: hash it before
    /// using it as a key.
    SharedSecret, 32;
    /// An Ed25519 seed and its public key. Only [`Nacl::sign_seed_keypair`](crate::Nacl::sign_seed_keypair)
    /// makes one, because signing with a mismatched public key gives the secret away.
    SigningKey, 64;
}

public! {
    /// A nonce for XSalsa20 and boxes: long enough to be chosen at random.
    Nonce, 24;
    /// A nonce for Salsa20: too short to be chosen at random, so count instead.
    Salsa20Nonce, 8;
    /// A nonce for AES-GCM and ChaCha20-Poly1305. Two messages under one nonce and key allow
    /// forgeries, so count rather than choose at random.
    AeadNonce, 12;
    /// The public half of an X25519 key pair.
    BoxPublicKey, 32;
    /// The public half of an Ed25519 key pair.
    VerifyingKey, 32;
    /// An Ed25519 signature.
    Signature, 64;
    /// A point of P-256 in SEC 1's uncompressed form: the byte 4, x and y. Each use checks it.
    P256PublicKey, 65;
    /// An ECDSA signature: r and s, big-endian.
    P256Signature, 64;
    /// The public half of an ML-KEM-768 key pair. Each use checks it.
    MlKem768EncapsulationKey, 1184;
    /// What ML-KEM-768 sends to the holder of a key.
    MlKem768Ciphertext, 1088;
}
