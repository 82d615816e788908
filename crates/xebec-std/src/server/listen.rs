//! Opens the listening socket.

use std::io;
use std::net::TcpListener;

use rustix::process::{self, Resource, Rlimit};

use crate::fault::quoted;

/// How many connections the system may hold until they are accepted.
const BACKLOG: i32 = 4096;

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
