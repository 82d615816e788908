//! Rust calls XCX.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use xebec_bytecode::{Type, TypeKind};
use xebec_heap::{Reader, Registers};
use xebec_vm::host::Callee;

use super::script::Export;
use super::value::Converted;
use super::{Error, FromXcx, ToXcx};

/// A function of a [`Script`](super::Script), whose types were checked when it was looked up. `A` is
/// the tuple of its arguments and `R` its result.
///
/// ```
/// # use xebec::{Engine, Function, Streams};
/// let source = r#"func repeat(s: text, i: times -> array:s) { return [text, s(times)]; }"#;
/// let script = Engine::default().compile("main.xcx", source)?;
/// let repeat: Function<(&str, i64), Vec<String>> = script.function("repeat")?;
/// assert!(script.function::<(&str,), Vec<String>>("repeat").is_err());
///
/// let mut instance = script.start(Streams::standard())?;
/// assert_eq!(repeat.call(&mut instance, ("ho", 3))?, ["ho", "3"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Function<A, R> {
    callee: Arc<Callee>,
    /// Covariant in `A`, so that a handle for `&'static str` takes any `&str`.
    types: PhantomData<fn() -> (A, R)>,
}

impl<A: Arguments, R: CallResult> Function<A, R> {
    pub(super) fn new(name: &str, export: &Export) -> Result<Self, Error> {
        let (params, result) = (A::types(), R::ty());
        let params = params.as_ref();
        let takes = |(&declared, &given): (&Type, &Type)| {
            declared == Type::DYNAMIC || fits(declared, given)
        };
        let takes_all =
            params.len() == export.params.len() && export.params.iter().zip(params).all(takes);
        if !takes_all || (result != Type::VOID && !fits(export.result, result)) {
            let declared = Type::function(export.params.clone(), export.result);
            let asked = Type::function(params, result);
            return Err(Error::usage(format!("`{name}` is a `{declared}`, not a `{asked}`")));
        }
        let too_wide = || {
            let most = Registers::CAPACITY;
            Error::usage(format!("`{name}` takes or gives more than {most} values"))
        };
        Ok(Function { callee: export.callee.clone().ok_or_else(too_wide)?, types: PhantomData })
    }

    /// Calls the function in an [`Instance`](super::Instance) of its script, or back into one through
    /// a [`Caller`](super::Caller).
    #[inline]
    pub fn call(&self, target: &mut impl CallTarget, args: A) -> Result<R, Error> {
        target.invoke(&self.callee, args)
    }
}

/// Copies `args` in, has `call` made, and copies its result out.
#[inline(always)]
pub(super) fn exchange<'c, R: CallResult>(
    callee: &'c Callee,
    args: impl Arguments,
    call: impl FnOnce(&Registers, &mut Registers<'c>) -> Converted<()>,
) -> Converted<R> {
    let (mut registers, mut results) = (callee.arguments(), callee.results());
    args.push(&mut registers)?;
    call(&registers, &mut results)?;
    R::read(&mut results.reader())
}

/// Whether a Rust value of type `rust` can stand where the script has `declared`.
fn fits(declared: Type, rust: Type) -> bool {
    declared == rust || (declared == Type::OPEN_MAP && matches!(rust.kind(), TypeKind::Map(..)))
}

impl<A, R> Clone for Function<A, R> {
    fn clone(&self) -> Self {
        Function { callee: self.callee.clone(), types: PhantomData }
    }
}

impl<A, R> fmt::Debug for Function<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(std::any::type_name::<Self>())
    }
}

pub trait Sealed {}

/// Where a [`Function`] can be called: an [`Instance`](super::Instance) or a [`Caller`](super::Caller).
pub trait CallTarget: Sealed {
    #[doc(hidden)]
    fn invoke<R: CallResult>(&mut self, callee: &Callee, args: impl Arguments) -> Result<R, Error>;
}

/// The arguments of a call: a tuple of up to eight values that are [`ToXcx`].
#[diagnostic::on_unimplemented(note = "arguments are a tuple: `()`, `(a,)`, `(a, b)` and so on")]
pub trait Arguments: Sealed {
    #[doc(hidden)]
    fn types() -> impl AsRef<[Type]>;

    #[doc(hidden)]
    fn push(&self, registers: &mut Registers) -> Converted<()>;
}

macro_rules! arguments {
    ($(($($part:ident $at:tt)*))*) => {$(
        impl<$($part),*> Sealed for ($($part,)*) {}

        impl<$($part: ToXcx),*> Arguments for ($($part,)*) {
            fn types() -> impl AsRef<[Type]> {
                [$($part::ty()),*]
            }

            #[inline(always)]
            fn push(&self, _registers: &mut Registers) -> Converted<()> {
                $(self.$at.push_to(_registers)?;)*
                Ok(())
            }
        }
    )*};
}

arguments! {
    () (A 0) (A 0 B 1) (A 0 B 1 C 2) (A 0 B 1 C 2 D 3) (A 0 B 1 C 2 D 3 E 4)
    (A 0 B 1 C 2 D 3 E 4 F 5) (A 0 B 1 C 2 D 3 E 4 F 5 G 6) (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7)
}

/// The result of a call: anything that is [`FromXcx`], or `()` to ignore whatever it gives.
pub trait CallResult: Sized {
    #[doc(hidden)]
    fn ty() -> Type;

    #[doc(hidden)]
    fn read(results: &mut Reader) -> Converted<Self>;
}

impl<T: FromXcx> CallResult for T {
    fn ty() -> Type {
        T::ty()
    }

    #[inline(always)]
    fn read(results: &mut Reader) -> Converted<T> {
        T::read_from(results)
    }
}

impl CallResult for () {
    fn ty() -> Type {
        Type::VOID
    }

    #[inline(always)]
    fn read(_: &mut Reader) -> Converted<()> {
        Ok(())
    }
}
