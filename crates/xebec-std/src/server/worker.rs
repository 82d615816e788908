//! A worker: a thread that serves connections, and runs stateless handlers without leaving it.

use std::cell::RefCell;
use std::net::{IpAddr, TcpStream};
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::{io, thread};

use hyper::StatusCode;
use tokio::runtime::Runtime;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::{oneshot, watch};
use tokio::task::{self, LocalSet};
use xebec_heap::{Context, Dyn, Inheritance, Interrupt, Parcel, Seed};

use super::request::Request;
use super::response::{self, Response};
use super::routes::{self, RouteId};
use super::runner::{self, Runner, Turn};
use super::stateful::{Event, Reply};
use super::{Server, connection};
use crate::database::mark_worker_thread;

/// A worker that has been in one handler for this long is passed over for new connections.
const STALL_MICROSECONDS: u64 = 2000;

/// A worker as the supervisor sees it. Dropping this tells the worker to finish and end.
pub(super) struct Link {
    pub(super) interrupt: Arc<Interrupt>,
    connections: UnboundedSender<(TcpStream, IpAddr)>,
    load: Arc<Load>,
}

/// Aligned so that two workers never write to one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Load {
    connections: AtomicUsize,
    /// The server's age when the running handler took its turn, or 0 if none is running.
    busy_since: AtomicU64,
}

impl Link {
    /// The least loaded worker has the lowest of these.
    pub(super) fn load(&self, server: &Server) -> impl Ord + use<> {
        let since = self.load.busy_since.load(Relaxed);
        let is_stalled = since != 0 && age(server) > since + STALL_MICROSECONDS;
        (is_stalled, self.load.connections.load(Relaxed))
    }

    pub(super) fn hand_over(&self, stream: TcpStream, peer: IpAddr) {
        self.load.connections.fetch_add(1, Relaxed);
        _ = self.connections.send((stream, peer));
    }
}

/// In microseconds, and never 0.
fn age(server: &Server) -> u64 {
    server.started.elapsed().as_micros() as u64 + 1
}

/// What a worker needs to run handlers, on its way to the thread.
struct Equipment {
    handlers: Vec<Parcel>,
    inheritance: Inheritance,
    interrupt: Arc<Interrupt>,
    seed: Box<dyn Seed>,
}

impl Equipment {
    fn unpack(self, server: &Arc<Server>) -> io::Result<Runner> {
        let mut machine = self.seed.start(self.inheritance.into_context(Arc::default()))?;
        let handlers = self.handlers.into_iter().map(Parcel::open).collect();
        Runner::new(machine.context(), server, handlers, &self.interrupt)
    }
}

/// Starts a worker, and waits until it is ready.
pub(super) fn start(cx: &Context, server: &Arc<Server>, handlers: &[Dyn]) -> io::Result<Link> {
    let (connections, incoming) = unbounded_channel();
    let link = Link { interrupt: Arc::default(), connections, load: Arc::default() };
    let engine = runner::engine_of(cx)?;
    let equipment = server.routes.has_stateless().then(|| Equipment {
        handlers: handlers.iter().map(Parcel::copy_of).collect(),
        inheritance: cx.inheritance(),
        interrupt: link.interrupt.clone(),
        seed: engine.fork(),
    });
    let (server, load) = (server.clone(), link.load.clone());
    let (report, readiness) = mpsc::channel();
    thread::Builder::new().name("http worker".into()).spawn(move || {
        mark_worker_thread();
        match Worker::new(&server, equipment, load) {
            Ok((worker, runtime)) => {
                _ = report.send(Ok(()));
                worker.run(&runtime, incoming);
            }
            Err(error) => _ = report.send(Err(error)),
        }
        _ = server.events.send(Event::WorkerEnded(xebec_heap::live_objects()));
    })?;
    readiness.recv().map_err(io::Error::other)??;
    Ok(link)
}

