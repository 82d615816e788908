//! Tests of the heap through its public API. Each one also checks that it leaks no object.

mod arrays;
mod console;
mod freeing;
mod hashed;
mod json;
mod native;
mod parcels;
mod records;
mod strings;
mod tables;
mod values;

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use xebec_heap::live_objects;

/// Runs `test`, which must free all that it makes.
fn leak_free(test: impl FnOnce()) {
    let before = live_objects();
    test();
    assert_eq!(live_objects(), before, "objects leaked");
}

/// Runs `test` on a fixed series of `inputs`, and shrinks one that fails or leaks.
fn for_all<S: Strategy>(inputs: S, test: impl Fn(S::Value)) {
    let config =
        Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&inputs, |input| {
        leak_free(|| test(input));
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
