//! What structs, enums, options and results have besides a text form, equality and JSON.

use xebec_bytecode::Type;
use xebec_heap::{Builtin, Dyn, Raise, Record, Str};

use crate::row::rows;

const NO_VALUE: u16 = 110;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Record {
        /// A deep copy. Functions, fibers, tasks, channels and databases in it stay the same ones.
        clone() -> Receiver [READS | FRESH] = clone;
    }
    impl Option {
        /// Whether there is a value.
        isSome() -> Bool as Expanded;
        /// Whether there is no value.
        isNone() -> Bool as Expanded;
        /// The value, which must be there.
        unwrap() -> Element [FAULTS] as Expanded;
        /// The value, or else the fallback.
        unwrapOr(fallback: Element) -> Element as Expanded;
    }
    impl Result {
        /// Whether there is a value.
        isOk() -> Bool as Expanded;
        /// Whether there is an error.
        isErr() -> Bool as Expanded;
        /// The value, which must be there.
        unwrap() -> Element [FAULTS] as Expanded;
        /// The value, or else the fallback.
        unwrapOr(fallback: Element) -> Element as Expanded;
    }
    impl Runtime {
        /// An option as a dynamic value.
        OptionAsRecord(option: Dynamic, ty: Type) -> Dynamic
            = |option: &Dyn, ty: Type| Record::of_option(option.clone(), ty);
        /// A dynamic value that is an option, as a register holds it.
        OptionFromRecord(record: Dynamic) -> Chosen
            = |record: &Dyn| Record::from_dyn(record).map(Record::to_option).unwrap_or_default();
        /// The fault of an `unwrap` that finds no value.
        UnwrapFailed(message: Str) -> Void [FAULTS]
            = |message: &Str| Err::<(), _>(Raise::fault(NO_VALUE, message.to_string()));
    }
};

fn clone(record: &Dyn) -> Record {
    Record::from_dyn(&record.deep_clone()).expect("the receiver is a record").clone()
}

#[cfg(test)]
mod tests;
