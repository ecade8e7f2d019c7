//! The wrapper of the `nacl` sample.

use ctwasm::Engine;

use crate::guest::Arg::{In, InPlace, Message, Out};
use crate::guest::Guest;
use crate::{
    AuthKey, BoxPublicKey, BoxSecretKey, Key, Nonce, OneTimeKey, Result, Salsa20Nonce, Sample,
    Seed, SharedSecret, Signature, SigningKey, VerifyingKey,
};

const TAG_SIZE: usize = 16;
const SIGNATURE_SIZE: usize = 64;

/// NaCl, byte for byte as in libsodium, whose function `crypto_NAME` is the method `NAME`.
///
/// Where libsodium returns -1, a method returns [`Error::Rejected`](crate::Error::Rejected).
/// Nothing here generates randomness: keys and nonces come from the caller.
#[derive(Debug)]
pub struct Nacl(Guest);

impl Nacl {
    /// Compiles, verifies and instantiates the sample.
    pub fn new(engine: &Engine) -> Result<Self> {
        Guest::new(engine, Sample::Nacl).map(Self)
    }

    /// Another instance of the same code, for another thread. Nothing is compiled again.
    pub fn try_clone(&self) -> Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// Encrypts and authenticates. The box is a 16-byte tag and then the ciphertext.
    pub fn secretbox(&mut self, message: &[u8], nonce: &Nonce, key: &Key) -> Result<Vec<u8>> {
        let mut sealed = vec![0; TAG_SIZE + message.len()];
        let args = &mut [
            Out(&mut sealed),
            Message(message),
            In(&nonce.0),
            In(key.reveal()),
        ];
        self.0.call("crypto_secretbox", args)?;
        Ok(sealed)
    }

    /// Decrypts a box, if it is authentic.
    pub fn secretbox_open(&mut self, sealed: &[u8], nonce: &Nonce, key: &Key) -> Result<Vec<u8>> {
        let mut message = vec![0; sealed.len().saturating_sub(TAG_SIZE)];
        let args = &mut [
            Out(&mut message),
            Message(sealed),
            In(&nonce.0),
            In(key.reveal()),
        ];
        self.0.call("crypto_secretbox_open", args)?;
        Ok(message)
    }

    /// The public key of an X25519 secret key.
    pub fn scalarmult_base(&mut self, secret: &BoxSecretKey) -> Result<BoxPublicKey> {
        let mut public = [0; 32];
        self.0.call(
            "crypto_scalarmult_base",
            &mut [Out(&mut public), In(secret.reveal())],
        )?;
        Ok(BoxPublicKey(public))
    }

    /// X25519. Rejects a public key of small order, for which the result would be zero.
    pub fn scalarmult(
        &mut self,
        ours: &BoxSecretKey,
        theirs: &BoxPublicKey,
    ) -> Result<SharedSecret> {
        let mut shared = SharedSecret::zeroed();
        let args = &mut [Out(&mut *shared.0), In(ours.reveal()), In(&theirs.0)];
        self.0.call("crypto_scalarmult", args)?;
        Ok(shared)
    }

    /// The key with which the secret box functions make and open the boxes between two parties.
    pub fn box_beforenm(&mut self, theirs: &BoxPublicKey, ours: &BoxSecretKey) -> Result<Key> {
        let mut key = Key::zeroed();
        let args = &mut [Out(&mut *key.0), In(&theirs.0), In(ours.reveal())];
        self.0.call("crypto_box_beforenm", args)?;
        Ok(key)
    }

    /// Encrypts for the holder of `theirs`, and authenticates as the holder of `ours`.
    #[doc(alias = "crypto_box")]
    pub fn box_easy(
        &mut self,
        message: &[u8],
        nonce: &Nonce,
        theirs: &BoxPublicKey,
        ours: &BoxSecretKey,
    ) -> Result<Vec<u8>> {
        let mut sealed = vec![0; TAG_SIZE + message.len()];
        let (theirs, ours) = (In(&theirs.0), In(ours.reveal()));
        let args = &mut [
            Out(&mut sealed),
            Message(message),
            In(&nonce.0),
            theirs,
            ours,
        ];
        self.0.call("crypto_box", args)?;
        Ok(sealed)
    }

    /// Decrypts a box from the holder of `theirs`, if it is authentic.
    pub fn box_open(
        &mut self,
        sealed: &[u8],
        nonce: &Nonce,
        theirs: &BoxPublicKey,
        ours: &BoxSecretKey,
    ) -> Result<Vec<u8>> {
        let mut message = vec![0; sealed.len().saturating_sub(TAG_SIZE)];
        let (theirs, ours) = (In(&theirs.0), In(ours.reveal()));
        let args = &mut [
            Out(&mut message),
            Message(sealed),
            In(&nonce.0),
            theirs,
            ours,
        ];
        self.0.call("crypto_box_open", args)?;
        Ok(message)
    }

