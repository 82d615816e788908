//! TLS over a non-blocking socket.

use std::io::{self, Read, Write};
use std::sync::{Arc, LazyLock};

use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection};

use super::deadline::Deadline;
use super::socket::{Socket, polled, would_block};
use super::url::Url;

/// Made by the first `https` request, since reading the roots takes milliseconds.
static CONFIG: LazyLock<Result<Arc<ClientConfig>, String>> =
    LazyLock::new(|| crate::tls::client_config(None).map(Arc::new));

pub(super) struct Tls {
    session: ClientConnection,
    socket: Socket,
}

impl Tls {
    /// Shakes hands with the host of `url`, which must prove that it is that host.
    pub(super) fn open(socket: &Socket, url: &Url, deadline: Deadline) -> io::Result<Tls> {
        let name = match url.address {
            Some(address) => ServerName::from(address),
            None => ServerName::try_from(url.host.clone()).map_err(io::Error::other)?,
        };
        let session = ClientConnection::new(CONFIG.clone().map_err(io::Error::other)?, name);
        let mut tls = Tls { session: session.map_err(tls_error)?, socket: socket.clone() };
        socket.block_on(deadline, |_| polled(tls.shake_hands()))?;
        Ok(tls)
    }

    fn shake_hands(&mut self) -> io::Result<()> {
        while self.session.is_handshaking() {
            self.flush()?;
            if self.receive()? == 0 {
                return Err(io::Error::other("TLS: the server hung up during the handshake"));
            }
        }
        Ok(())
    }

    fn receive(&mut self) -> io::Result<usize> {
        let count = self.session.read_tls(&mut self.socket)?;
        if let Err(error) = self.session.process_new_packets() {
            // The alert that tells the server why is a courtesy.
            let _ = self.flush();
            return Err(tls_error(error));
        }
        Ok(count)
    }
}

fn tls_error(error: rustls::Error) -> io::Error {
    io::Error::other(format!("TLS: {error}"))
}

impl Read for Tls {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut outcome = self.session.reader().read(buffer);
        if outcome.as_ref().is_err_and(would_block) {
            self.receive()?;
            outcome = self.session.reader().read(buffer);
        }
        match outcome {
            // Part of a record, or one with no data. Going back to the event loop keeps an endless
            // supply of those within the deadline.
            Err(error) if would_block(&error) => {
                self.socket.await_input();
                Err(error)
            }
            // Many servers close without saying so. HTTP's own framing shows what was cut off.
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(0),
            outcome => outcome,
        }
    }
}

impl Write for Tls {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.flush()?;
        self.session.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        while self.session.wants_write() {
            self.session.write_tls(&mut self.socket)?;
        }
        Ok(())
    }
}
