//! The same work in ring, aws-lc-rs and Graviola, whose kernels are assembly or intrinsics.

use graviola::hashing::Hash;

use crate::Who;
use crate::input::{AAD, Input};
use crate::native::{Function, put, sealer};

/// Defines a function that finds the work in a crate with ring's interface.
macro_rules! like_ring {
    ($name:ident) => {
        fn $name(name: &str, input: &Input) -> Option<Function> {
            use $name::{aead, digest};
            let algorithm = match name {
                "AES-128-GCM" => &aead::AES_128_GCM,
                "AES-256-GCM" => &aead::AES_256_GCM,
                "ChaCha20-Poly1305" => &aead::CHACHA20_POLY1305,
                "SHA-256" => {
                    return Some(Box::new(|out, input| {
                        put(
                            out,
                            digest::digest(&digest::SHA256, &input.message).as_ref(),
                        )
                    }));
                }
                _ => return None,
            };
            let key = aead::UnboundKey::new(algorithm, &input.key[..algorithm.key_len()]);
            let key = aead::LessSafeKey::new(key.unwrap());
            Some(sealer(move |text, tag, nonce| {
                let (nonce, aad) = (
                    aead::Nonce::assume_unique_for_key(*nonce),
                    aead::Aad::from(AAD),
                );
                tag.copy_from_slice(
                    key.seal_in_place_separate_tag(nonce, aad, text)
                        .unwrap()
                        .as_ref(),
                );
            }))
        }
    };
}

like_ring!(ring);
like_ring!(aws_lc_rs);

fn graviola(name: &str, input: &Input) -> Option<Function> {
    use graviola::aead::{AesGcm, ChaCha20Poly1305};
    let aes = |key| {
        let key = AesGcm::new(key);
        sealer(move |text, tag, nonce| key.encrypt(nonce, AAD, text, tag))
    };
    Some(match name {
        "AES-128-GCM" => aes(&input.key[..16]),
        "AES-256-GCM" => aes(&input.key),
        "ChaCha20-Poly1305" => {
            let key = ChaCha20Poly1305::new(input.key);
            sealer(move |text, tag, nonce| key.encrypt(nonce, AAD, text, tag))
        }
        "SHA-256" => Box::new(|out, input| {
            put(
                out,
                graviola::hashing::Sha256::hash(&input.message).as_ref(),
            )
        }),
        _ => return None,
    })
}

/// Each peer's function for the work of this name, if it has one.
pub(crate) fn find(name: &str, input: &Input) -> [(Who, Option<Function>); 3] {
    [
        (Who::Ring, ring(name, input)),
        (Who::AwsLc, aws_lc_rs(name, input)),
        (Who::Graviola, graviola(name, input)),
    ]
}
