//! What the code that runs on several threads shares.

use std::num::NonZero;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

pub(crate) static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));

/// Ignores poisoning: no lock is held across a step that could leave its data half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
