//! Opens the listening socket, and knows which addresses lead to it.

use std::io;
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::sync::OnceLock;

use rustix::process::{self, Resource, Rlimit};
use xebec_heap::Context;

use crate::fault::quoted;

/// How many connections the system may hold until they are accepted.
const BACKLOG: i32 = 4096;

/// Where the run's server listens.
#[derive(Default)]
struct OwnAddress(OnceLock<SocketAddr>);

pub(super) fn note_address(cx: &Context, address: SocketAddr) {
    cx.shared(OwnAddress::default).0.get_or_init(|| address);
}

/// Whether a connection to `target` would reach the run's own server.
pub(crate) fn listens_at(cx: &Context, target: SocketAddr) -> bool {
    let own = cx.shared(OwnAddress::default).0.get().copied();
    own.filter(|own| own.port() == target.port()).is_some_and(|own| {
        let (own, target) = (own.ip().to_canonical(), target.ip().to_canonical());
        // Only an address of this machine can be bound.
        let is_local = || UdpSocket::bind((target, 0)).is_ok();
        own == target || target.is_unspecified() || own.is_unspecified() && is_local()
    })
}

pub(super) fn bind(host: &str, port: i64) -> Result<TcpListener, String> {
    let Some(port) = u16::try_from(port).ok().filter(|&port| port != 0) else {
        return Err(format!("the port must be from 1 to 65535, not {port}"));
    };
    allow_many_connections();
    let bare = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
    open(bare, port).map_err(|error| format!("port {port} of {}: {error}", quoted(host.as_bytes())))
}

fn open(host: &str, port: u16) -> io::Result<TcpListener> {
    let listener = TcpListener::bind((host, port))?;
    // The standard library's backlog is too short for a burst of connections.
    rustix::net::listen(&listener, BACKLOG)?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

/// Each connection is an open file, and the usual soft limit on those is about a thousand.
fn allow_many_connections() {
    let Rlimit { maximum, .. } = process::getrlimit(Resource::Nofile);
    // If the system refuses, the old limit stands.
    _ = process::setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}
