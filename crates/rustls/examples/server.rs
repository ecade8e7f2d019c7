//! Answers an HTTP GET over TLS with a page that names the suite and the group.
//!
//! ```sh
//! cargo run -p ctwasm-rustls --example server -- cert.pem key.pem localhost:8443
//! ```
//!
//! `docs/tls.md` shows how to make the certificate and the key.

mod common;

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::ExitCode;
use std::sync::Arc;
use std::{env, thread};

use common::{Result, TIMEOUT, certificates, read, report};
use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ServerConfig, ServerConnection, Stream};

/// The most bytes that the head of a request may have.
const MAX_HEAD: u64 = 16 << 10;

fn main() -> ExitCode {
    report(run())
}

fn run() -> Result<()> {
    let [_, cert, key, address] = &Vec::from_iter(env::args_os())[..] else {
        return Err("usage: server CERT KEY ADDRESS".into());
    };
    let bytes = read(key)?;
    let private_key = PrivateKeyDer::from_pem_slice(&bytes)
        .or_else(|_| PrivateKeyDer::try_from(bytes))
        .map_err(|_| format!("{key:?} holds no unencrypted private key, in PEM or in DER"))?;

    let mut config = ServerConfig::builder_with_provider(ctwasm_rustls::provider()?.into())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(certificates(cert)?, private_key)
        .map_err(|error| format!("cannot use {key:?} with {cert:?}: {error}"))?;
    config.ticketer = ctwasm_rustls::ticketer()?;
    let config = Arc::new(config);

    let listener = TcpListener::bind(&*address.to_string_lossy())
        .map_err(|error| format!("cannot listen on {address:?}: {error}"))?;
    writeln!(
        io::stdout(),
        "listening on https://{}",
        listener.local_addr()?
    )?;
    for socket in listener.incoming() {
        let config = config.clone();
        let started = socket
            .and_then(|socket| thread::Builder::new().spawn(|| report(serve(socket, config))));
        if let Err(error) = started {
            report(Err(error.into()));
        }
    }
    Ok(())
}

fn serve(mut socket: TcpStream, config: Arc<ServerConfig>) -> Result<()> {
    socket.set_read_timeout(Some(TIMEOUT))?;
    socket.set_write_timeout(Some(TIMEOUT))?;
    let mut connection = ServerConnection::new(config)?;
    let mut tls = Stream::new(&mut connection, &mut socket);

    // The head of a request ends with an empty line.
    let mut lines = BufReader::new((&mut tls).take(MAX_HEAD)).split(b'\n');
    let request = lines.next().ok_or("the client sent no request")??;
    while !lines
        .next()
        .ok_or("the request has no end")??
        .trim_ascii()
        .is_empty()
    {}

    let (status, page) = match request.starts_with(b"GET ") {
        true => ("200 OK", page(tls.conn).ok_or("the handshake is not over")?),
        false => ("501 Not Implemented", String::new()),
    };
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/html; charset=utf-8\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{page}",
        page.len()
    );
    tls.write_all(response.as_bytes())?;
    tls.conn.send_close_notify();
    Ok(tls.flush()?)
}

fn page(connection: &ServerConnection) -> Option<String> {
    let suite = connection.negotiated_cipher_suite()?.suite();
    let group = connection.negotiated_key_exchange_group()?.name();
    let handshake = connection.handshake_kind()?;
    Some(format!(
        "<!doctype html>\n<html lang=\"en\">\n<title>ctwasm</title>\n<h1>Served from verified modules</h1>\n\
         <p>suite: {suite:?}</p>\n<p>group: {group:?}</p>\n<p>handshake: {handshake:?}</p>\n"
    ))
}
