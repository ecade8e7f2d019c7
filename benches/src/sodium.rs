//! The same work in libsodium.

use std::ffi::{c_int, c_ulonglong};
use std::ptr;

use crate::input::Input;
use crate::native::{Function, Stateless};

type In = *const u8;
type Out = *mut u8;
type Len = c_ulonglong;

#[link(name = "sodium")]
unsafe extern "C" {
    safe fn sodium_init() -> c_int;
    fn crypto_stream_salsa20_xor(out: Out, msg: In, len: Len, nonce: In, key: In) -> c_int;
    fn crypto_stream_xor(out: Out, msg: In, len: Len, nonce: In, key: In) -> c_int;
    fn crypto_core_hsalsa20(out: Out, input: In, key: In, constants: In) -> c_int;
    fn crypto_hash_sha256(out: Out, msg: In, len: Len) -> c_int;
    fn crypto_hash_sha512(out: Out, msg: In, len: Len) -> c_int;
    fn crypto_auth(out: Out, msg: In, len: Len, key: In) -> c_int;
    fn crypto_onetimeauth(out: Out, msg: In, len: Len, key: In) -> c_int;
    fn crypto_secretbox_easy(out: Out, msg: In, len: Len, nonce: In, key: In) -> c_int;
    fn crypto_secretbox_open_easy(out: Out, sealed: In, len: Len, nonce: In, key: In) -> c_int;
    fn crypto_scalarmult(out: Out, scalar: In, point: In) -> c_int;
    fn crypto_scalarmult_base(out: Out, scalar: In) -> c_int;
    fn crypto_box_easy(out: Out, msg: In, len: Len, nonce: In, public: In, secret: In) -> c_int;
    fn crypto_sign_detached(out: Out, out_len: *mut Len, msg: In, len: Len, secret: In) -> c_int;
    fn crypto_sign_verify_detached(signature: In, msg: In, len: Len, public: In) -> c_int;
}

/// The function for the work of this name, if there is one.
pub(crate) fn find(name: &str) -> Option<Function> {
    // This chooses the fastest code for the processor.
    assert!(sodium_init() >= 0, "libsodium cannot start");

    /// A function that writes `$size` bytes at `$out`, given the input's parts as pointers.
    macro_rules! call {
        (|$out:ident, $len:ident, $($part:ident),*| $size:expr => $call:expr) => {
            |output: &mut [u8], input: &Input| {
                let $len = input.message.len() as Len;
                assert_eq!(output.len() as Len, $size);
                let ($out, $($part),*) = (output.as_mut_ptr(), $(input.$part.as_ptr()),*);
                // SAFETY: the output has the size that the function writes. The message has `$len`
                // bytes and its box 16 more, and each other part is an array at least as large as
                // the function reads.
                unsafe { $call }
            }
        };
    }
    let function: Stateless = match name {
        "Salsa20" => {
            call!(|out, len, message, nonce, key| len => crypto_stream_salsa20_xor(out, message, len, nonce, key))
        }
        "XSalsa20" => {
            call!(|out, len, message, nonce, key| len => crypto_stream_xor(out, message, len, nonce, key))
        }
        "HSalsa20" => {
            call!(|out, _len, nonce, key| 32 => crypto_core_hsalsa20(out, nonce, key, ptr::null()))
        }
        "SHA-256" => call!(|out, len, message| 32 => crypto_hash_sha256(out, message, len)),
        "SHA-512" => call!(|out, len, message| 64 => crypto_hash_sha512(out, message, len)),
        "HMAC" => call!(|out, len, message, key| 32 => crypto_auth(out, message, len, key)),
        "Poly1305" => {
            call!(|out, len, message, key| 16 => crypto_onetimeauth(out, message, len, key))
        }
        "secretbox" => call!(|out, len, message, nonce, key| len + 16 =>
            crypto_secretbox_easy(out, message, len, nonce, key)),
        "secretbox open" => call!(|out, len, sealed, nonce, key| len =>
            crypto_secretbox_open_easy(out, sealed, len + 16, nonce, key)),
        "X25519" => {
            call!(|out, _len, key, public_key| 32 => crypto_scalarmult(out, key, public_key))
        }
        "X25519 base" => call!(|out, _len, key| 32 => crypto_scalarmult_base(out, key)),
        "box" => call!(|out, len, message, nonce, public_key, key| len + 16 =>
            crypto_box_easy(out, message, len, nonce, public_key, key)),
        "Ed25519 sign" => call!(|out, len, message, signing_key| 64 =>
            crypto_sign_detached(out, ptr::null_mut(), message, len, signing_key)),
        "Ed25519 verify" => call!(|_out, len, signature, message, public_key| 0 =>
            crypto_sign_verify_detached(signature, message, len, public_key)),
        _ => return None,
    };
    Some(Box::new(function))
}
