//! What the two examples share.

use std::error::Error;
use std::ffi::OsStr;
use std::fs;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

pub(crate) type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// How long a silent peer is waited for.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(30);

/// The first byte of a certificate in DER.
const SEQUENCE: u8 = 0x30;

pub(crate) fn report(outcome: Result<()>) -> ExitCode {
    let Err(error) = outcome else {
        return ExitCode::SUCCESS;
    };
    // With no place left to report to, the exit code says it.
    let _ = writeln!(io::stderr(), "error: {error}");
    ExitCode::FAILURE
}

/// The bytes of a file, without the mark that some editors put before UTF-8.
pub(crate) fn read(path: &OsStr) -> Result<Vec<u8>> {
    let mut bytes = fs::read(path).map_err(|error| format!("cannot read {path:?}: {error}"))?;
    if bytes.starts_with("\u{feff}".as_bytes()) {
        bytes.drain(..3);
    }
    Ok(bytes)
}

/// All the certificates of a PEM file, or the one of a DER file.
pub(crate) fn certificates(path: &OsStr) -> Result<Vec<CertificateDer<'static>>> {
    let bytes = read(path)?;
    match CertificateDer::pem_slice_iter(&bytes).collect::<std::result::Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ if bytes.first() == Some(&SEQUENCE) => Ok(vec![bytes.into()]),
        _ => Err(format!("{path:?} holds no certificate, in PEM or in DER").into()),
    }
}
