//! Runs handlers on one thread, each on a machine of its own until it ends.

use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use hyper::StatusCode;
use xebec_heap::{
    Context, Dyn, Engine, Interrupt, Pause, Progress, Raise, Strand, Suspended, collect_cycles,
};

use super::Server;
use super::request::{Keys, Request};
use super::response::{self, Exchange, Response};
use super::routes::RouteId;
use crate::console::alert;
use crate::database::end_request_transactions;
use crate::time_limit::Deadline;

/// How many idle machines a thread keeps for later requests.
const MAX_IDLE: usize = 64;

pub(super) struct Runner {
    server: Arc<Server>,
    /// By route.
    handlers: Vec<Dyn>,
    keys: Keys,
    idle: Vec<Box<dyn Strand>>,
    /// What each machine's context is modelled on.
    model: Context,
    engine: Rc<dyn Engine>,
}

/// How far a handler has come.
pub(super) enum Turn {
    Done(Response),
    Paused(Paused, Pause),
}

pub(super) struct Paused {
    route: RouteId,
    deadline: Option<Instant>,
    interrupt: Arc<Interrupt>,
    call: Box<dyn Suspended>,
}

/// The machine that runs `cx`.
pub(super) fn engine_of(cx: &Context) -> io::Result<Rc<dyn Engine>> {
    cx.engine.clone().ok_or_else(|| io::Error::other("there is no machine to run handlers"))
}

impl Runner {
    /// Handlers will run over the globals of `cx`, until `interrupt` stops them.
    pub(super) fn new(
        cx: &Context,
        server: &Arc<Server>,
        handlers: Vec<Dyn>,
        interrupt: &Arc<Interrupt>,
    ) -> io::Result<Runner> {
        Ok(Runner {
            server: server.clone(),
            handlers,
            keys: Keys::new(),
            idle: Vec::new(),
            model: cx.inheritance().into_context(interrupt.clone()),
            engine: engine_of(cx)?,
        })
    }

    /// `request` is there if the route's handler takes it.
    pub(super) fn start(&mut self, route: RouteId, request: Option<Request>) -> Turn {
        let Some(mut strand) = self.free_strand() else {
            return Turn::Done(response::own(StatusCode::SERVICE_UNAVAILABLE));
        };
        *strand.context().state() = Exchange::Unanswered;
        let cx = strand.context();
        let deadline = self.server.timer.as_ref().map(|timer| {
            let deadline = timer.watch(&cx.interrupt);
            Deadline::of(cx).insert(deadline).at
        });
        let interrupt = cx.interrupt.clone();
        interrupt.watch(|| {
            let object =
                |request: Request| request.into_object(&self.server.routes[route], &self.keys);
            let argument = request.map_or(Dyn::NULL, object);
            let progress = strand.start(self.handlers[route.0].clone(), argument);
            self.follow(route, deadline, &interrupt, progress)
        })
    }

    pub(super) fn resume(&mut self, paused: Paused) -> Turn {
        let Paused { route, deadline, interrupt, call } = paused;
        interrupt.watch(|| self.follow(route, deadline, &interrupt, call.resume()))
    }

    /// `None` if no more handlers are to start, or none can.
    fn free_strand(&mut self) -> Option<Box<dyn Strand>> {
        if self.model.interrupt.is_pending() {
            return None;
        }
        self.idle.pop().or_else(|| {
            // A limit stops one request, and a shutdown all of them.
            let interrupt = Arc::<Interrupt>::default();
            self.model.interrupt.lead(&interrupt);
            let mut context = self.model.inheritance().into_context(interrupt);
            self.server.main.admit_handlers(&mut context);
            let warn = |error: &io::Error| {
                let warning = format!("can't reserve the stacks for a handler: {error}");
                _ = alert(&mut self.model, warning.as_bytes());
            };
            self.engine.strand(context).inspect_err(warn).ok()
        })
    }

    fn follow(
        &mut self,
        route: RouteId,
        deadline: Option<Instant>,
        interrupt: &Arc<Interrupt>,
        progress: Progress,
    ) -> Turn {
        match progress {
            Progress::Paused(call, mut pause) => {
                if let (Pause::Sleep(time), Some(deadline)) = (&mut pause, deadline) {
                    *time = deadline.saturating_duration_since(Instant::now()).min(*time);
                }
                Turn::Paused(Paused { route, deadline, interrupt: interrupt.clone(), call }, pause)
            }
            Progress::Ended(mut strand, raise) => {
                *Deadline::of(strand.context()) = None;
                let response = self.conclude(route, strand.context(), raise);
                if interrupt.is_pending() {
                    // It stays pending, so the machine goes. So must whatever filled the budget.
                    collect_cycles();
                } else if self.idle.len() < MAX_IDLE {
                    self.idle.push(strand);
                }
                Turn::Done(response)
            }
        }
    }

    /// Tidies up after a handler, and gives its response. Lost output fails no request.
    fn conclude(&self, route: RouteId, cx: &mut Context, raise: Option<Raise>) -> Response {
        if let Some(Raise::Exit(_)) = raise {
            self.server.exit.notify_one();
        }
        _ = end_request_transactions(cx);
        _ = cx.console.flush();
        match (std::mem::take(cx.state()), raise) {
            (Exchange::Answered(response), _) => response,
            (_, Some(Raise::Exit(_) | Raise::Cancelled)) => {
                response::own(StatusCode::SERVICE_UNAVAILABLE)
            }
            _ => {
                let key = &self.server.routes[route].key;
                let warning = format!("the handler of \"{key}\" gave no response: 500 was sent");
                _ = alert(cx, warning.as_bytes());
                response::own(StatusCode::INTERNAL_SERVER_ERROR)
            }
        }
    }
}
