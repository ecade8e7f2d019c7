//! HKDF (RFC 5869), which only moves bytes from one HMAC to the next.
//!
//! rustls has such a construction too, but that leaves each extracted key in freed memory.

use ctwasm_samples::{Sha2Digest, Sha2Hash};
use rustls::crypto::hmac::Tag;
use rustls::crypto::tls13::{self, HkdfExpander, OkmBlock, OutputLengthError};

use crate::hash::with_sha2;

pub(crate) struct Hkdf(pub(crate) Sha2Hash);

fn hmac(hash: Sha2Hash, pieces: &[&[u8]], key: &[u8]) -> Sha2Digest {
    with_sha2(|sha2| sha2.hmac(hash, pieces, key))
}

impl tls13::Hkdf for Hkdf {
    fn extract_from_zero_ikm(&self, salt: Option<&[u8]>) -> Box<dyn HkdfExpander> {
        self.extract_from_secret(salt, &[0; OkmBlock::MAX_LEN][..self.0.digest_size()])
    }

    /// No salt means zeros, and those are what HMAC fills up an empty key with.
    fn extract_from_secret(&self, salt: Option<&[u8]>, secret: &[u8]) -> Box<dyn HkdfExpander> {
        let key = hmac(self.0, &[secret], salt.unwrap_or_default());
        self.expander_for_okm(&OkmBlock::new(key.reveal()))
    }

    fn expander_for_okm(&self, okm: &OkmBlock) -> Box<dyn HkdfExpander> {
        Box::new(Expander {
            hash: self.0,
            key: okm.clone(),
        })
    }

    fn hmac_sign(&self, key: &OkmBlock, message: &[u8]) -> Tag {
        Tag::new(hmac(self.0, &[message], key.as_ref()).reveal())
    }
}

struct Expander {
    hash: Sha2Hash,
    key: OkmBlock,
}

impl Expander {
    fn block(&self, previous: &[u8], info: &[&[u8]], number: u8) -> Sha2Digest {
        let number = [number];
        hmac(
            self.hash,
            &[&[previous], info, &[&number]].concat(),
            self.key.as_ref(),
        )
    }
}

impl HkdfExpander for Expander {
    fn expand_slice(&self, info: &[&[u8]], output: &mut [u8]) -> Result<(), OutputLengthError> {
        let blocks = output.chunks_mut(self.hash_len());
        let count = u8::try_from(blocks.len()).map_err(|_| OutputLengthError)?;
        let mut previous: &[u8] = &[];
        for (number, block) in (1..=count).zip(blocks) {
            let len = block.len();
            block.copy_from_slice(&self.block(previous, info, number).reveal()[..len]);
            previous = block;
        }
        Ok(())
    }

    fn expand_block(&self, info: &[&[u8]]) -> OkmBlock {
        OkmBlock::new(self.block(&[], info, 1).reveal())
    }

    fn hash_len(&self) -> usize {
        self.hash.digest_size()
    }
}
