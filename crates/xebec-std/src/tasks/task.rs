//! Tasks: one call on a thread of its own, whose result any thread may wait for, any number of
//! times.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use xebec_bytecode::{Type, Variant};
use xebec_heap::{Context, Dyn, Opaque, Parcel, Raise, Record, Shared, Worker};

use super::threads::Thread;
use super::ticket::Ticket;
use super::{shared, take_in};
use crate::sync::lock;

struct Task {
    thread: Thread,
    progress: Arc<Mutex<Progress>>,
}

#[derive(Default)]
struct Progress {
    /// The task's `result`, or the message of the error that kept it from giving one.
    outcome: Option<Result<Parcel, String>>,
    waiters: Vec<Arc<Ticket<()>>>,
}

pub(super) fn spawn(cx: &mut Context, function: &Dyn, ty: Type) -> Result<Opaque, Raise> {
    let function = Parcel::from_dyn(function);
    let progress = Arc::<Mutex<Progress>>::default();
    let published = progress.clone();
    let thread = Thread::spawn(cx, move |thread, worker| {
        let outcome = worker.and_then(|worker| run(worker, function));
        // The last thing that it did may have passed the memory limit.
        let outcome = outcome.and_then(|value| thread.check().map(|()| value));
        let outcome = outcome.map_err(|raise| message_of(raise, thread));
        let mut progress = lock(&published);
        // `cancel` holds this lock too, so a task that it has answered for never gives a value.
        let is_cancelled = thread.check() == Err(Raise::Cancelled);
        progress.outcome = Some(if is_cancelled { Err(cancelled()) } else { outcome });
        progress.waiters.drain(..).for_each(|waiter| waiter.serve(()));
    })?;
    Ok(Opaque::new(Shared { ty, value: Arc::new(Task { thread, progress }) }))
}

fn run(mut worker: Box<dyn Worker>, function: Parcel) -> Result<Parcel, Raise> {
    let result = worker.call(&function.open(), &Dyn::NULL);
    let flushed = worker.context().console.flush();
    // With the globals gone, the result is more likely to be held by nothing else.
    drop(worker);
    result.and_then(|value| flushed.map(|()| Parcel::new(value)))
}

/// The message of a task's `Err`. What nothing can catch also ends the program, unless it is the
/// failure of one request.
fn message_of(raise: Raise, thread: &Thread) -> String {
    match raise {
        Raise::Fault { code, message } => format!("R{code}: {message}"),
        Raise::Halt(message) => message,
        Raise::Cancelled | Raise::Responded => cancelled(),
        Raise::Fatal { code, message } if thread.serves_request() => {
            code.map_or_else(|| message.clone(), |code| format!("R{code}: {message}"))
        }
        Raise::Fatal { .. } | Raise::Exit(_) => {
            thread.stop_program(raise);
            cancelled()
        }
    }
}

fn cancelled() -> String {
    "the task was cancelled".into()
}

pub(super) fn wait(
    cx: &mut Context,
    handle: &Dyn,
    deadline: Option<Instant>,
) -> Result<Dyn, Raise> {
    let (task, value_type) = shared::<Task>(handle, "task")?;
    cx.console.flush()?;
    let mut progress = lock(&task.progress);
    if progress.outcome.is_none() {
        let ticket = Ticket::new(cx);
        progress.waiters.push(ticket.clone());
        drop(progress);
        ticket.wait_until(deadline)?;
        progress = lock(&task.progress);
        progress.waiters.retain(|waiter| !Arc::ptr_eq(waiter, &ticket));
    }
    // The outcome of a task that stopped the program is never seen.
    cx.interrupt.check()?;
    let outcome = progress.outcome.clone();
    drop(progress);
    Ok(match outcome.unwrap_or_else(|| Err("the wait timed out".into())) {
        Ok(result) => take_in(cx, result)?,
        Err(message) => {
            Record::new(Type::result(value_type), Variant::ERR, [message.into()]).into()
        }
    })
}

pub(super) fn cancel(cx: &mut Context, handle: &Dyn) -> Result<bool, Raise> {
    let (task, _) = shared::<Task>(handle, "task")?;
    cx.console.flush()?;
    let progress = lock(&task.progress);
    if progress.outcome.is_none() {
        task.thread.cancel();
    }
    Ok(progress.outcome.is_none())
}