    /// The Ed25519 key pair of a seed.
    pub fn sign_seed_keypair(&mut self, seed: &Seed) -> Result<(VerifyingKey, SigningKey)> {
        let (mut public, mut secret) = ([0; 32], SigningKey::zeroed());
        let args = &mut [Out(&mut public), Out(&mut *secret.0), In(seed.reveal())];
        self.0.call("crypto_sign_seed_keypair", args)?;
        Ok((VerifyingKey(public), secret))
    }

    /// The signature of a message.
    pub fn sign_detached(&mut self, message: &[u8], key: &SigningKey) -> Result<Signature> {
        let mut signature = [0; SIGNATURE_SIZE];
        let args = &mut [Out(&mut signature), Message(message), In(key.reveal())];
        self.0.call("crypto_sign_detached", args)?;
        Ok(Signature(signature))
    }

    /// Checks a signature. Also rejects points of small order and encodings that are not canonical.
    pub fn sign_verify_detached(
        &mut self,
        signature: &Signature,
        message: &[u8],
        key: &VerifyingKey,
    ) -> Result<()> {
        let args = &mut [In(&signature.0), Message(message), In(&key.0)];
        self.0.call("crypto_sign_verify_detached", args)
    }

    /// The signature of a message, followed by the message.
    pub fn sign(&mut self, message: &[u8], key: &SigningKey) -> Result<Vec<u8>> {
        let mut signed = vec![0; SIGNATURE_SIZE + message.len()];
        self.0.call(
            "crypto_sign",
            &mut [Out(&mut signed), Message(message), In(key.reveal())],
        )?;
        Ok(signed)
    }

    /// The message of a signed message, if its signature is good.
    pub fn sign_open(&mut self, signed: &[u8], key: &VerifyingKey) -> Result<Vec<u8>> {
        let mut message = vec![0; signed.len().saturating_sub(SIGNATURE_SIZE)];
        self.0.call(
            "crypto_sign_open",
            &mut [Out(&mut message), Message(signed), In(&key.0)],
        )?;
        Ok(message)
    }

    /// The SHA-512 digest of a message.
    pub fn hash(&mut self, message: &[u8]) -> Result<[u8; 64]> {
        let mut digest = [0; 64];
        self.0
            .call("crypto_hash", &mut [Out(&mut digest), Message(message)])?;
        Ok(digest)
    }

    /// The HMAC-SHA-512-256 tag of a message. Check one with [`auth_verify`](Self::auth_verify),
    /// since `==` is not constant-time.
    pub fn auth(&mut self, message: &[u8], key: &AuthKey) -> Result<[u8; 32]> {
        let mut tag = [0; 32];
        self.0.call(
            "crypto_auth",
            &mut [Out(&mut tag), Message(message), In(key.reveal())],
        )?;
        Ok(tag)
    }

    /// Checks an HMAC-SHA-512-256 tag.
    pub fn auth_verify(&mut self, tag: &[u8; 32], message: &[u8], key: &AuthKey) -> Result<()> {
        self.0.call(
            "crypto_auth_verify",
            &mut [In(tag), Message(message), In(key.reveal())],
        )
    }

    /// The Poly1305 tag of a message. Check one with
    /// [`onetimeauth_verify`](Self::onetimeauth_verify), since `==` is not constant-time.
    pub fn onetimeauth(&mut self, message: &[u8], key: &OneTimeKey) -> Result<[u8; TAG_SIZE]> {
        let mut tag = [0; TAG_SIZE];
        self.0.call(
            "crypto_onetimeauth",
            &mut [Out(&mut tag), Message(message), In(key.reveal())],
        )?;
        Ok(tag)
    }

    /// Checks a Poly1305 tag.
    pub fn onetimeauth_verify(
        &mut self,
        tag: &[u8; 16],
        message: &[u8],
        key: &OneTimeKey,
    ) -> Result<()> {
        self.0.call(
            "crypto_onetimeauth_verify",
            &mut [In(tag), Message(message), In(key.reveal())],
        )
    }

    /// Encrypts or decrypts `data` in place with XSalsa20, without authentication.
    pub fn stream_xor(&mut self, data: &mut [u8], nonce: &Nonce, key: &Key) -> Result<()> {
        self.0.call(
            "crypto_stream_xor",
            &mut [InPlace(data), In(&nonce.0), In(key.reveal())],
        )
    }

    /// Encrypts or decrypts `data` in place with Salsa20, without authentication.
    pub fn stream_salsa20_xor(
        &mut self,
        data: &mut [u8],
        nonce: &Salsa20Nonce,
        key: &Key,
    ) -> Result<()> {
        let args = &mut [InPlace(data), In(&nonce.0), In(key.reveal())];
        self.0.call("crypto_stream_salsa20_xor", args)
    }

    /// Succeeds if two strings are equal, in constant time.
    pub fn verify_16(&mut self, a: &[u8; 16], b: &[u8; 16]) -> Result<()> {
        self.0.call("crypto_verify_16", &mut [In(a), In(b)])
    }

    /// Succeeds if two strings are equal, in constant time.
    pub fn verify_32(&mut self, a: &[u8; 32], b: &[u8; 32]) -> Result<()> {
        self.0.call("crypto_verify_32", &mut [In(a), In(b)])
    }
}
