//! Calls each crate as its documentation does. The host passes pointers to buffers of the right size.

use chacha20poly1305::{AeadInPlace, ChaCha20Poly1305, KeyInit};
use sha2::{Digest, Sha256, Sha512};
use std::slice::{from_raw_parts, from_raw_parts_mut};

#[unsafe(no_mangle)]
unsafe extern "C" fn sha256(out: &mut [u8; 32], msg: *const u8, len: usize) {
    *out = Sha256::digest(unsafe { from_raw_parts(msg, len) }).into();
}

#[unsafe(no_mangle)]
extern "C" fn sha512_new() -> Box<Sha512> {
    Box::default()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sha512_update(hasher: &mut Sha512, msg: *const u8, len: usize) {
    hasher.update(unsafe { from_raw_parts(msg, len) });
}

#[unsafe(no_mangle)]
extern "C" fn sha512_finish(hasher: Box<Sha512>, out: &mut [u8; 64]) {
    *out = hasher.finalize().into();
}

#[unsafe(no_mangle)]
unsafe extern "C" fn seal(
    tag: &mut [u8; 16],
    msg: *mut u8,
    len: usize,
    nonce: &[u8; 12],
    key: &[u8; 32],
) {
    let cipher = ChaCha20Poly1305::new(key.into());
    let msg = unsafe { from_raw_parts_mut(msg, len) };
    *tag = cipher
        .encrypt_in_place_detached(nonce.into(), b"header", msg)
        .unwrap()
        .into();
}

#[cfg(feature = "x25519")]
#[unsafe(no_mangle)]
extern "C" fn x25519(out: &mut [u8; 32], scalar: &[u8; 32], point: &[u8; 32]) {
    *out = x25519_dalek::x25519(*scalar, *point);
}
