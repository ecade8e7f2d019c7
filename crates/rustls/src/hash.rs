//! The hash of the transcript.

use ctwasm_samples::{Sha2, Sha2Hash, Sha2State};
use rustls::crypto::hash::{self, HashAlgorithm, Output};

use crate::pool::SHA2;

/// Calls the sample where rustls allows no error. The provider has loaded it, so only a trap is left.
pub(crate) fn with_sha2<T>(call: impl FnOnce(&mut Sha2) -> ctwasm_samples::Result<T>) -> T {
    SHA2.with(call)
        .unwrap_or_else(|failure| panic!("hashing failed: {}", rustls::Error::from(failure)))
}

pub(crate) struct Hash(pub(crate) Sha2Hash, pub(crate) HashAlgorithm);

impl hash::Hash for Hash {
    fn start(&self) -> Box<dyn hash::Context> {
        Box::new(Context(Sha2State::new(self.0)))
    }

    fn hash(&self, data: &[u8]) -> Output {
        finish(&Sha2State::new(self.0), data)
    }

    fn output_len(&self) -> usize {
        self.0.digest_size()
    }

    fn algorithm(&self) -> HashAlgorithm {
        self.1
    }
}

struct Context(Sha2State);

impl hash::Context for Context {
    fn fork_finish(&self) -> Output {
        finish(&self.0, &[])
    }

    fn fork(&self) -> Box<dyn hash::Context> {
        Box::new(Self(self.0.clone()))
    }

    fn finish(self: Box<Self>) -> Output {
        self.fork_finish()
    }

    fn update(&mut self, data: &[u8]) {
        with_sha2(|sha2| sha2.update(&mut self.0, data));
    }
}

fn finish(state: &Sha2State, rest: &[u8]) -> Output {
    Output::new(with_sha2(|sha2| sha2.finish(state, rest)).reveal())
}
