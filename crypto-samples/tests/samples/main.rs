//! The samples against published vectors and independent implementations.

mod aead;
mod arithmetic;
mod boxes;
mod ed25519;
mod hashes;
mod machine;
mod modules;
mod poly1305;
mod salsa20;
mod tea;
mod wrappers;
mod x25519;
