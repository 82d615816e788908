//! How the rows of the table of built-ins are written and put together.

use xebec_bytecode::{Effects, Form, Owner, Shape, Signature};
use xebec_heap::Builtin;

/// Declares rows, grouped by owner, as a `&[Builtin]`.
///
/// ```text
/// rows! {
///     impl Str {
///         /// The line for the reference.
///         charAt | char(index: Int) -> Str [FAULTS] inline StrCharAt = char_at;
///     }
///     impl "env" {
///         /// A module is named in quotes.
///         args() -> Array(Str) [FRESH] as Property needs Env = args;
///     }
///     impl Runtime {
///         /// These rows are named after their `Helper`.
///         StrHas(text: Str, part: Str) -> Bool = has;
///     }
/// }
/// ```
///
/// After the result come, each only if it applies: the effects, `as` a [`Form`], `needs` a
/// capability, `inline` an intrinsic, and `=` the function. One that doesn't fit the shapes fails
/// to compile.
macro_rules! rows {
    ($(impl $owner:tt {$(
        $(#[doc = $doc:literal])+
        $name:ident $(| $alias:ident)* ($($param:ident: $shape:ident $(($of:ident))?),*)
        -> $result:ident $(($result_of:ident))?
        $([$($effect:ident)|+])?
        $(as $form:ident)?
        $(needs $capability:ident)?
        $(inline $intrinsic:ident $(($constant:expr))?)?
        $(= $function:expr)?;
    )*})*) => {{
        use ::xebec_bytecode as code;
        &[$($($crate::row::rows!(@builtin code::Signature {
            owner: $crate::row::rows!(@owner $owner $name),
            names: &[stringify!($name) $(, stringify!($alias))*],
            params: &[$(code::Param {
                name: stringify!($param),
                shape: code::Shape::$shape $((&code::Shape::$of))?,
            }),*],
            result: code::Shape::$result $((&code::Shape::$result_of))?,
            doc: concat!($($doc),+).trim_ascii_start(),
            $(effects: code::effects!($($effect)|+),)?
            $(form: code::Form::$form,)?
            $(capability: Some(code::Capability::$capability),)?
            $(intrinsic: Some(code::Intrinsic::$intrinsic $(($constant))?),)?
            ..$crate::row::PLAIN
        } $(, $function)?),)*)*]
    }};
    (@owner Runtime $helper:ident) => {
        ::xebec_bytecode::Owner::Runtime(::xebec_bytecode::Helper::$helper)
    };
    (@owner $module:literal $name:ident) => { ::xebec_bytecode::Owner::Module($module) };
    (@owner $owner:ident $name:ident) => { ::xebec_bytecode::Owner::$owner };
    (@builtin $signature:expr) => { ::xebec_heap::Builtin::without_function($signature) };
    (@builtin $signature:expr, $function:expr) => {
        ::xebec_heap::Builtin::new($signature, $function)
    };
}

pub(crate) use rows;

/// What a row has where it says nothing.
pub(crate) const PLAIN: Signature = Signature {
    owner: Owner::Global,
    names: &[],
    params: &[],
    result: Shape::Void,
    form: Form::Call,
    effects: Effects::PURE,
    capability: None,
    intrinsic: None,
    doc: "",
};

/// How many rows `topics` have in all.
pub(crate) const fn count(topics: &[&[Builtin]]) -> usize {
    match topics {
        [] => 0,
        [first, rest @ ..] => first.len() + count(rest),
    }
}

/// The rows of `topics`, one topic after another. `N` is their [`count`].
pub(crate) const fn concat<const N: usize>(mut topics: &[&[Builtin]]) -> [Builtin; N] {
    let mut table = [Builtin::without_function(PLAIN); N];
    let mut unfilled = table.as_mut_slice();
    while let [topic, later @ ..] = topics {
        let (place, rest) = unfilled.split_at_mut(topic.len());
        place.copy_from_slice(topic);
        (unfilled, topics) = (rest, later);
    }
    assert!(unfilled.is_empty());
    table
}
