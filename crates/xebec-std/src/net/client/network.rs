//! The client's only way to the outside.

use std::io;
use std::net::{IpAddr, SocketAddr, TcpStream, ToSocketAddrs};
use std::time::Duration;

/// Finds and reaches hosts. Both calls may block: the client makes them on a thread of their own.
pub trait Network: Send + Sync {
    /// The addresses of a name, best first.
    fn resolve(&self, name: &str) -> io::Result<Vec<IpAddr>>;

    fn connect(&self, address: SocketAddr, timeout: Duration) -> io::Result<TcpStream>;
}

pub(super) struct System;

impl Network for System {
    fn resolve(&self, name: &str) -> io::Result<Vec<IpAddr>> {
        Ok((name, 0).to_socket_addrs()?.map(|address| address.ip()).collect())
    }

    fn connect(&self, address: SocketAddr, timeout: Duration) -> io::Result<TcpStream> {
        TcpStream::connect_timeout(&address, timeout)
    }
}
