//! The wrapper of the `p256` sample.

use ctwasm::Engine;

use crate::guest::Arg::{In, Message, Number, Out};
use crate::guest::Guest;
use crate::{Error, P256PublicKey, P256SecretKey, P256Signature, Result, Sample, SharedSecret};

/// How many candidates for a nonce are tried. With a good key, all fail once in 2^128 signatures.
const CANDIDATES: u32 = 4;

/// ECDH, and ECDSA with SHA-256, on the curve P-256.
///
/// Every method rejects a secret key that is out of range, and a public key that is not on the curve.
///
/// ```
/// use ctwasm_samples::{P256, P256SecretKey};
///
/// let mut p256 = P256::new(&ctwasm::Engine::default())?;
/// let secret = P256SecretKey::from_bytes(&[7; 32]);
/// let public = p256.public_key(&secret)?;
/// let signature = p256.sign(b"pay 10", &secret)?;
/// p256.verify(&signature, b"pay 10", &public)?;
/// assert!(p256.verify(&signature, b"pay 99", &public).is_err());
/// # Ok::<(), ctwasm_samples::Error>(())
/// ```
#[derive(Debug)]
pub struct P256(Guest);

impl P256 {
    /// Compiles, verifies and instantiates the sample.
    pub fn new(engine: &Engine) -> Result<Self> {
        Guest::new(engine, Sample::P256).map(Self)
    }

    /// Another instance of the same code, for another thread. Nothing is compiled again.
    pub fn try_clone(&self) -> Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// The public key of a secret key.
    pub fn public_key(&mut self, secret: &P256SecretKey) -> Result<P256PublicKey> {
        let mut public = [0; 65];
        self.0
            .call("public_key", &mut [Out(&mut public), In(secret.reveal())])?;
        Ok(P256PublicKey(public))
    }

    /// The x of the point that both parties compute.
    pub fn ecdh(&mut self, ours: &P256SecretKey, theirs: &P256PublicKey) -> Result<SharedSecret> {
        let mut shared = SharedSecret::zeroed();
        let args = &mut [Out(&mut *shared.0), In(ours.reveal()), In(&theirs.0)];
        self.0.call("ecdh", args)?;
        Ok(shared)
    }

    /// The signature of a message, with the deterministic nonce of RFC 6979.
    pub fn sign(&mut self, message: &[u8], key: &P256SecretKey) -> Result<P256Signature> {
        self.sign_with(message, key, &[])
    }

    /// The same with random `noise` in the nonce, as in that RFC's section 3.6. Good noise guards
    /// against induced faults, and bad noise does no harm.
    pub fn sign_hedged(
        &mut self,
        message: &[u8],
        key: &P256SecretKey,
        noise: &[u8; 32],
    ) -> Result<P256Signature> {
        self.sign_with(message, key, noise)
    }

    fn sign_with(
        &mut self,
        message: &[u8],
        key: &P256SecretKey,
        noise: &[u8],
    ) -> Result<P256Signature> {
        let mut signature = [0; 64];
        for skipped in 0..CANDIDATES {
            let args = &mut [
                Out(&mut signature),
                Message(message),
                In(key.reveal()),
                Message(noise),
                Number(skipped),
            ];
            match self.0.call("ecdsa_sign", args) {
                Err(Error::Rejected) => {}
                outcome => return outcome.map(|()| P256Signature(signature)),
            }
        }
        Err(Error::Rejected)
    }

    /// Checks a signature.
    pub fn verify(
        &mut self,
        signature: &P256Signature,
        message: &[u8],
        key: &P256PublicKey,
    ) -> Result<()> {
        self.0.call(
            "ecdsa_verify",
            &mut [In(&signature.0), Message(message), In(&key.0)],
        )
    }
}
