//! Channels: bounded queues that hand a message straight to a thread that is waiting for one.
//!
//! Invariants: receivers wait only while there is no message, senders only while there is no room,
//! and neither on a closed channel. Both are served in the order in which they came.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use xebec_bytecode::{Type, Variant};
use xebec_heap::{Context, Dyn, Opaque, Parcel, Raise, Record, Shared, afford};

use super::ticket::Ticket;
use super::{INVALID_OPERAND, shared, take_in};
use crate::sync::lock;

struct Channel {
    capacity: usize,
    /// `option:T`, kept since looking a type up takes a lock that all threads share.
    received: Type,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    messages: VecDeque<Parcel>,
    is_closed: bool,
    receivers: VecDeque<Arc<Ticket<Option<Parcel>>>>,
    /// Each is told whether its message was taken.
    senders: VecDeque<(Arc<Ticket<bool>>, Parcel)>,
}

pub(super) fn new(ty: Type, capacity: i64) -> Result<Opaque, Raise> {
    let capacity = usize::try_from(capacity).map_err(|_| {
        Raise::fault(312, format!("a channel's capacity can't be negative, but is {capacity}"))
    })?;
    let received = Type::option(ty.element().expect("a channel has messages"));
    let value = Arc::new(Channel { capacity, received, state: Mutex::default() });
    Ok(Opaque::new(Shared { ty, value }))
}

/// The channel behind a handle, once this thread's output is flushed.
fn prepare<'a>(cx: &mut Context, handle: &'a Dyn) -> Result<&'a Channel, Raise> {
    cx.interrupt.check()?;
    cx.console.flush()?;
    shared(handle, "channel").map(|(channel, _)| channel)
}

pub(super) fn send(cx: &mut Context, handle: &Dyn, message: &Dyn) -> Result<bool, Raise> {
    let channel = prepare(cx, handle)?;
    let message = Parcel::from_dyn(message);
    let closed = || Raise::fault(INVALID_OPERAND, "can't send on a closed channel");
    let mut state = lock(&channel.state);
    if state.is_closed {
        return Err(closed());
    }
    if let Some(receiver) = first(&mut state.receivers, |ticket| !ticket.is_abandoned()) {
        drop(state);
        receiver.serve(Some(message));
    } else if state.messages.len() < channel.capacity {
        afford(state.messages.len() * size_of::<Parcel>())?;
        state.messages.push_back(message);
    } else {
        let ticket = Ticket::new(cx);
        state.senders.push_back((ticket.clone(), message));
        drop(state);
        return ticket.wait()?.then_some(true).ok_or_else(closed);
    }
    Ok(true)
}

pub(super) fn receive(cx: &mut Context, handle: &Dyn) -> Result<Record, Raise> {
    let channel = prepare(cx, handle)?;
    Ok(match next_message(cx, channel)? {
        Some(message) => Record::new(channel.received, Variant::SOME, [take_in(cx, message)?]),
        None => Record::new(channel.received, Variant::NONE, []),
    })
}

fn next_message(cx: &mut Context, channel: &Channel) -> Result<Option<Parcel>, Raise> {
    let mut state = lock(&channel.state);
    if let Some((sender, message)) = first(&mut state.senders, |(from, _)| !from.is_abandoned()) {
        state.messages.push_back(message);
        sender.serve(true);
    }
    if !state.messages.is_empty() || state.is_closed {
        return Ok(state.messages.pop_front());
    }
    let ticket = Ticket::new(cx);
    state.receivers.push_back(ticket.clone());
    drop(state);
    ticket.wait()
}

pub(super) fn close(cx: &mut Context, handle: &Dyn) -> Result<bool, Raise> {
    let mut state = lock(&prepare(cx, handle)?.state);
    state.receivers.drain(..).for_each(|receiver| receiver.serve(None));
    state.senders.drain(..).for_each(|(sender, _)| sender.serve(false));
    Ok(!std::mem::replace(&mut state.is_closed, true))
}

/// Removes waiters up to the first that is still there, and gives that one.
fn first<T>(waiters: &mut VecDeque<T>, is_there: impl Fn(&T) -> bool) -> Option<T> {
    std::iter::from_fn(|| waiters.pop_front()).find(is_there)
}
