//! Stopping a statement at the server, when the thread that waits for it is interrupted.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;

use postgres::{CancelToken, NoTls};
use tokio_postgres_rustls::MakeRustlsConnect;
use xebec_heap::{Follower, Interrupt, Raise};

use crate::sync::lock;

/// The means to cancel what one connection runs.
pub(super) struct Canceller {
    line: Arc<Line>,
    /// Lives for as long as an interrupt is heeded.
    listener: Option<Arc<Listener>>,
}

struct Line {
    token: CancelToken,
    tls: Option<MakeRustlsConnect>,
    was_used: AtomicBool,
}

/// Its line is taken away under the lock, so that no cancellation begins once another caller may
/// have the connection.
struct Listener(Mutex<Option<Arc<Line>>>);

impl Canceller {
    pub fn new(token: CancelToken, tls: Option<MakeRustlsConnect>) -> Canceller {
        let line = Arc::new(Line { token, tls, was_used: AtomicBool::new(false) });
        Canceller { line, listener: None }
    }

    pub fn heed(&mut self, interrupt: Option<Arc<Interrupt>>) {
        self.listener.take().inspect(|listener| *lock(&listener.0) = None);
        self.listener = interrupt.map(|interrupt| {
            let listener = Arc::new(Listener(Mutex::new(Some(self.line.clone()))));
            interrupt.lead(&listener);
            listener
        });
    }

    /// Whether a cancellation may still be on its way, to hit whichever statement runs then.
    pub fn was_used(&self) -> bool {
        self.line.was_used.load(SeqCst)
    }
}

impl Follower for Listener {
    fn stop(&self, _: &Raise) {
        let Some(line) = &*lock(&self.0) else { return };
        line.was_used.store(true, SeqCst);
        let line = line.clone();
        // If this fails, the statement runs to its end.
        _ = thread::Builder::new().spawn(move || match line.tls.clone() {
            Some(tls) => line.token.cancel_query(tls),
            None => line.token.cancel_query(NoTls),
        });
    }
}
