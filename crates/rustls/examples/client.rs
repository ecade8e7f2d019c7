//! Fetches `/` over TLS, and prints the response.
//!
//! ```sh
//! cargo run -p ctwasm-rustls --example client -- cert.pem localhost:8443
//! ```
//!
//! The server must have a certificate for the host in the address, from an authority in the file.

mod common;

use std::env;
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::process::ExitCode;

use common::{Result, TIMEOUT, certificates, report};
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

/// The most bytes of a response that are read.
const MAX_RESPONSE: u64 = 16 << 20;

fn main() -> ExitCode {
    report(run())
}

fn run() -> Result<()> {
    let [_, authorities, address] = &Vec::from_iter(env::args_os())[..] else {
        return Err("usage: client CA ADDRESS".into());
    };
    let mut roots = RootCertStore::empty();
    for certificate in certificates(authorities)? {
        roots
            .add(certificate)
            .map_err(|error| format!("cannot use {authorities:?}: {error}"))?;
    }
    let config = ClientConfig::builder_with_provider(ctwasm_rustls::provider()?.into())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();

    let address = &*address.to_string_lossy();
    let host = address
        .rsplit_once(':')
        .map(|(host, _)| host.trim_matches(['[', ']']).to_owned());
    let name = host.and_then(|host| ServerName::try_from(host).ok());
    let name = name.ok_or_else(|| format!("{address:?} is not HOST:PORT"))?;
    let socket = TcpStream::connect(address)
        .map_err(|error| format!("cannot reach {address:?}: {error}"))?;
    socket.set_read_timeout(Some(TIMEOUT))?;
    socket.set_write_timeout(Some(TIMEOUT))?;
    let mut tls = StreamOwned::new(ClientConnection::new(config.into(), name)?, socket);

    tls.write_all(
        format!("GET / HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n").as_bytes(),
    )?;
    let mut response = Vec::new();
    let outcome = tls.take(MAX_RESPONSE + 1).read_to_end(&mut response);
    // What a server sends must not steer the terminal.
    let mut text = String::from_utf8_lossy(&response).into_owned();
    text.retain(|c| !c.is_control() || c == '\n' || c == '\t');
    io::stdout().write_all(text.as_bytes())?;
    match outcome? as u64 {
        ..=MAX_RESPONSE => Ok(()),
        _ => Err(format!("the response goes on beyond {MAX_RESPONSE} bytes").into()),
    }
}
