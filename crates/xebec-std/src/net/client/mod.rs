//! A blocking HTTP/1.1 client behind an SSRF guard.
//!
//! Each hop resolves its host once and judges every address. It then uses a connection to one of
//! those addresses and no other, be it new or pooled. hyper reads and writes the messages; names,
//! sockets, redirects and time stay on this side, where the guard can see them.
//!
//! ```no_run
//! use xebec_std::net::client::{Client, Request};
//!
//! let response = Client::default().send(Request::new("GET", "http://localhost:8080/pets"))?;
//! assert!(response.is_ok());
//! # Ok::<(), xebec_std::net::client::Error>(())
//! ```

mod connection;
mod content;
mod deadline;
mod guard;
mod hop;
mod message;
mod network;
mod pool;
mod socket;
mod tls;
mod url;

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use hyper::body::Incoming;

use crate::Allowance;
use connection::Connection;
use deadline::Deadline;
use hop::Hop;
use pool::Pool;
use url::Url;

pub use guard::Verdict;
pub use hyper::header;
pub use message::{Body, Error, Request, Response};
pub use network::Network;

const MAX_REDIRECTS: usize = 5;

/// Makes requests from any number of threads, and keeps their connections for later ones.
pub struct Client {
    network: Arc<dyn Network>,
    allowances: Vec<Allowance>,
    pool: Pool,
}

impl Default for Client {
    fn default() -> Client {
        Client::new(&[])
    }
}

impl Client {
    /// A client that may also reach these private targets.
    pub fn new(allowances: &[Allowance]) -> Client {
        Client::over(Arc::new(network::System), allowances)
    }

    /// The same, with names and connections that are not the system's.
    pub fn over(network: Arc<dyn Network>, allowances: &[Allowance]) -> Client {
        Client { network, allowances: allowances.to_vec(), pool: Pool::default() }
    }

    /// The final response to `request`, whatever its status.
    pub fn send(&self, request: Request) -> Result<Response, Error> {
        self.send_unless(request, &|| false)
    }

    /// [`Client::send`], which fails soon after `is_cancelled` turns true.
    pub fn send_unless(
        &self,
        request: Request,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<Response, Error> {
        let deadline = Deadline::new(request.timeout, is_cancelled);
        let mut hop = Hop::first(request)?;
        for _ in 0..=MAX_REDIRECTS {
            let (mut connection, response) = self.start(&hop, deadline)?;
            let (mut head, body) = response.into_parts();
            if let Some(location) = hop.redirection(&head) {
                if content::skip(&mut connection, body, deadline) {
                    self.pool.keep(&hop.url, connection);
                }
                hop = hop.follow(head.status, location)?;
                continue;
            }
            let body = content::read(&mut connection, &mut head.headers, body, deadline)?;
            self.pool.keep(&hop.url, connection);
            return Ok(Response { status: head.status.as_u16(), headers: head.headers, body });
        }
        Err(Error::Failed(format!("more than {MAX_REDIRECTS} redirects")))
    }

    /// Where `request` may be sent first. Nowhere, if its URL is bad or its host unknown.
    pub(crate) fn destinations(&self, request: &Request) -> Vec<SocketAddr> {
        let Ok(url) = Url::parse(&request.url) else { return Vec::new() };
        let addresses = self.addresses(&url, Deadline::new(request.timeout, &|| false));
        addresses.into_iter().flatten().map(|address| SocketAddr::new(address, url.port)).collect()
    }

    /// Sends one request, and reads the response up to its body.
    fn start(
        &self,
        hop: &Hop,
        deadline: Deadline,
    ) -> Result<(Connection, hyper::Response<Incoming>), Error> {
        let request = hop.to_request()?;
        let addresses = self.addresses(&hop.url, deadline)?;
        guard::check(&hop.url.host, &addresses, &self.allowances)?;
        let failed = |error| Error::during(format_args!("no answer from {}", hop.url.host), &error);
        if let Some(mut connection) = self.pool.take(&hop.url, &addresses) {
            match connection.send(request.clone(), deadline) {
                Ok(response) => return Ok((connection, response)),
                // The server may have closed an idle connection just as we took it.
                Err(_) if hop.is_repeatable() && deadline.left().is_ok() => {}
                Err(error) => return Err(failed(error)),
            }
        }
        let mut connection = self.connect(&hop.url, &addresses, deadline)?;
        let response = connection.send(request, deadline).map_err(failed)?;
        Ok((connection, response))
    }

    fn addresses(&self, url: &Url, deadline: Deadline) -> Result<Vec<IpAddr>, Error> {
        if let Some(address) = url.address {
            return Ok(vec![address]);
        }
        let (network, name) = (self.network.clone(), url.host.clone());
        let found = deadline.offload(move || network.resolve(&name));
        found.map_err(|error| Error::during(format_args!("can't resolve {}", url.host), &error))
    }

    /// Tries the addresses in turn, each for its share of the time that is left.
    fn connect(
        &self,
        url: &Url,
        addresses: &[IpAddr],
        deadline: Deadline,
    ) -> Result<Connection, Error> {
        let failed =
            |error| Error::during(format_args!("can't connect to {}", url.authority), &error);
        let mut last_error = std::io::Error::other("the name has no address");
        for (tried, &address) in addresses.iter().enumerate() {
            let share = deadline.left().map_err(failed)? / (addresses.len() - tried) as u32;
            let network = self.network.clone();
            let target = SocketAddr::new(address.to_canonical(), url.port);
            match deadline.offload(move || network.connect(target, share)) {
                Ok(stream) => {
                    return Connection::open(stream, address, url, deadline).map_err(failed);
                }
                Err(error) => last_error = error,
            }
        }
        Err(failed(deadline.left().err().unwrap_or(last_error)))
    }
}