pub(super) struct Worker {
    server: Arc<Server>,
    /// There is one if any handler is stateless.
    runner: Option<RefCell<Runner>>,
    load: Arc<Load>,
    /// Whether connections are to close once they have nothing to do.
    pub(super) closing: watch::Sender<bool>,
}

impl Worker {
    fn new(
        server: &Arc<Server>,
        equipment: Option<Equipment>,
        load: Arc<Load>,
    ) -> io::Result<(Rc<Worker>, Runtime)> {
        let runner = equipment.map(|equipment| equipment.unpack(server)).transpose()?;
        let (runner, closing) = (runner.map(RefCell::new), watch::Sender::new(false));
        let worker = Worker { server: server.clone(), runner, load, closing };
        Ok((Rc::new(worker), server.new_runtime()?))
    }

    /// Returns once no more connections will come, and those that came and their handlers have ended.
    fn run(
        self: Rc<Self>,
        runtime: &Runtime,
        mut incoming: UnboundedReceiver<(TcpStream, IpAddr)>,
    ) {
        let tasks = LocalSet::new();
        tasks.spawn_local(async move {
            while let Some((stream, peer)) = incoming.recv().await {
                let worker = self.clone();
                task::spawn_local(async move {
                    connection::serve(&worker, stream, peer).await;
                    worker.load.connections.fetch_sub(1, Relaxed);
                });
            }
            self.closing.send_replace(true);
        });
        runtime.block_on(tasks);
    }

    pub(super) async fn answer(self: &Rc<Self>, request: Request) -> Response {
        let method = request.head.method.as_str();
        let Some(id) = self.server.routes.find(method, request.head.uri.path()) else {
            let is_preflight = routes::is_preflight(method);
            let status = if is_preflight { StatusCode::NO_CONTENT } else { StatusCode::NOT_FOUND };
            return response::own(status);
        };
        let route = &self.server.routes[id];
        let request = route.takes_request.then_some(request);
        let response = match route.is_stateful {
            true => self.pass_on(id, request).await,
            false => self.run_here(id, request).await,
        };
        response.unwrap_or_else(|| response::own(StatusCode::SERVICE_UNAVAILABLE))
    }

    /// `None` if the server can't take the request.
    async fn pass_on(&self, route: RouteId, request: Option<Request>) -> Option<Response> {
        let room = &self.server.stateful_room;
        let place = (!room.is_full()).then(|| room.enter())?;
        let (to, response) = oneshot::channel();
        let (request, reply) = (request.map(Box::new), Reply { to, place });
        self.server.events.send(Event::Start { route, request, reply }).ok()?;
        response.await.ok()
    }

    /// `None` if the server can't take the request.
    async fn run_here(self: &Rc<Self>, id: RouteId, request: Option<Request>) -> Option<Response> {
        if self.server.stateless_room.is_full() {
            return None;
        }
        let mut turn = match self.take_turn(|runner| runner.start(id, request))? {
            Turn::Done(response) => return Some(response),
            paused => paused,
        };
        // In a task of its own, so that the handler runs to its end even if the connection doesn't.
        let (worker, place) = (self.clone(), self.server.stateless_room.enter());
        let rest = task::spawn_local(async move {
            let _place = place;
            loop {
                let (handler, pause) = match turn {
                    Turn::Done(response) => return Some(response),
                    Turn::Paused(handler, pause) => (handler, pause),
                };
                worker.server.wait_out(pause).await;
                turn = worker.take_turn(|runner| runner.resume(handler))?;
            }
        });
        rest.await.ok()?
    }

    fn take_turn(&self, step: impl FnOnce(&mut Runner) -> Turn) -> Option<Turn> {
        let runner = self.runner.as_ref()?;
        self.load.busy_since.store(age(&self.server), Relaxed);
        let turn = step(&mut runner.borrow_mut());
        self.load.busy_since.store(0, Relaxed);
        Some(turn)
    }
}
