//! The calling convention of built-ins, and the glue that gives it to a safe Rust function.
//!
//! Arguments are borrowed and the result is owned. A function may take `&mut Context` first and
//! then up to six arguments, and may wrap its result in `Result<_, Raise>`. Any call fails if the
//! thread has been asked to stop, and a row without `FAULTS` may fail for no other reason.
//!
//! | Shape | Argument | Result |
//! |---|---|---|
//! | `Void` | | `()` |
//! | `Int`, `Float`, `Bool`, `Date` | `i64`, `f64`, `bool`, [`Date`] | the same |
//! | `Type` | `Type` | |
//! | `Str`, `Array`, `Map` | `&Str`, `&Array`, `&Map`, or `&Dyn` | the handle |
//! | `Table` | `&TableOrRow` or `&Dyn` | `TableOrRow`, `Table` or `Row` |
//! | `Receiver` | the owner's handle, or `&Dyn` | the owner's handle |
//! | a boxed shape | `&Dyn` | `Dyn`, or any handle |
//! | `Rest` | `&[Dyn]` | |

use std::panic::{AssertUnwindSafe, catch_unwind};

use xebec_bytecode::{Owner, Shape, Signature, Type};

use crate::handle::Handle;
use crate::{
    Array, Context, Date, Dyn, Fiber, JsonArray, JsonObject, Map, Opaque, Raise, Record, Row, Set,
    Str, Table, TableOrRow, raw,
};

/// What a built-in returns, in two machine registers.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Outcome {
    pub value: u64,
    /// 1 if the built-in left a [`Raise`] in the context instead of giving a value, else 0.
    pub failed: u64,
}

/// A built-in's entry. `args` points to `count` words that fit its signature.
pub type Native = unsafe extern "C" fn(cx: *mut Context, args: *const u64, count: usize) -> Outcome;

/// One row of the table of built-ins.
#[derive(Clone, Copy, Debug)]
pub struct Builtin {
    pub signature: Signature,
    /// `None` for a row that is always compiled to other code.
    pub native: Option<Native>,
}

impl Builtin {
    /// A row that calls `function`, a function item or a closure that captures nothing. In a
    /// constant or static, one that disagrees with `signature` fails to compile.
    pub const fn new<F: Function<Marker>, Marker>(signature: Signature, _function: F) -> Builtin {
        check_arguments(&signature, F::ARGUMENTS);
        assert!(
            F::RESULT.gives(signature.result, signature.owner),
            "the function's result doesn't fit the signature"
        );
        Builtin { signature, native: Some(entry::<F, Marker>) }
    }

    /// A row that is always compiled to other code.
    pub const fn without_function(signature: Signature) -> Builtin {
        Builtin { signature, native: None }
    }
}

unsafe extern "C" fn entry<F: Function<Marker>, Marker>(
    cx: *mut Context,
    args: *const u64,
    count: usize,
) -> Outcome {
    const { assert!(size_of::<F>() == 0, "a built-in can't be a pointer or capture anything") };
    // SAFETY: `F` has no bytes and is `Copy`, and `Builtin::new` was given one. It also checked
    // `F` against the signature that the arguments fit.
    unsafe {
        let call = || {
            (*cx).interrupt.check()?;
            std::mem::zeroed::<F>().call(&mut Arguments { cx, next: args, left: count })
        };
        match catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|_| Err(misused(&*cx))) {
            Ok(value) => Outcome { value, failed: 0 },
            Err(raise) => {
                (*cx).raise(raise);
                Outcome { value: 0, failed: 1 }
            }
        }
    }
}

/// What a panic in a built-in becomes. In checked code it is a defect of the built-in.
#[cold]
fn misused(cx: &Context) -> Raise {
    if !cx.distrusts_arguments {
        std::process::abort();
    }
    let message = "invalid bytecode: a built-in was given a value that it can't take".to_owned();
    Raise::Fatal { code: None, message }
}

/// The Rust type of an argument or result, as far as a signature can tell them apart.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub enum Passed {
    Context,
    Void,
    Int,
    Float,
    Bool,
    Date,
    Type,
    Rest,
    Dyn,
    Str,
    Array,
    Set,
    Map,
    Table,
    Fiber,
    Record,
    /// An object that only a boxed shape can stand for.
    Boxed,
}

