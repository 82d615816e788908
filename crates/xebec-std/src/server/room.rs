//! The bound on requests that wait.

use std::env;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const CAPACITY_VARIABLE: &str = "XEBEC_MAX_WAITING";
const DEFAULT_CAPACITY: usize = 2048;

pub(super) fn configured_capacity() -> Result<usize, String> {
    let Some(text) = env::var_os(CAPACITY_VARIABLE) else { return Ok(DEFAULT_CAPACITY) };
    let number = text.to_str().and_then(|text| text.parse::<u32>().ok());
    let capacity = number.filter(|&number| number > 0).map(|number| number as usize);
    capacity.ok_or_else(|| format!("{CAPACITY_VARIABLE} must be a number above 0, not {text:?}"))
}

/// Counts waiting requests. Looking and entering are separate steps, so that a request that never
/// waits writes to nothing shared. Each thread may therefore let in one too many.
pub(super) struct Room {
    taken: Arc<AtomicUsize>,
    capacity: usize,
}

/// One request's place in a [`Room`], until it is dropped.
pub(super) struct Place(Arc<AtomicUsize>);

impl Room {
    pub(super) fn new(capacity: usize) -> Room {
        Room { taken: Arc::default(), capacity }
    }

    pub(super) fn capacity(&self) -> usize {
        self.capacity
    }

    pub(super) fn is_full(&self) -> bool {
        self.taken.load(Relaxed) >= self.capacity
    }

    pub(super) fn enter(&self) -> Place {
        self.taken.fetch_add(1, Relaxed);
        Place(self.taken.clone())
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}
