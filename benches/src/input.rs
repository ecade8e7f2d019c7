//! The bytes that every contender works on, and where a module finds them.

use crypto_secretbox::aead::{Aead, KeyInit};
use ed25519_dalek::{Signer, SigningKey};

/// As much associated data as a record of TLS 1.2 has.
pub(crate) const AAD: &[u8; 13] = b"a TLS header.";

/// An argument of an export.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Arg {
    Out,
    /// An address and a length.
    Message,
    /// The message in a secret box: an address and a length.
    Sealed,
    /// The message as both the output and the input, and its length.
    InPlace,
    /// An address and a length.
    Aad,
    /// What the named export makes of the key, before any call is timed.
    Expanded(&'static str),
    Nonce,
    Key,
    /// The public half of the signing key, which serves for an X25519 point too.
    PublicKey,
    SigningKey,
    Signature,
    Zero,
}

#[derive(Clone)]
pub(crate) struct Input {
    pub(crate) message: Vec<u8>,
    pub(crate) sealed: Vec<u8>,
    pub(crate) nonce: [u8; 24],
    pub(crate) key: [u8; 32],
    pub(crate) public_key: [u8; 32],
    pub(crate) signing_key: [u8; 64],
    pub(crate) signature: [u8; 64],
}

/// The arguments of a call, in a module's memory.
pub(crate) struct Image {
    /// The contents of memory from [`Image::START`].
    pub(crate) bytes: Vec<u8>,
    pub(crate) params: Vec<i32>,
    pub(crate) output: std::ops::Range<usize>,
    /// An export to call first, and its arguments.
    pub(crate) setup: Option<(&'static str, (i32, i32))>,
}

impl Image {
    /// The size of a page, and the first address that every module leaves to its caller.
    pub(crate) const START: usize = 1 << 16;

    /// The pages to add to a memory of `size` bytes.
    pub(crate) fn missing_pages(&self, size: usize) -> u64 {
        (Self::START + self.bytes.len())
            .saturating_sub(size)
            .div_ceil(Self::START) as u64
    }
}

impl Input {
    pub(crate) fn new(len: usize) -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut message, mut nonce, mut key) = (vec![0; len], [0; 24], [0; 32]);
        for bytes in [&mut message[..], &mut nonce, &mut key] {
            rng.fill(bytes);
        }
        let cipher = crypto_secretbox::XSalsa20Poly1305::new(&key.into());
        let signer = SigningKey::from_bytes(&key);
        Self {
            sealed: cipher
                .encrypt(&nonce.into(), &message[..])
                .expect("any message can be sealed"),
            public_key: signer.verifying_key().to_bytes(),
            signing_key: signer.to_keypair_bytes(),
            signature: signer.sign(&message).to_bytes(),
            message,
            nonce,
            key,
        }
    }

    /// What the output holds before the first call.
    pub(crate) fn output(&self, args: &[Arg], len: usize) -> Vec<u8> {
        let mut output = match args {
            [Arg::InPlace, ..] => self.message.clone(),
            _ => Vec::new(),
        };
        output.resize(len, 0);
        output
    }

    pub(crate) fn image(&self, args: &[Arg], output_len: usize) -> Image {
        let mut image = Image {
            bytes: Vec::new(),
            params: Vec::new(),
            output: 0..0,
            setup: None,
        };
        let output = self.output(args, output_len);
        let key_and_state = [&self.key[..], &[0; 32 + 1024]].concat();
        for arg in args {
            let address = Image::START + image.bytes.len();
            let bytes: &[u8] = match arg {
                Arg::Zero => {
                    image.params.push(0);
                    continue;
                }
                Arg::Out | Arg::InPlace => {
                    image.output = address..address + output_len;
                    &output
                }
                Arg::Aad => AAD,
                Arg::Expanded(_) => &key_and_state,
                Arg::Message => &self.message,
                Arg::Sealed => &self.sealed,
                Arg::Nonce => &self.nonce,
                Arg::Key => &self.key,
                Arg::PublicKey => &self.public_key,
                Arg::SigningKey => &self.signing_key,
                Arg::Signature => &self.signature,
            };
            let address = address as i32;
            image.params.extend(match *arg {
                Arg::Message | Arg::Sealed | Arg::Aad => vec![address, bytes.len() as i32],
                Arg::InPlace => vec![address, address, self.message.len() as i32],
                Arg::Expanded(export) => {
                    image.setup = Some((export, (address + 64, address)));
                    vec![address + 64]
                }
                _ => vec![address],
            });
            image.bytes.extend(bytes);
            image
                .bytes
                .resize(image.bytes.len().next_multiple_of(64), 0);
        }
        image
    }
}