impl Passed {
    const fn is_exactly(self, shape: Shape, owner: Owner) -> bool {
        match (self, shape) {
            (Passed::Dyn, Shape::Rest) => false,
            (Passed::Dyn, _) => shape.is_boxed(),
            (_, Shape::Receiver) => matches!(
                (self, owner),
                (Passed::Str, Owner::Str)
                    | (Passed::Array, Owner::Array)
                    | (Passed::Map, Owner::Map)
                    | (Passed::Fiber, Owner::Fiber)
                    | (Passed::Record, Owner::Record)
                    | (Passed::Set, Owner::Set | Owner::Runtime(_))
                    | (Passed::Table, Owner::Table | Owner::Runtime(_))
            ),
            pair => matches!(
                pair,
                (Passed::Void, Shape::Void)
                    | (Passed::Int, Shape::Int)
                    | (Passed::Float, Shape::Float)
                    | (Passed::Bool, Shape::Bool)
                    | (Passed::Date, Shape::Date)
                    | (Passed::Type, Shape::Type)
                    | (Passed::Rest, Shape::Rest)
                    | (Passed::Str, Shape::Str)
                    | (Passed::Array, Shape::Array(_))
                    | (Passed::Map, Shape::Map)
                    | (Passed::Table, Shape::Table)
            ),
        }
    }

    /// Whether an argument of `shape` can be read as this. Any pointer is a dynamic word.
    const fn takes(self, shape: Shape, owner: Owner) -> bool {
        let is_pointer = matches!(
            shape,
            Shape::Str | Shape::Array(_) | Shape::Map | Shape::Table | Shape::Receiver
        );
        self.is_exactly(shape, owner) || matches!(self, Passed::Dyn) && is_pointer
    }

    /// Whether this can be a result of `shape`.
    const fn gives(self, shape: Shape, owner: Owner) -> bool {
        use Passed::{Array, Boxed, Fiber, Map, Record, Set, Str, Table};
        let is_pointer = matches!(self, Str | Array | Set | Map | Table | Fiber | Record | Boxed);
        self.is_exactly(shape, owner) || is_pointer && shape.is_boxed()
    }
}

const fn check_arguments(signature: &Signature, mut passed: &[Passed]) {
    if let [Passed::Context, rest @ ..] = passed {
        passed = rest;
    }
    if let Some(receiver) = signature.owner.receiver() {
        let [first, rest @ ..] = passed else { panic!("the function takes no receiver") };
        assert!(first.takes(receiver, signature.owner), "the receiver doesn't fit the signature");
        passed = rest;
    }
    assert!(
        passed.len() == signature.params.len(),
        "the signature has another number of arguments"
    );
    let mut at = 0;
    while at < passed.len() {
        let shape = signature.params[at].shape;
        assert!(passed[at].takes(shape, signature.owner), "an argument doesn't fit the signature");
        at += 1;
        assert!(!matches!(shape, Shape::Rest) || at == passed.len(), "`Rest` must come last");
    }
}

/// The arguments of a call that are still to be read.
#[doc(hidden)]
pub struct Arguments {
    cx: *mut Context,
    next: *const u64,
    left: usize,
}

impl Arguments {
    /// The next `count` words, which must be there.
    #[inline(always)]
    unsafe fn take<'a>(&mut self, count: usize) -> &'a [u64] {
        debug_assert!(count <= self.left);
        if count == 0 {
            // A call with no arguments may pass any pointer.
            return &[];
        }
        // SAFETY: the caller of the built-in lends these words for the call.
        unsafe {
            let words = std::slice::from_raw_parts(self.next, count);
            self.next = self.next.add(count);
            self.left -= count;
            words
        }
    }
}

/// A type that a built-in can take.
#[doc(hidden)]
pub trait Argument {
    const PASSED: Passed;
    /// `Self`, borrowing only for the call.
    type During<'call>;

    /// # Safety
    ///
    /// The next argument has a shape that `PASSED` takes.
    unsafe fn read<'call>(arguments: &mut Arguments) -> Self::During<'call>;
}

/// A type that a built-in can return.
#[doc(hidden)]
pub trait Returned {
    const PASSED: Passed;

    fn into_outcome(self) -> Result<u64, Raise>;
}

/// A Rust function that can be a built-in. `Marker` tells the arities apart.
#[doc(hidden)]
pub trait Function<Marker>: Copy {
    const ARGUMENTS: &'static [Passed];
    const RESULT: Passed;

    /// # Safety
    ///
    /// The arguments have shapes that `ARGUMENTS` take.
    unsafe fn call(self, arguments: &mut Arguments) -> Result<u64, Raise>;
}

