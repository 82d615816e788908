//! The loop that runs every stateful handler.
//!
//! One thread runs them all, and switches only where one pauses, so they need no lock. The loop is
//! no asynchronous runtime, which leaves a handler free to block.

use std::collections::HashMap;
use std::sync::{Arc, mpsc};

use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::Server;
use super::request::Request;
use super::response::Response;
use super::room::Place;
use super::routes::RouteId;
use super::runner::{Paused, Runner, Turn};

pub(super) enum Event {
    Start {
        route: RouteId,
        request: Option<Box<Request>>,
        reply: Reply,
    },
    /// The pause with this number is over.
    Resume(u64),
    /// A worker has ended, with this many objects left alive.
    WorkerEnded(usize),
    /// Whatever has not ended by now is left behind.
    Abandon,
}

pub(super) struct Reply {
    pub(super) to: oneshot::Sender<Response>,
    pub(super) place: Place,
}

/// Returns once the `workers` and all handlers have ended. Pauses are waited out on `runtime`.
pub(super) fn run(
    mut runner: Runner,
    server: &Arc<Server>,
    inbox: &mpsc::Receiver<Event>,
    mut workers: usize,
    runtime: &Handle,
) {
    let mut paused: HashMap<u64, (Paused, Reply)> = HashMap::new();
    for (number, event) in (0..).zip(inbox) {
        let turn = match event {
            Event::Start { route, request, reply } => {
                Some((runner.start(route, request.map(|request| *request)), reply))
            }
            Event::Resume(pause) => {
                paused.remove(&pause).map(|(handler, reply)| (runner.resume(handler), reply))
            }
            Event::WorkerEnded(objects) => {
                xebec_heap::inherit_objects(objects);
                workers -= 1;
                None
            }
            Event::Abandon => return,
        };
        match turn {
            Some((Turn::Done(response), Reply { to, place })) => {
                // The client's next request must find the place free. The client may have gone.
                drop(place);
                _ = to.send(response);
            }
            Some((Turn::Paused(handler, pause), reply)) => {
                paused.insert(number, (handler, reply));
                let server = server.clone();
                runtime.spawn(async move {
                    server.wait_out(pause).await;
                    _ = server.events.send(Event::Resume(number));
                });
            }
            None => {}
        }
        if workers == 0 && paused.is_empty() {
            return;
        }
    }
}
