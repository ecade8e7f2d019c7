//! The wrapper of the `mlkem768` sample.
//!
//! The sample cannot declassify, and needs the seed of the matrix as a public value. That seed is
//! the end of the public key, so the wrapper reads it and hands it back in public parameters.

use std::{array, fmt};

use ctwasm::Engine;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use crate::guest::Arg::{In, Number, Out};
use crate::guest::Guest;
use crate::{
    MlKem768Ciphertext, MlKem768EncapsulationKey, MlKemRandomness, MlKemSeed, Result, Sample,
    SharedSecret,
};

/// The sizes and offsets in `wat/mlkem768.wat.j2` and `wat/mlkem_matrix.wat.j2`.
const VECTOR_SIZE: usize = 1152;
const KEY_SIZE: usize = 2400;
const MATRIX_SIZE: usize = 4640;

/// The secret half of an ML-KEM-768 key pair, with its matrix. It serves any instance.
///
/// It is wiped when dropped, has no `==`, and its `Debug` shows nothing.
#[derive(Clone)]
pub struct MlKem768DecapsulationKey {
    bytes: Zeroizing<Box<[u8]>>,
    matrix: Vec<u8>,
}

impl MlKem768DecapsulationKey {
    /// The public half.
    pub fn encapsulation_key(&self) -> MlKem768EncapsulationKey {
        MlKem768EncapsulationKey(array::from_fn(|i| self.bytes[VECTOR_SIZE + i]))
    }
}

impl ZeroizeOnDrop for MlKem768DecapsulationKey {}

impl fmt::Debug for MlKem768DecapsulationKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MlKem768DecapsulationKey(<secret>)")
    }
}

/// ML-KEM-768, as in FIPS 203.
///
/// ```
/// use ctwasm_samples::{MlKem768, MlKemRandomness, MlKemSeed};
///
/// let mut kem = MlKem768::new(&ctwasm::Engine::default())?;
/// // In a real program both of these are random.
/// let (seed, randomness) = (MlKemSeed::from_bytes(&[7; 64]), MlKemRandomness::from_bytes(&[1; 32]));
/// let key = kem.key_from_seed(&seed)?;
/// let (ciphertext, sent) = kem.encapsulate(&key.encapsulation_key(), &randomness)?;
/// let received = kem.decapsulate(&ciphertext, &key)?;
/// assert_eq!(sent.reveal(), received.reveal());
/// # Ok::<(), ctwasm_samples::Error>(())
/// ```
#[derive(Debug)]
pub struct MlKem768(Guest);

impl MlKem768 {
    /// Compiles, verifies and instantiates the sample.
    pub fn new(engine: &Engine) -> Result<Self> {
        Guest::new(engine, Sample::MlKem768).map(Self)
    }

    /// Another instance of the same code, for another thread. Nothing is compiled again.
    pub fn try_clone(&self) -> Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// The key pair of a seed.
    pub fn key_from_seed(&mut self, seed: &MlKemSeed) -> Result<MlKem768DecapsulationKey> {
        let mut rho = [0; 32];
        self.0
            .call("matrix_seed", &mut [Out(&mut rho), In(seed.reveal())])?;
        let matrix = self.matrix(&rho)?;
        let mut bytes = Zeroizing::new(vec![0; KEY_SIZE].into_boxed_slice());
        self.0.call(
            "keypair",
            &mut [Out(&mut bytes), In(seed.reveal()), In(&matrix)],
        )?;
        Ok(MlKem768DecapsulationKey { bytes, matrix })
    }

    /// A key in the standard's expanded form. Rejects one that does not hold its public half's hash.
    pub fn key_from_expanded(
        &mut self,
        bytes: &[u8; KEY_SIZE],
    ) -> Result<MlKem768DecapsulationKey> {
        self.0.call("check_decapsulation_key", &mut [In(bytes)])?;
        Ok(MlKem768DecapsulationKey {
            matrix: self.matrix(&bytes[2 * VECTOR_SIZE..][..32])?,
            bytes: Zeroizing::new(bytes[..].into()),
        })
    }

    /// A new secret, and the ciphertext that carries it to the holder of `key`. Rejects a key with a
    /// coefficient that is out of range.
    pub fn encapsulate(
        &mut self,
        key: &MlKem768EncapsulationKey,
        randomness: &MlKemRandomness,
    ) -> Result<(MlKem768Ciphertext, SharedSecret)> {
        let matrix = self.matrix(&key.0[VECTOR_SIZE..])?;
        let (mut ciphertext, mut shared) = ([0; 1088], SharedSecret::zeroed());
        let args = &mut [
            Out(&mut *shared.0),
            Out(&mut ciphertext),
            In(&key.0),
            In(randomness.reveal()),
            In(&matrix),
        ];
        self.0.call("encapsulate", args)?;
        Ok((MlKem768Ciphertext(ciphertext), shared))
    }

    /// The secret in a ciphertext. A forged one is no error: it gives a secret that nobody else has.
    pub fn decapsulate(
        &mut self,
        ciphertext: &MlKem768Ciphertext,
        key: &MlKem768DecapsulationKey,
    ) -> Result<SharedSecret> {
        let mut shared = SharedSecret::zeroed();
        let args = &mut [
            Out(&mut *shared.0),
            In(&ciphertext.0),
            In(&key.bytes),
            In(&key.matrix),
        ];
        self.0.call("decapsulate", args)?;
        Ok(shared)
    }

    /// Here the 32 bytes of `rho` become public.
    fn matrix(&mut self, rho: &[u8]) -> Result<Vec<u8>> {
        let mut matrix = vec![0; MATRIX_SIZE];
        let [a, b, c, d, e, f, g, h] =
            array::from_fn(|i| Number(u32::from_le_bytes(rho.as_chunks().0[i])));
        self.0.call(
            "expand_matrix",
            &mut [Out(&mut matrix), a, b, c, d, e, f, g, h],
        )?;
        Ok(matrix)
    }
}
