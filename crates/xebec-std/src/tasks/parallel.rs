//! `parallelMap`: a worker for each core takes chunks of the array until none is left.
//!
//! Chunks are taken in order and the caller collects them in order, so the error that it meets
//! first is the first by position.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use xebec_bytecode::Type;
use xebec_heap::{Array, Context, Dyn, Parcel, Raise, Worker};

use super::threads::Thread;
use super::ticket::Ticket;
use crate::convert::convert;
use crate::sync::{CORES, lock};

/// Enough that elements of uneven cost still keep every worker busy.
const CHUNKS_PER_WORKER: usize = 16;

struct Chunk {
    items: Parcel,
    results: Arc<Ticket<Result<Parcel, Raise>>>,
}

/// The workers of one call, which are cancelled however it ends.
#[derive(Default)]
struct Crew {
    threads: Vec<Thread>,
    chunks: Arc<Mutex<VecDeque<Chunk>>>,
}

impl Drop for Crew {
    fn drop(&mut self) {
        lock(&self.chunks).clear();
        self.threads.iter().for_each(Thread::cancel);
    }
}

pub(super) fn map(cx: &mut Context, array: &Dyn, function: &Dyn, ty: Type) -> Result<Array, Raise> {
    let function = Parcel::from_dyn(function);
    let array = Array::from_dyn(array).expect("the receiver is an array");
    let size = array.len().div_ceil(*CORES * CHUNKS_PER_WORKER).max(1);
    let results = Array::with_capacity(ty, array.len());
    let mut crew = Crew::default();
    let mut tickets = Vec::new();
    for start in (0..array.len()).step_by(size) {
        let (items, results) = (array.slice(start..start + size), Ticket::new(cx));
        tickets.push(results.clone());
        lock(&crew.chunks).push_back(Chunk { items: Parcel::new(items.into()), results });
    }
    for _ in 0..tickets.len().min(*CORES) {
        let (function, chunks) = (function.clone(), crew.chunks.clone());
        crew.threads.push(Thread::spawn(cx, move |_, worker| work(worker, function, &chunks, ty))?);
    }
    for ticket in tickets {
        items_of(ticket.wait()??).for_each(|result| results.push(result));
    }
    Ok(results)
}

fn work(
    mut worker: Result<Box<dyn Worker>, Raise>,
    function: Parcel,
    chunks: &Mutex<VecDeque<Chunk>>,
    ty: Type,
) {
    let function = function.open();
    for chunk in std::iter::from_fn(|| lock(chunks).pop_front()) {
        let worker = worker.as_mut().map_err(|refusal| refusal.clone());
        let results =
            worker.and_then(|worker| map_chunk(&mut **worker, &function, chunk.items, ty));
        if results.is_err() {
            // What is left comes after the error.
            lock(chunks).clear();
        }
        chunk.results.serve(results);
    }
}

fn map_chunk(
    worker: &mut dyn Worker,
    function: &Dyn,
    items: Parcel,
    ty: Type,
) -> Result<Parcel, Raise> {
    let results = Array::new(ty);
    let mapped = items_of(items).try_for_each(|item| {
        worker.context().interrupt.check()?;
        let result = worker.call(function, &item)?;
        convert(&result, results.element_type()).map(|result| results.push(result))
    });
    mapped.and(worker.context().console.flush()).map(|()| Parcel::new(results.into()))
}

fn items_of(array: Parcel) -> impl Iterator<Item = Dyn> {
    Array::from_dyn(&array.open()).expect("a chunk is an array").iter()
}
