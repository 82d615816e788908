//! The PostgreSQL engine.

mod cancel;
mod connection;
mod portable;
mod url;
mod wire;

use std::error::Error as _;
use std::sync::{OnceLock, mpsc};
use std::time::{Duration, Instant};
use std::{io, thread};

use postgres::config::SslMode;
use postgres::error::SqlState;
use postgres::{Client, Error, NoTls};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::declaration::Settings;
use super::dialect::Dialect;
use super::engine::{Connection, Engine, Result, unopened};
use crate::tls;
use cancel::Canceller;
use connection::{PostgresConnection, describe};
use portable::Portable;
use url::Url;

/// Well below a server's usual limit of 100, so that several processes can share one.
const CONNECTIONS: usize = 16;

const RETRY_PAUSE: Duration = Duration::from_millis(50);

/// However short the timeout, a server that answers is given this long to finish.
const LEAST_PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct Postgres {
    url: Url,
    timeout: Duration,
    /// The statements that set up each connection.
    preamble: String,
    tls: OnceLock<MakeRustlsConnect>,
}

impl Postgres {
    pub fn new(&Settings { location, timeout, readonly }: &Settings) -> Result<Postgres> {
        let url = Url::parse(location).map_err(unopened)?;
        // To the server, 0 means no limit. Quotes are found on the assumption made last.
        let mut preamble = format!(
            "SET lock_timeout = {}; SET standard_conforming_strings = on",
            timeout.as_millis().max(1)
        );
        if readonly {
            preamble += "; SET default_transaction_read_only = on";
        }
        Ok(Postgres { url, timeout, preamble, tls: OnceLock::new() })
    }

    fn tls(&self) -> Result<Option<MakeRustlsConnect>> {
        if self.url.config.get_ssl_mode() != SslMode::Disable && self.tls.get().is_none() {
            let config = tls::client_config(self.url.roots.as_deref()).map_err(unopened)?;
            self.tls.get_or_init(|| MakeRustlsConnect::new(config));
        }
        Ok(self.tls.get().cloned())
    }

    /// Tries once. The driver puts no limit on a handshake, so that runs on a thread of its own.
    fn attempt(&self, patience: Duration) -> Result<std::result::Result<Client, Error>> {
        let (mut config, tls) = (self.url.config.clone(), self.tls()?);
        config.connect_timeout(patience);
        let preamble = self.preamble.clone();
        let connect = move || {
            let mut client =
                tls.map_or_else(|| config.connect(NoTls), |tls| config.connect(tls))?;
            client.batch_execute(&preamble).map(|()| client)
        };
        let (sender, receiver) = mpsc::channel();
        thread::Builder::new().spawn(move || drop(sender.send(connect()))).map_err(unopened)?;
        receiver
            .recv_timeout(patience)
            .map_err(|_| self.failure("the server didn't answer in time"))
    }

    fn failure(&self, why: &str) -> xebec_heap::Raise {
        unopened(format!("{}: {why}", self.url.shown))
    }
}

/// Whether the server may only be restarting.
fn may_pass(error: &Error) -> bool {
    use io::ErrorKind::{ConnectionRefused, ConnectionReset, NotFound, UnexpectedEof};
    let cause = error.source().and_then(|cause| cause.downcast_ref::<io::Error>());
    let is_down = |cause: &io::Error| {
        matches!(cause.kind(), ConnectionRefused | ConnectionReset | NotFound | UnexpectedEof)
    };
    let busy = [SqlState::CANNOT_CONNECT_NOW, SqlState::TOO_MANY_CONNECTIONS];
    error.is_closed()
        || cause.is_some_and(is_down)
        || error.code().is_some_and(|it| busy.contains(it))
}

impl Engine for Postgres {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn location(&self) -> &str {
        &self.url.shown
    }

    fn capacity(&self) -> usize {
        CONNECTIONS
    }

    fn is_transient(&self) -> bool {
        false
    }

    fn connect(&self) -> Result<Box<dyn Connection>> {
        let started = Instant::now();
        loop {
            let left = self.timeout.saturating_sub(started.elapsed());
            let patience = left.max(LEAST_PATIENCE);
            match self.attempt(patience)? {
                Ok(client) => {
                    let canceller = Canceller::new(client.cancel_token(), self.tls()?);
                    return Ok(Box::new(Portable::new(PostgresConnection::new(client), canceller)));
                }
                Err(error) if may_pass(&error) && left > RETRY_PAUSE => thread::sleep(RETRY_PAUSE),
                Err(error) => return Err(self.failure(&describe(&error))),
            }
        }
    }
}
