//! The protection of records. A record is copied into an instance once, and out of it once.

use ctwasm_samples::{AeadNonce, Aes128Key, Aes256Key, AesGcmKey, ChaCha20Key};
use rustls::crypto::cipher::{
    AeadKey, InboundOpaqueMessage, InboundPlainMessage, Iv, MessageDecrypter, MessageEncrypter,
    Nonce, OutboundChunks, OutboundOpaqueMessage, OutboundPlainMessage, PrefixedPayload,
    Tls13AeadAlgorithm, UnsupportedOperationError, make_tls13_aad,
};
use rustls::{ConnectionTrafficSecrets, ContentType, Error, ProtocolVersion};

use crate::pool::{AES_GCM, CHACHA20_POLY1305};

const TAG_SIZE: usize = 16;

pub(crate) enum Aead {
    Aes128Gcm,
    Aes256Gcm,
    ChaCha20Poly1305,
}

enum Key {
    AesGcm(AesGcmKey),
    ChaCha20Poly1305(ChaCha20Key),
}

/// One direction of a connection.
struct Direction {
    /// rustls lets no key fail, so the first record reports that it did.
    key: Result<Key, Error>,
    iv: Iv,
}

impl Aead {
    fn prepare(&self, key: &[u8]) -> Result<Key, Error> {
        fn sized<const N: usize>(key: &[u8]) -> Result<&[u8; N], Error> {
            key.try_into()
                .map_err(|_| Error::General("a key has the wrong length for its suite".into()))
        }
        Ok(match self {
            Self::Aes128Gcm => {
                let key = Aes128Key::from_bytes(sized(key)?);
                Key::AesGcm(AES_GCM.with(|aes| aes.expand_128(&key))?)
            }
            Self::Aes256Gcm => {
                let key = Aes256Key::from_bytes(sized(key)?);
                Key::AesGcm(AES_GCM.with(|aes| aes.expand_256(&key))?)
            }
            Self::ChaCha20Poly1305 => Key::ChaCha20Poly1305(ChaCha20Key::from_bytes(sized(key)?)),
        })
    }
}

impl Tls13AeadAlgorithm for Aead {
    fn encrypter(&self, key: AeadKey, iv: Iv) -> Box<dyn MessageEncrypter> {
        let key = self.prepare(key.as_ref());
        Box::new(Direction { key, iv })
    }

    fn decrypter(&self, key: AeadKey, iv: Iv) -> Box<dyn MessageDecrypter> {
        let key = self.prepare(key.as_ref());
        Box::new(Direction { key, iv })
    }

    fn key_len(&self) -> usize {
        match self {
            Self::Aes128Gcm => 16,
            Self::Aes256Gcm | Self::ChaCha20Poly1305 => 32,
        }
    }

    fn extract_keys(
        &self,
        key: AeadKey,
        iv: Iv,
    ) -> Result<ConnectionTrafficSecrets, UnsupportedOperationError> {
        Ok(match self {
            Self::Aes128Gcm => ConnectionTrafficSecrets::Aes128Gcm { key, iv },
            Self::Aes256Gcm => ConnectionTrafficSecrets::Aes256Gcm { key, iv },
            Self::ChaCha20Poly1305 => ConnectionTrafficSecrets::Chacha20Poly1305 { key, iv },
        })
    }
}

impl Direction {
    fn for_record(&self, seq: u64) -> Result<(&Key, AeadNonce), Error> {
        let key = self.key.as_ref().map_err(Error::clone)?;
        Ok((key, AeadNonce::from_bytes(&Nonce::new(&self.iv, seq).0)))
    }

    /// The body of the record with these pieces, which is `len` bytes long.
    fn seal(&self, pieces: &[&[u8]], len: usize, seq: u64) -> Result<PrefixedPayload, Error> {
        let ((key, nonce), aad) = (self.for_record(seq)?, make_tls13_aad(len));
        let copy_out = |sealed: &[u8]| PrefixedPayload::from(sealed);
        Ok(match key {
            Key::AesGcm(key) => {
                AES_GCM.with(|aes| aes.seal_pieces(pieces, &aad, &nonce, key).map(copy_out))
            }
            Key::ChaCha20Poly1305(key) => CHACHA20_POLY1305
                .with(|chacha| chacha.seal_pieces(pieces, &aad, &nonce, key).map(copy_out)),
        }?)
    }
}

/// The bytes from `start` to `end` of the chunks as a whole.
fn within<'a>(chunks: &[&'a [u8]], mut start: usize, mut end: usize) -> Vec<&'a [u8]> {
    let cut = |chunk: &&'a [u8]| {
        let piece = &chunk[start.min(chunk.len())..end.min(chunk.len())];
        (start, end) = (
            start.saturating_sub(chunk.len()),
            end.saturating_sub(chunk.len()),
        );
        (!piece.is_empty()).then_some(piece)
    };
    chunks.iter().filter_map(cut).collect()
}

impl MessageEncrypter for Direction {
    fn encrypt(
        &mut self,
        message: OutboundPlainMessage<'_>,
        seq: u64,
    ) -> Result<OutboundOpaqueMessage, Error> {
        let len = self.encrypted_payload_len(message.payload.len());
        let content_type = message.typ.to_array();
        let sealed = match message.payload {
            OutboundChunks::Single(chunk) => self.seal(&[chunk, &content_type], len, seq),
            OutboundChunks::Multiple { chunks, start, end } => {
                let mut pieces = within(chunks, start, end);
                pieces.push(&content_type);
                self.seal(&pieces, len, seq)
            }
        }?;
        // Every protected record looks like application data of TLS 1.2 (RFC 8446, section 5.2).
        Ok(OutboundOpaqueMessage::new(
            ContentType::ApplicationData,
            ProtocolVersion::TLSv1_2,
            sealed,
        ))
    }

    fn encrypted_payload_len(&self, payload_len: usize) -> usize {
        payload_len + 1 + TAG_SIZE
    }
}

impl MessageDecrypter for Direction {
    fn decrypt<'a>(
        &mut self,
        mut message: InboundOpaqueMessage<'a>,
        seq: u64,
    ) -> Result<InboundPlainMessage<'a>, Error> {
        let body = &mut message.payload;
        let ((key, nonce), aad) = (self.for_record(seq)?, make_tls13_aad(body.len()));
        let opened = match key {
            Key::AesGcm(key) => AES_GCM.with(|aes| aes.open_in_place(body, &aad, &nonce, key)),
            Key::ChaCha20Poly1305(key) => {
                CHACHA20_POLY1305.with(|chacha| chacha.open_in_place(body, &aad, &nonce, key))
            }
        };
        body.truncate(opened.map_err(|failure| failure.or_rejected(Error::DecryptError))?);
        message.into_tls13_unpadded_message()
    }
}
