//! The tests of `serve`, by topic.

mod checking;
mod concurrency;
mod shutdown;
#[cfg(feature = "sqlite")]
mod transactions;
