//! Idle connections, found by origin and by the address that they really go to.

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::connection::Connection;
use super::url::Url;
use crate::sync::lock;

const MAX_IDLE: usize = 64;

/// Routers forget a silent connection without telling either end.
const MAX_IDLE_TIME: Duration = Duration::from_secs(30);

/// Oldest first.
#[derive(Default)]
pub(super) struct Pool(Mutex<VecDeque<Idle>>);

struct Idle {
    url: Url,
    connection: Connection,
    since: Instant,
}

impl Pool {
    /// A live connection for the origin of `url`, to one of `addresses`.
    pub(super) fn take(&self, url: &Url, addresses: &[IpAddr]) -> Option<Connection> {
        let fits = |idle: &Idle| {
            idle.url.has_origin_of(url) && addresses.contains(&idle.connection.address)
        };
        loop {
            let mut pool = self.lock();
            let newest = pool.iter().rposition(fits)?;
            let mut connection = pool.remove(newest)?.connection;
            drop(pool);
            if connection.is_idle() {
                return Some(connection);
            }
        }
    }

    /// Keeps a connection whose response was read to its end, if it can carry another.
    pub(super) fn keep(&self, url: &Url, mut connection: Connection) {
        if connection.is_idle() {
            let mut pool = self.lock();
            if pool.len() == MAX_IDLE {
                pool.pop_front();
            }
            pool.push_back(Idle { url: url.clone(), connection, since: Instant::now() });
        }
    }

    /// The connections that are still young enough.
    fn lock(&self) -> MutexGuard<'_, VecDeque<Idle>> {
        let mut pool = lock(&self.0);
        while pool.pop_front_if(|idle| idle.since.elapsed() > MAX_IDLE_TIME).is_some() {}
        pool
    }
}
