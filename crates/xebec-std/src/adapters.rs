//! The iterator adapters. The checker turns each into a loop, so these rows only document them.

use xebec_heap::Builtin;

use crate::row::{concat, count, rows};

const PARTS: &[&[Builtin]] = &[adapters!(Array), adapters!(Set), adapters!(Fiber)];

pub(crate) const ROWS: &[Builtin] = &concat::<{ count(PARTS) }>(PARTS);

macro_rules! adapters {
    ($owner:ident) => {
        rows! {
            impl $owner {
                /// What a function gives for each item: an array, or from a fiber, a lazy fiber.
                map(transform: Function) -> Chosen as Expanded;
                /// The items that pass a test: an array, or from a fiber, a lazy fiber.
                filter(test: Function) -> Chosen as Expanded;
                /// The last total, where `combine(total, item)` gives each from the one before.
                fold(start: Dynamic, combine: Function) -> Chosen as Expanded;
                /// Whether some item passes a test. Stops at the first that does.
                any(test: Function) -> Bool as Expanded;
                /// Whether every item passes a test. Stops at the first that doesn't.
                all(test: Function) -> Bool as Expanded;
                /// The items added up.
                sum() -> Element as Expanded;
                /// At most that many of the first items.
                take(count: Int) -> Chosen as Expanded;
                /// The items after the first so many.
                skip(count: Int) -> Chosen as Expanded;
                /// Each item as a tuple of its index and itself.
                enumerate() -> Chosen as Expanded;
                /// Each item paired with the next of another sequence, until either ends.
                zip(other: Dynamic) -> Chosen as Expanded;
                /// A new array of the items.
                toArray() -> Array(Element) [FRESH] as Expanded;
            }
        }
    };
}

use adapters;