macro_rules! arguments {
    ($($ty:ty as $during:ty, $passed:ident: |$from:ident| $read:expr;)*) => {$(
        impl Argument for $ty {
            const PASSED: Passed = Passed::$passed;
            type During<'call> = $during;

            #[inline(always)]
            unsafe fn read<'call>($from: &mut Arguments) -> Self::During<'call> {
                // SAFETY: the argument is there, has this type, and outlives the call.
                unsafe { $read }
            }
        }
    )*};
}

arguments! {
    &mut Context as &'call mut Context, Context: |from| &mut *from.cx;
    i64 as i64, Int: |from| from.take(1)[0] as i64;
    f64 as f64, Float: |from| f64::from_bits(from.take(1)[0]);
    bool as bool, Bool: |from| from.take(1)[0] != 0;
    Date as Date, Date: |from| Date(from.take(1)[0] as i64);
    Type as Type, Type: |from| raw::type_of_word(from.take(1)[0]);
    &Dyn as &'call Dyn, Dyn: |from| Handle::borrow_word(&from.take(1)[0]);
    &Str as &'call Str, Str: |from| Handle::borrow_word(&from.take(1)[0]);
    &Array as &'call Array, Array: |from| Handle::borrow_word(&from.take(1)[0]);
    &Set as &'call Set, Set: |from| Handle::borrow_word(&from.take(1)[0]);
    &Map as &'call Map, Map: |from| Handle::borrow_word(&from.take(1)[0]);
    &Fiber as &'call Fiber, Fiber: |from| Handle::borrow_word(&from.take(1)[0]);
    &TableOrRow as &'call TableOrRow, Table: |from| Handle::borrow_word(&from.take(1)[0]);
    &[Dyn] as &'call [Dyn], Rest: |from| &*(&raw const *from.take(from.left) as *const [Dyn]);
}

macro_rules! results {
    ($($ty:ty, $passed:ident: $word:expr;)*) => {$(
        impl Returned for $ty {
            const PASSED: Passed = Passed::$passed;

            #[inline(always)]
            fn into_outcome(self) -> Result<u64, Raise> {
                Ok($word(self))
            }
        }
    )*};
}

results! {
    (), Void: |()| 0;
    i64, Int: i64::cast_unsigned;
    f64, Float: f64::to_bits;
    bool, Bool: u64::from;
    Date, Date: |date: Date| date.0 as u64;
    Dyn, Dyn: Handle::into_word;
    Str, Str: Handle::into_word;
    Array, Array: Handle::into_word;
    Set, Set: Handle::into_word;
    Map, Map: Handle::into_word;
    Fiber, Fiber: Handle::into_word;
    Record, Record: Handle::into_word;
    Table, Table: Handle::into_word;
    Row, Table: Handle::into_word;
    TableOrRow, Table: Handle::into_word;
    JsonArray, Boxed: Handle::into_word;
    JsonObject, Boxed: Handle::into_word;
    Opaque, Boxed: Handle::into_word;
}

impl<T: Returned> Returned for Result<T, Raise> {
    const PASSED: Passed = T::PASSED;

    #[inline(always)]
    fn into_outcome(self) -> Result<u64, Raise> {
        self?.into_outcome()
    }
}

macro_rules! functions {
    ($(($($argument:ident)*))*) => {$(
        // The first bound infers the argument types; the second keeps their borrows within the call.
        impl<F, R: Returned, $($argument: Argument),*> Function<fn($($argument),*) -> R> for F
        where
            F: Copy + Fn($($argument),*) -> R + for<'call> Fn($($argument::During<'call>),*) -> R,
        {
            const ARGUMENTS: &'static [Passed] = &[$($argument::PASSED),*];
            const RESULT: Passed = R::PASSED;

            #[inline(always)]
            #[allow(non_snake_case, reason = "each value is named after its type")]
            unsafe fn call(self, _arguments: &mut Arguments) -> Result<u64, Raise> {
                #[inline(always)]
                fn apply<R, $($argument),*>(
                    function: impl Fn($($argument),*) -> R,
                    ($($argument,)*): ($($argument,)*),
                ) -> R {
                    function($($argument),*)
                }
                // SAFETY: the caller vouches for the arguments.
                $(let $argument = unsafe { $argument::read(_arguments) };)*
                apply(self, ($($argument,)*)).into_outcome()
            }
        }
    )*};
}

functions! { () (A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E G) (A B C D E G H) }
