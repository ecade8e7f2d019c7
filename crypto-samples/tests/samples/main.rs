//! The samples against published vectors and independent implementations.

mod aead;
mod arithmetic;
mod boxes;
mod ed25519;
mod hashes;
mod machine;
mod mlkem;
mod modules;
mod p256;
mod poly1305;
mod salsa20;
mod sha2;
mod tea;
mod wrappers;
mod x25519;
