//! Tickets for resumption: a random nonce, and then a secret box.
//!
//! XSalsa20's nonces are long enough to be random however many tickets a key seals.

use std::sync::Arc;

use ctwasm_samples::{Key, Nonce};
use rustls::crypto::GetRandomFailed;
use rustls::server::ProducesTickets;
use rustls::{Error, TicketRotator};

use crate::pool::NACL;
use crate::random::random;

/// The seconds for which a key seals tickets. It opens them for as long again.
const KEY_LIFETIME: u32 = 6 * 60 * 60;

/// What a server's `ticketer` can be, so that it resumes sessions without storing them.
///
/// Its key is random, and is replaced every six hours. The one before still opens tickets.
///
/// # Errors
///
/// If the system gives no random bytes, or not the time.
pub fn ticketer() -> Result<Arc<dyn ProducesTickets>, Error> {
    Ok(Arc::new(TicketRotator::new(
        KEY_LIFETIME,
        TicketKey::generate,
    )?))
}

#[derive(Debug)]
struct TicketKey(Key);

impl TicketKey {
    fn generate() -> Result<Box<dyn ProducesTickets>, GetRandomFailed> {
        Ok(Box::new(Self(random(Key::from_bytes)?)))
    }
}

impl ProducesTickets for TicketKey {
    fn enabled(&self) -> bool {
        true
    }

    fn lifetime(&self) -> u32 {
        KEY_LIFETIME
    }

    fn encrypt(&self, session: &[u8]) -> Option<Vec<u8>> {
        let nonce = random(Nonce::from_bytes).ok()?;
        let sealed = NACL
            .with(|nacl| nacl.secretbox(session, &nonce, &self.0))
            .ok()?;
        Some([&nonce.as_bytes()[..], &sealed].concat())
    }

    fn decrypt(&self, ticket: &[u8]) -> Option<Vec<u8>> {
        let (nonce, sealed) = ticket.split_first_chunk()?;
        NACL.with(|nacl| nacl.secretbox_open(sealed, &Nonce::from_bytes(nonce), &self.0))
            .ok()
    }
}
