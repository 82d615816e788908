//! `serve`: the HTTP server.
//!
//! Three kinds of thread share the work, and no counted object passes between them.
//!
//! - The [`supervisor`] accepts connections, deals them out and directs the shutdown.
//! - Each [`worker`] speaks HTTP on its connections, and runs stateless handlers itself, over its
//!   own copy of the globals that they read.
//! - The thread that reached `serve` runs every [`stateful`] handler, over the real globals.
//!
//! A handler that has to wait is suspended, and its thread goes on to others.

mod connection;
mod listen;
mod request;
mod response;
mod room;
mod routes;
mod runner;
mod socket;
mod stateful;
mod supervisor;
mod worker;

use std::io;
use std::net::TcpListener;
use std::sync::{Arc, mpsc};
use std::time::Instant;

use tokio::runtime::{self, Runtime};
use tokio::sync::{Notify, Semaphore, watch};
use xebec_heap::{Backstop, Builtin, Context, Dyn, Pause, Raise, Str};

use crate::row::rows;
use crate::sync::CORES;
use crate::tasks::Thread;
use crate::time_limit::{Deadline, Timer};
use room::Room;
use routes::{Route, Routes};
use runner::Runner;
use stateful::Event;

pub(crate) use listen::listens_at;
pub(crate) use response::has_responded;

const MAX_WORKERS: usize = 256;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl "net" {
        /// Answers the request and ends its handler. Outside a request it does nothing.
        respond(status: Int, body: Dynamic) -> Json [IO | READS | FAULTS] needs Net =
            |cx: &mut Context, status: i64, body: &Dyn| {
                response::respond(cx, status, body, &Dyn::NULL)
            };
        /// The same, with headers.
        respond(status: Int, body: Dynamic, headers: Dynamic) -> Json
            [IO | READS | FAULTS] needs Net = response::respond;
    }
    impl Runtime {
        /// `serve`: answers requests until the process is told to stop.
        Serve(port: Int, host: Str, workers: Int, routes: Rest) -> Void
            [IO | READS | CALLS | FAULTS] needs Net = serve;
        /// Carries a response on past the `catch` that it has reached.
        PassResponse() -> Void [IO | FAULTS] = |cx: &mut Context| cx.take_raised().map_or(Ok(()), Err);
    }
};

/// What all of a server's threads share.
struct Server {
    routes: Routes,
    /// The requests that are queued for a stateful handler, or in one.
    stateful_room: Room,
    /// The requests whose stateless handler has been suspended.
    stateless_room: Room,
    /// To the thread of the stateful handlers.
    events: mpsc::Sender<Event>,
    /// Told when a handler ends the program.
    exit: Notify,
    /// Whether a shutdown has run out of patience.
    overdue: watch::Sender<bool>,
    /// A password hash takes a core and many megabytes, so only so many run at once.
    cores: Semaphore,
    /// The thread that reached `serve`, whose run owns the tasks that handlers spawn.
    main: Thread,
    /// Keeps the time limit of each request, if there is one.
    timer: Option<Arc<Timer>>,
    started: Instant,
}

impl Server {
    /// Completes when a suspended handler is to be resumed.
    async fn wait_out(&self, pause: Pause) {
        match pause {
            Pause::Job(job) => _ = tokio::task::spawn_blocking(job).await,
            Pause::Computation(job) => {
                let _core = self.cores.acquire().await;
                _ = tokio::task::spawn_blocking(job).await;
            }
            Pause::Sleep(time) => {
                let mut overdue = self.overdue.subscribe();
                _ = tokio::time::timeout(time, overdue.wait_for(|&overdue| overdue)).await;
            }
        }
    }

    /// A runtime for one thread. Its pool has a thread for every job that handlers can be waiting
    /// on, since one job may be a call to this server that needs another.
    fn new_runtime(&self) -> io::Result<Runtime> {
        let jobs = self.stateful_room.capacity() + MAX_WORKERS;
        runtime::Builder::new_current_thread().enable_all().max_blocking_threads(jobs).build()
    }
}

fn serve(
    cx: &mut Context,
    port: i64,
    host: &Str,
    workers: i64,
    routes: &[Dyn],
) -> Result<(), Raise> {
    cx.console.flush()?;
    let capacity = room::configured_capacity().map_err(cannot_serve)?;
    let listener = listen::bind(&host.to_string_lossy(), port).map_err(cannot_serve)?;
    let (routes, handlers): (Vec<Route>, Vec<Dyn>) = read_routes(routes).unzip();
    // Nothing that a request does may end the process.
    *cx.state::<Option<Backstop>>() = None;
    let (events, inbox) = mpsc::channel();
    let server = Arc::new(Server {
        routes: Routes::new(routes),
        stateful_room: Room::new(capacity),
        stateless_room: Room::new(capacity),
        events,
        exit: Notify::new(),
        overdue: watch::Sender::new(false),
        cores: Semaphore::new(*CORES),
        main: Thread::current(cx),
        // The limit passes from the run to its requests.
        timer: Deadline::of(cx).take().map(|deadline| deadline.timer.clone()),
        started: Instant::now(),
    });
    run(cx, &server, listener, worker_count(workers), handlers, &inbox).map_err(cannot_serve)?;
    // A task may have stopped the program.
    cx.interrupt.check().and(Err(Raise::Exit(0)))
}

fn run(
    cx: &mut Context,
    server: &Arc<Server>,
    listener: TcpListener,
    workers: usize,
    handlers: Vec<Dyn>,
    inbox: &mpsc::Receiver<Event>,
) -> io::Result<()> {
    let address = listener.local_addr()?;
    listen::note_address(cx, address);
    let started = (0..workers).map(|_| worker::start(cx, server, &handlers));
    let started = started.collect::<io::Result<Vec<_>>>()?;
    let interrupt = Arc::default();
    let runner = Runner::new(cx, server, handlers, &interrupt)?;
    let supervisor = supervisor::start(server, listener, started, interrupt, cx.is_hosted)?;
    // Standard output has just been flushed, so this can't fail.
    _ = cx.console.error_line(format!("XCX Server: listening on http://{address}").as_bytes());
    stateful::run(runner, server, inbox, workers, supervisor.runtime());
    Ok(())
}

/// Each route with its handler, from the arguments that [`Helper::Serve`] describes.
///
/// [`Helper::Serve`]: xebec_bytecode::Helper::Serve
fn read_routes(values: &[Dyn]) -> impl Iterator<Item = (Route, Dyn)> {
    values.as_chunks().0.iter().map(|[key, handler, takes_request, is_stateful]| {
        let key = key.as_str().map(Str::to_string_lossy).unwrap_or_default();
        let holds = |flag: &Dyn| flag.as_bool() == Some(true);
        (Route::new(&key, holds(takes_request), holds(is_stateful)), handler.clone())
    })
}

fn worker_count(asked: i64) -> usize {
    usize::try_from(asked).ok().filter(|&asked| asked > 0).unwrap_or(*CORES).min(MAX_WORKERS)
}

fn cannot_serve(reason: impl std::fmt::Display) -> Raise {
    Raise::Fatal { code: None, message: format!("can't serve: {reason}") }
}
