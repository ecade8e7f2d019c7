//! Key exchange: X25519, P-256, and the hybrid of X25519 with ML-KEM-768.
//!
//! The hybrid's shares and its secret are ML-KEM's followed by X25519's, as in
//! draft-ietf-tls-ecdhe-mlkem. The client sends a key, and the server a ciphertext for it.

use ctwasm_samples::{
    BoxPublicKey, BoxSecretKey, MlKem768Ciphertext, MlKem768DecapsulationKey,
    MlKem768EncapsulationKey, MlKemRandomness, MlKemSeed, P256PublicKey, P256SecretKey,
};
use rustls::crypto::{ActiveKeyExchange, CompletedKeyExchange, SharedSecret, SupportedKxGroup};
use rustls::{Error, NamedGroup, PeerMisbehaved, ProtocolVersion};

use crate::pool::{Failure, ML_KEM, NACL, NIST_P256};
use crate::random::random;

pub(crate) static ALL: [&dyn SupportedKxGroup; 3] = [&X25519MlKem768, &X25519, &Secp256r1];

/// How many random strings are tried as a key for P-256. All are out of range once in 2^128 times.
const CANDIDATES: usize = 4;

/// For this, rustls sends the alert `illegal_parameter`.
const BAD_SHARE: PeerMisbehaved = PeerMisbehaved::InvalidKeyShare;

fn bad_share(failure: Failure) -> Error {
    failure.or_rejected(BAD_SHARE)
}

fn sized<const N: usize>(share: &[u8]) -> Result<&[u8; N], Error> {
    share.try_into().map_err(|_| BAD_SHARE.into())
}

#[derive(Debug)]
struct X25519;

struct ActiveX25519 {
    secret: BoxSecretKey,
    public: BoxPublicKey,
}

impl ActiveX25519 {
    fn new() -> Result<Self, Error> {
        let secret = random(BoxSecretKey::from_bytes)?;
        let public = NACL.with(|nacl| nacl.scalarmult_base(&secret))?;
        Ok(Self { secret, public })
    }

    /// Refuses a point of small order.
    fn agree(&self, share: &[u8]) -> Result<ctwasm_samples::SharedSecret, Error> {
        let theirs = BoxPublicKey::from_bytes(sized(share)?);
        NACL.with(|nacl| nacl.scalarmult(&self.secret, &theirs))
            .map_err(bad_share)
    }
}

impl SupportedKxGroup for X25519 {
    fn start(&self) -> Result<Box<dyn ActiveKeyExchange>, Error> {
        Ok(Box::new(ActiveX25519::new()?))
    }

    fn name(&self) -> NamedGroup {
        NamedGroup::X25519
    }
}

impl ActiveKeyExchange for ActiveX25519 {
    fn complete(self: Box<Self>, share: &[u8]) -> Result<SharedSecret, Error> {
        Ok(self.agree(share)?.reveal()[..].into())
    }

    fn pub_key(&self) -> &[u8] {
        self.public.as_bytes()
    }

    fn group(&self) -> NamedGroup {
        X25519.name()
    }
}

#[derive(Debug)]
struct Secp256r1;

struct ActiveSecp256r1 {
    secret: P256SecretKey,
    public: P256PublicKey,
}

impl SupportedKxGroup for Secp256r1 {
    fn start(&self) -> Result<Box<dyn ActiveKeyExchange>, Error> {
        for _ in 0..CANDIDATES {
            let secret = random(P256SecretKey::from_bytes)?;
            match NIST_P256.with(|p256| p256.public_key(&secret)) {
                Err(failure) if failure.is_rejected() => {}
                public => {
                    return Ok(Box::new(ActiveSecp256r1 {
                        secret,
                        public: public?,
                    }));
                }
            }
        }
        Err(Error::FailedToGetRandomBytes)
    }

    fn name(&self) -> NamedGroup {
        NamedGroup::secp256r1
    }
}

impl ActiveKeyExchange for ActiveSecp256r1 {
    fn complete(self: Box<Self>, share: &[u8]) -> Result<SharedSecret, Error> {
        let theirs = P256PublicKey::from_bytes(sized(share)?);
        let shared = NIST_P256.with(|p256| p256.ecdh(&self.secret, &theirs));
        Ok(shared.map_err(bad_share)?.reveal()[..].into())
    }

    fn pub_key(&self) -> &[u8] {
        self.public.as_bytes()
    }

    fn group(&self) -> NamedGroup {
        Secp256r1.name()
    }
}

#[derive(Debug)]
struct X25519MlKem768;

/// The client's side. The server's is over in one step.
struct ActiveHybrid {
    ml_kem: MlKem768DecapsulationKey,
    x25519: ActiveX25519,
    share: Vec<u8>,
}

fn join(secrets: [&ctwasm_samples::SharedSecret; 2]) -> SharedSecret {
    secrets.map(|secret| &secret.reveal()[..]).concat().into()
}

impl SupportedKxGroup for X25519MlKem768 {
    fn start(&self) -> Result<Box<dyn ActiveKeyExchange>, Error> {
        let seed = random(MlKemSeed::from_bytes)?;
        let ml_kem = ML_KEM.with(|kem| kem.key_from_seed(&seed))?;
        let x25519 = ActiveX25519::new()?;
        let share = [ml_kem.encapsulation_key().as_bytes(), x25519.pub_key()].concat();
        Ok(Box::new(ActiveHybrid {
            ml_kem,
            x25519,
            share,
        }))
    }

    fn start_and_complete(&self, share: &[u8]) -> Result<CompletedKeyExchange, Error> {
        let (key, point) = share.split_first_chunk().ok_or(BAD_SHARE)?;
        let x25519 = ActiveX25519::new()?;
        let agreed = x25519.agree(point)?;
        let (key, randomness) = (
            MlKem768EncapsulationKey::from_bytes(key),
            random(MlKemRandomness::from_bytes)?,
        );
        let (ciphertext, sent) = ML_KEM
            .with(|kem| kem.encapsulate(&key, &randomness))
            .map_err(bad_share)?;
        Ok(CompletedKeyExchange {
            group: self.name(),
            pub_key: [ciphertext.as_bytes(), x25519.pub_key()].concat(),
            secret: join([&sent, &agreed]),
        })
    }

    fn name(&self) -> NamedGroup {
        NamedGroup::X25519MLKEM768
    }

    fn usable_for_version(&self, version: ProtocolVersion) -> bool {
        version == ProtocolVersion::TLSv1_3
    }
}

impl ActiveKeyExchange for ActiveHybrid {
    fn complete(self: Box<Self>, share: &[u8]) -> Result<SharedSecret, Error> {
        let (ciphertext, point) = share.split_first_chunk().ok_or(BAD_SHARE)?;
        let agreed = self.x25519.agree(point)?;
        let ciphertext = MlKem768Ciphertext::from_bytes(ciphertext);
        let received = ML_KEM.with(|kem| kem.decapsulate(&ciphertext, &self.ml_kem))?;
        Ok(join([&received, &agreed]))
    }

    /// The client also offers this part alone, which saves a round trip to a server without ML-KEM.
    fn hybrid_component(&self) -> Option<(NamedGroup, &[u8])> {
        Some((self.x25519.group(), self.x25519.pub_key()))
    }

    fn complete_hybrid_component(self: Box<Self>, share: &[u8]) -> Result<SharedSecret, Error> {
        Box::new(self.x25519).complete(share)
    }

    fn pub_key(&self) -> &[u8] {
        &self.share
    }

    fn group(&self) -> NamedGroup {
        X25519MlKem768.name()
    }
}
