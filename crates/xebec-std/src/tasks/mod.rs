//! Tasks, channels and `parallelMap`: code on other threads, and the values that pass between them.
//!
//! Threads share no object that is counted, so values travel as parcels. Each operation that
//! another thread can notice flushes this one's output first, which keeps what is printed in causal
//! order.

mod channel;
mod parallel;
mod task;
#[cfg(test)]
mod tests;
mod threads;
mod ticket;

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};

use xebec_bytecode::Type;
use xebec_heap::{Builtin, Context, Dyn, Opaque, Parcel, Pause, Raise, Shared};

use crate::row::rows;

pub(crate) use threads::Thread;

const INVALID_OPERAND: u16 = 105;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Task {
        /// Waits for the task to end, and gives its `result`.
        wait() -> Chosen [IO | FAULTS] as Expanded;
        /// The same, but gives an `Err` if that time passes first. The task goes on.
        wait(milliseconds: Int) -> Chosen [IO | FAULTS] as Expanded;
        /// Stops the task, whose result is then an `Err`. False if it had ended already.
        cancel() -> Bool [IO | FAULTS] = task::cancel;
    }
    impl Channel {
        /// Adds a message, waiting while the channel is full. It must not be closed.
        send(message: Element) -> Bool [IO | FAULTS] as Expanded;
        /// Waits for the next message. Gives `None` once the channel is closed and empty.
        receive() -> Chosen [IO | FAULTS] as Expanded;
        /// Ends the sending. False if it was closed already.
        close() -> Bool [IO | FAULTS] = channel::close;
    }
    impl Array {
        /// An array of what a function gives for each element, worked out on every core.
        parallelMap(transform: Function) -> Chosen [IO | READS | FAULTS] as Expanded;
    }
    impl Runtime {
        /// A parcel of a value, for another thread.
        Pack(value: Dynamic) -> Dynamic [READS | FRESH] inline Pack
            = |value: &Dyn| Parcel::copy_of(value).into_dyn();
        /// `spawn`: starts a task of that type, which calls the function in a parcel.
        Spawn(function: Dynamic, ty: Type) -> Chosen [IO | READS | FRESH | FAULTS] = task::spawn;
        /// A task's `wait()`.
        Join(task: Dynamic) -> Chosen [IO | FRESH | FAULTS]
            = |cx: &mut Context, task: &Dyn| task::wait(cx, task, None);
        /// A task's `wait` with a time limit.
        WaitFor(task: Dynamic, milliseconds: Int) -> Chosen [IO | FRESH | FAULTS]
            = |cx: &mut Context, task: &Dyn, limit: i64| task::wait(cx, task, Some(after(limit)));
        /// `parallelMap`, given the array, a parcel of the function and the result's type.
        ParallelMap(array: Dynamic, function: Dynamic, ty: Type) -> Chosen
            [IO | READS | FRESH | FAULTS] = parallel::map;
        /// A new channel of that type and capacity.
        NewChannel(ty: Type, capacity: Int) -> Chosen [FRESH | FAULTS] = channel::new;
        /// A channel's `send`, given a parcel of the message.
        Send(channel: Dynamic, message: Dynamic) -> Bool [IO | FAULTS] = channel::send;
        /// A channel's `receive`.
        Receive(channel: Dynamic) -> Chosen [IO | FRESH | FAULTS] = channel::receive;
    }
};

/// The default of a task or channel type.
pub(crate) fn unusable(ty: Type) -> Opaque {
    Opaque::new(Shared { ty, value: Arc::new(()) })
}

/// Sleeps, unless this thread is interrupted. A machine that can be suspended gives way meanwhile.
pub(crate) fn sleep(cx: &Context, milliseconds: i64) -> Result<(), Raise> {
    let deadline = after(milliseconds);
    if let Some(pauser) = &cx.pauser {
        pauser.pause(Pause::Sleep(deadline.saturating_duration_since(Instant::now())));
    }
    while Instant::now() < deadline && !cx.interrupt.is_pending() {
        cx.interrupt.park(Some(deadline));
    }
    cx.interrupt.check()
}

/// Opens a parcel from another thread, unless this one couldn't run the code in it.
fn take_in(cx: &Context, parcel: Parcel) -> Result<Dyn, Raise> {
    let message = "a task can't take a function or fiber from an entry later than its own";
    let can_run = |value: &Dyn| cx.engine.as_ref().is_none_or(|engine| engine.can_run(value));
    Some(parcel.open()).filter(can_run).ok_or_else(|| Raise::fault(INVALID_OPERAND, message))
}

fn after(milliseconds: i64) -> Instant {
    /// A century, which every system's clock can add.
    const LONGEST: i64 = 100 * 365 * 24 * 3600 * 1000;
    Instant::now() + Duration::from_millis(milliseconds.clamp(0, LONGEST).cast_unsigned())
}

/// The task or channel that `value` is a handle of, and the type of what it gives.
fn shared<'a, T: Any>(value: &'a Dyn, what: &str) -> Result<(&'a T, Type), Raise> {
    let shared = Opaque::from_dyn(value).and_then(Opaque::as_shared);
    shared.and_then(|shared| shared.value.downcast_ref().zip(shared.ty.element())).ok_or_else(
        || {
            Raise::fault(
                INVALID_OPERAND,
                format!("can't use a {what} that was never given a value"),
            )
        },
    )
}
