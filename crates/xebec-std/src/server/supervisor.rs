//! The thread that accepts connections and directs the shutdown. It runs no handler, so it acts
//! whatever the handlers do.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;
use std::{future, io, net, process, thread};

use tokio::net::TcpListener;
use tokio::runtime::Handle;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::oneshot;
use tokio::time::sleep;
use xebec_heap::last_resort::leave_signals_to_host;
use xebec_heap::{Interrupt, Raise};

use super::Server;
use super::stateful::Event;
use super::worker::Link;
use crate::terminal::restore_terminal;

/// How long running requests have to finish.
const GRACE: Duration = Duration::from_secs(5);

/// How long each of the harsher steps of a shutdown is given to work.
const STEP: Duration = Duration::from_millis(400);

/// How long to wait when no connection can be accepted, as when the process is out of files.
const ACCEPT_PAUSE: Duration = Duration::from_millis(20);

/// Dropping this ends the thread.
pub(super) struct Supervisor {
    runtime: Handle,
    _alive: oneshot::Sender<Infallible>,
}

impl Supervisor {
    pub(super) fn runtime(&self) -> &Handle {
        &self.runtime
    }
}

/// `interrupt` stops the stateful handlers. Signals are caught from the moment this returns, unless
/// the server `is_hosted`: then they and the end of the process are the host's affair.
pub(super) fn start(
    server: &Arc<Server>,
    listener: net::TcpListener,
    workers: Vec<Link>,
    interrupt: Arc<Interrupt>,
    is_hosted: bool,
) -> io::Result<Supervisor> {
    let runtime = server.new_runtime()?;
    let (listener, signals) = {
        let _entered = runtime.enter();
        (
            TcpListener::from_std(listener)?,
            if is_hosted { Signals(None) } else { Signals::catch()? },
        )
    };
    let (alive, mut dismissed) = oneshot::channel();
    let supervisor = Supervisor { runtime: runtime.handle().clone(), _alive: alive };
    let server = server.clone();
    thread::Builder::new().name("http supervisor".into()).spawn(move || {
        runtime.block_on(async {
            tokio::select! {
                biased;
                _ = &mut dismissed => {}
                () = supervise(&server, listener, signals, workers, interrupt) => {
                    if is_hosted { _ = dismissed.await } else { exit_now() }
                }
            }
        });
        runtime.shutdown_background();
    })?;
    Ok(supervisor)
}

/// Completes only if the process must be ended from here.
async fn supervise(
    server: &Server,
    listener: TcpListener,
    mut signals: Signals,
    workers: Vec<Link>,
    interrupt: Arc<Interrupt>,
) {
    tokio::select! {
        () = accept(server, listener, &workers) => {}
        () = signals.next() => {}
        () = server.exit.notified() => {}
        () = program_stopped(server) => {}
    }
    // Dropping its link tells each worker to finish.
    let interrupts = workers.into_iter().map(|worker| worker.interrupt).chain([interrupt]);
    tokio::select! {
        () = press(server, interrupts.collect()) => {}
        () = signals.next() => {}
    }
}

/// Completes when a task has ended the program.
async fn program_stopped(server: &Server) {
    while !server.main.is_interrupted() {
        sleep(STEP).await;
    }
}

async fn accept(server: &Server, listener: TcpListener, workers: &[Link]) {
    loop {
        let accepted = listener.accept().await;
        match accepted.and_then(|(stream, peer)| Ok((stream.into_std()?, peer.ip()))) {
            Ok((stream, peer)) => {
                if let Some(worker) = workers.iter().min_by_key(|worker| worker.load(server)) {
                    worker.hand_over(stream, peer);
                }
            }
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(_) => sleep(ACCEPT_PAUSE).await,
        }
    }
}

/// Presses ever harder for the handlers to end. As soon as they have, the supervisor is dismissed.
async fn press(server: &Server, interrupts: Vec<Arc<Interrupt>>) {
    sleep(GRACE).await;
    interrupts.iter().for_each(|interrupt| interrupt.request(Raise::Cancelled));
    server.overdue.send_replace(true);
    sleep(STEP).await;
    _ = server.events.send(Event::Abandon);
    sleep(STEP).await;
}

fn exit_now() -> ! {
    restore_terminal();
    process::exit(0)
}

/// SIGINT and SIGTERM, if they are caught.
struct Signals(Option<[Signal; 2]>);

impl Signals {
    fn catch() -> io::Result<Signals> {
        let interrupt = signal(SignalKind::interrupt())?;
        let terminate = signal(SignalKind::terminate())?;
        leave_signals_to_host();
        Ok(Signals(Some([interrupt, terminate])))
    }

    async fn next(&mut self) {
        let Some([interrupt, terminate]) = &mut self.0 else { return future::pending().await };
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}
