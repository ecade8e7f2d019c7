//! The samples as CT-Wasm text.

/// One of the built-in modules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sample {
    /// The Salsa20/20 stream cipher.
    Salsa20,
    /// The SHA-256 hash.
    Sha256,
    /// The TEA block cipher, which is broken.
    Tea,
    /// All of NaCl.
    Nacl,
    /// ChaCha20-Poly1305.
    ChaCha20Poly1305,
    /// AES-128-GCM and AES-256-GCM.
    AesGcm,
    /// SHA-256 and SHA-384, with their HMACs.
    Sha2,
    /// ECDH and ECDSA on P-256.
    P256,
    /// ML-KEM-768.
    MlKem768,
}

impl Sample {
    /// Every sample.
    pub const ALL: &[Self] = &[
        Self::Salsa20,
        Self::Sha256,
        Self::Tea,
        Self::Nacl,
        Self::ChaCha20Poly1305,
        Self::AesGcm,
        Self::Sha2,
        Self::P256,
        Self::MlKem768,
    ];

    /// The size of the scratch space at the start of a sample's memory. See `wat/memory.wat`.
    pub(crate) const SCRATCH: usize = 0x2000;

    /// The sample with this [name](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|sample| sample.name() == name)
    }

    /// The name that follows `sample:` on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Salsa20 => "salsa20",
            Self::Sha256 => "sha256",
            Self::Tea => "tea",
            Self::Nacl => "nacl",
            Self::ChaCha20Poly1305 => "chacha20poly1305",
            Self::AesGcm => "aesgcm",
            Self::Sha2 => "sha2",
            Self::P256 => "p256",
            Self::MlKem768 => "mlkem768",
        }
    }

    /// The whole module, in the text format and with its comments.
    pub fn source(self) -> &'static str {
        match self {
            Self::Salsa20 => include_str!(concat!(env!("OUT_DIR"), "/salsa20.wat")),
            Self::Sha256 => include_str!(concat!(env!("OUT_DIR"), "/sha256.wat")),
            Self::Tea => include_str!(concat!(env!("OUT_DIR"), "/tea.wat")),
            Self::Nacl => include_str!(concat!(env!("OUT_DIR"), "/nacl.wat")),
            Self::ChaCha20Poly1305 => {
                include_str!(concat!(env!("OUT_DIR"), "/chacha20poly1305.wat"))
            }
            Self::AesGcm => include_str!(concat!(env!("OUT_DIR"), "/aesgcm.wat")),
            Self::Sha2 => include_str!(concat!(env!("OUT_DIR"), "/sha2.wat")),
            Self::P256 => include_str!(concat!(env!("OUT_DIR"), "/p256.wat")),
            Self::MlKem768 => include_str!(concat!(env!("OUT_DIR"), "/mlkem768.wat")),
        }
    }
}
