//! The same work in native Rust, mostly from RustCrypto's and dalek's crates. They use whatever the
//! processor offers.

use std::hint::black_box;

use crypto_secretbox::XSalsa20Poly1305;
use crypto_secretbox::aead::{AeadInPlace, KeyInit};
use ed25519_dalek::{Signer, SigningKey, VerifyingKey};
use hmac::{Hmac, Mac};
use salsa20::cipher::{KeyIvInit, StreamCipher};
use sha2::{Digest, Sha256, Sha512};

use crate::contender::{Answer, Contender, Who};
use crate::input::{AAD, Input};

/// Writes an output and gives a verdict.
pub(crate) type Function = Box<dyn Fn(&mut [u8], &Input) -> i32 + Send>;

/// A [`Function`] that prepares nothing.
pub(crate) type Stateless = fn(&mut [u8], &Input) -> i32;

pub(crate) fn bind(
    who: Who,
    function: Function,
    input: Input,
    mut output: Vec<u8>,
) -> (Contender, Answer) {
    let answer = Answer {
        verdict: function(&mut output, &input),
        output: output.clone(),
    };
    (
        Contender::new(who, move || {
            function(black_box(&mut output), black_box(&input))
        }),
        answer,
    )
}

/// The function for the work of this name, if there is one.
pub(crate) fn find(name: &str, input: &Input) -> Option<Function> {
    Some(match name {
        "AES-128-GCM" => aead::<aes_gcm::Aes128Gcm>(input),
        "AES-256-GCM" => aead::<aes_gcm::Aes256Gcm>(input),
        "ChaCha20-Poly1305" => aead::<chacha20poly1305::ChaCha20Poly1305>(input),
        _ => Box::new(stateless(name)?),
    })
}

/// The function that has `seal` encrypt the output in place, and write the tag after it.
pub(crate) fn sealer(
    seal: impl Fn(&mut [u8], &mut [u8; 16], &[u8; 12]) + Send + 'static,
) -> Function {
    Box::new(move |out, input| {
        let (text, tag) = out.split_last_chunk_mut().unwrap();
        seal(text, tag, input.nonce.first_chunk().unwrap());
        0
    })
}

fn aead<A: AeadInPlace + KeyInit + Send + 'static>(input: &Input) -> Function {
    let cipher = A::new_from_slice(&input.key[..A::key_size()]).unwrap();
    sealer(move |text, tag, nonce| {
        let made = cipher.encrypt_in_place_detached(nonce[..].into(), AAD, text);
        tag.copy_from_slice(&made.unwrap());
    })
}

fn stateless(name: &str) -> Option<Stateless> {
    Some(match name {
        "Salsa20" | "salsa20.wat" => stream::<salsa20::Salsa20>,
        "XSalsa20" => stream::<salsa20::XSalsa20>,
        "SHA-256" => |out, input| put(out, &Sha256::digest(&input.message)),
        "SHA-512" => |out, input| put(out, &Sha512::digest(&input.message)),
        "HMAC" => |out, input| {
            let mac = <Hmac<Sha512> as Mac>::new_from_slice(&input.key).unwrap();
            put(
                out,
                &mac.chain_update(&input.message).finalize().into_bytes()[..32],
            )
        },
        "Poly1305" => |out, input| {
            put(
                out,
                &poly1305::Poly1305::new(&input.key.into()).compute_unpadded(&input.message),
            )
        },
        "secretbox" => |out, input| {
            let (tag, text) = out.split_at_mut(16);
            text.copy_from_slice(&input.message);
            let cipher = XSalsa20Poly1305::new(&input.key.into());
            put(
                tag,
                &cipher
                    .encrypt_in_place_detached(&input.nonce.into(), &[], text)
                    .unwrap(),
            )
        },
        "X25519" => |out, input| put(out, &x25519_dalek::x25519(input.key, input.public_key)),
        // Making a key costs dalek as much as signing, so it is made once.
        "Ed25519 sign" => |out, input| {
            thread_local!(static KEY: std::cell::OnceCell<SigningKey> = const { std::cell::OnceCell::new() });
            let derive = || SigningKey::from_keypair_bytes(&input.signing_key).unwrap();
            put(
                out,
                &KEY.with(|key| key.get_or_init(derive).sign(&input.message))
                    .to_bytes(),
            )
        },
        "Ed25519 verify" => |_, input| {
            let key = VerifyingKey::from_bytes(&input.public_key).unwrap();
            -i32::from(
                key.verify_strict(&input.message, &input.signature.into())
                    .is_err(),
            )
        },
        "TEA" => |out, input| {
            put(
                out,
                &tea(u64::from_le_bytes(out[..].try_into().unwrap()), &input.key).to_le_bytes(),
            )
        },
        "TEA chained" => |out, input| {
            let mut previous = 0;
            for (out, block) in out
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(input.message.as_chunks().0)
            {
                previous = tea(u64::from_le_bytes(*block) ^ previous, &input.key);
                *out = previous.to_le_bytes();
            }
            0
        },
        _ => return None,
    })
}

pub(crate) fn put(out: &mut [u8], bytes: &[u8]) -> i32 {
    out.copy_from_slice(bytes);
    0
}

fn stream<C: KeyIvInit + StreamCipher>(out: &mut [u8], input: &Input) -> i32 {
    let mut cipher = C::new_from_slices(&input.key, &input.nonce[..C::iv_size()]).unwrap();
    -i32::from(cipher.apply_keystream_b2b(&input.message, out).is_err())
}

fn tea(block: u64, key: &[u8; 32]) -> u64 {
    let [a, b, c, d] = [0, 1, 2, 3].map(|i| u32::from_le_bytes(key.as_chunks().0[i]));
    let (mut y, mut z, mut sum) = (block as u32, (block >> 32) as u32, 0u32);
    for _ in 0..32 {
        sum = sum.wrapping_add(0x9e37_79b9);
        y = y.wrapping_add(
            (z << 4).wrapping_add(a) ^ z.wrapping_add(sum) ^ (z >> 5).wrapping_add(b),
        );
        z = z.wrapping_add(
            (y << 4).wrapping_add(c) ^ y.wrapping_add(sum) ^ (y >> 5).wrapping_add(d),
        );
    }
    u64::from(y) | u64::from(z) << 32
}
