//! XCX calls Rust: the glue that makes a closure a row of the table of built-ins.

use std::fmt::{self, Display};

use xebec_bytecode::Type;
use xebec_heap::{Reader, Registers};
use xebec_vm::host::{self as vm, Callee, Scope};

use super::error::failure_of;
use super::function::{Sealed, exchange};
use super::value::{Converted, text_of};
use super::{Arguments, CallResult, CallTarget, Error, FromXcx, ToXcx, instance};

/// A closure or function that [`Engine::register`](super::Engine::register) takes.
///
/// It may take a `&mut` [`Caller`] first, and then up to eight arguments that are [`FromXcx`] or
/// `&str`. It returns `()`, something that is [`ToXcx`], or a `Result` of either with any error that
/// can be displayed. An error becomes the fault R350, which the script can catch, and a panic the
/// fatal R352.
///
/// It is `Fn + Send + Sync` because every instance, task and HTTP handler may call it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` can't be a host function",
    note = "it must be `Fn + Send + Sync + 'static`, with the type of each parameter written out"
)]
pub trait HostFunction<Signature> {
    #[doc(hidden)]
    fn into_row(self, name: &str) -> vm::HostFunction;
}

/// The instance that has called a host function.
///
/// Taking one lets the function call back, so the optimiser must assume that it changes anything.
///
/// ```
/// use xebec::{Caller, Engine, Error, Streams};
///
/// let mut engine = Engine::default();
/// engine.register("twice", |caller: &mut Caller, name: &str, x: i64| -> Result<i64, Error> {
///     *caller.data::<u32>().get_or_insert(0) += 1;
///     let once: i64 = caller.call(name, (x,))?;
///     caller.call(name, (once,))
/// })?;
///
/// let source = r#"func triple(i: x -> i) { return 3 * x; } assert(twice("triple", 2) == 18);"#;
/// let mut instance = engine.compile("main.xcx", source)?.start(Streams::standard())?;
/// assert_eq!(*instance.data::<u32>(), Some(1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Caller<'a>(Scope<'a>);

impl Caller<'_> {
    /// Looks up a function of the script and calls it, within the limits of the call that is under
    /// way. An error that the host function passes on keeps its kind, code and backtrace.
    ///
    /// This fails in a task or an HTTP handler, which has only some of the globals.
    pub fn call<R: CallResult>(&mut self, name: &str, args: impl Arguments) -> Result<R, Error> {
        let script = instance::script_of(self.0.context()).as_ref().ok_or_else(off_thread)?;
        script.function(name)?.call(self, args)
    }

    /// The place that [`Instance::data`](super::Instance::data) gives. A task or an HTTP handler
    /// doesn't see the instance's, but an empty one.
    pub fn data<T: 'static>(&mut self) -> &mut Option<T> {
        instance::data(self.0.context())
    }
}

#[cold]
fn off_thread() -> Error {
    Error::usage("a host function can't call the script from a task or an HTTP handler")
}

impl Sealed for Caller<'_> {}

impl CallTarget for Caller<'_> {
    #[inline(always)]
    fn invoke<R: CallResult>(&mut self, callee: &Callee, args: impl Arguments) -> Result<R, Error> {
        if !callee.is_of(self.0.image()) {
            return Err(Error::foreign_function());
        }
        if !self.0.can_call() {
            return Err(off_thread());
        }
        exchange(callee, args, |args, out| self.0.call(callee, args, out)).map_err(Error::passing)
    }
}

impl fmt::Debug for Caller<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caller").finish_non_exhaustive()
    }
}

/// A type that a host function can take.
pub trait Parameter {
    /// `Self`, borrowing only for the call.
    type During<'call>;

    fn ty() -> Type;

    fn read<'call>(args: &mut Reader<'call>) -> Converted<Self::During<'call>>;
}

impl<T: FromXcx> Parameter for T {
    type During<'call> = T;

    fn ty() -> Type {
        T::ty()
    }

    #[inline(always)]
    fn read<'call>(args: &mut Reader<'call>) -> Converted<T> {
        T::read_from(args)
    }
}

impl Parameter for &str {
    type During<'call> = &'call str;

    fn ty() -> Type {
        Type::STR
    }

    #[inline(always)]
    fn read<'call>(args: &mut Reader<'call>) -> Converted<&'call str> {
        text_of(args.string())
    }
}

/// A type that a host function can return.
pub trait Returned {
    fn ty() -> Type;

    fn give(self, result: &mut Registers) -> Converted<()>;
}

impl<T: ToXcx> Returned for T {
    fn ty() -> Type {
        T::ty()
    }

    #[inline(always)]
    fn give(self, result: &mut Registers) -> Converted<()> {
        self.push_to(result)
    }
}

impl Returned for () {
    fn ty() -> Type {
        Type::VOID
    }

    #[inline(always)]
    fn give(self, result: &mut Registers) -> Converted<()> {
        result.push_void();
        Ok(())
    }
}

impl<T: Returned, E: Display + 'static> Returned for Result<T, E> {
    fn ty() -> Type {
        T::ty()
    }

    #[inline(always)]
    fn give(self, result: &mut Registers) -> Converted<()> {
        self.map_err(failure_of)?.give(result)
    }
}

// In each, the first bound infers the parameters, and the second keeps their borrows within the call.
macro_rules! host_functions {
    ($(($($param:ident)*))*) => {$(
        impl<F, R: Returned, $($param: Parameter),*> HostFunction<fn($($param),*) -> R> for F
        where
            F: Fn($($param),*) -> R + for<'call> Fn($($param::During<'call>),*) -> R,
            F: Send + Sync + 'static,
        {
            fn into_row(self, name: &str) -> vm::HostFunction {
                #[inline(always)]
                #[allow(non_snake_case, reason = "each value is named after its type")]
                fn apply<R, $($param),*>(
                    function: &impl Fn($($param),*) -> R,
                    ($($param,)*): ($($param,)*),
                ) -> R {
                    function($($param),*)
                }
                let params = [$($param::ty()),*];
                vm::HostFunction::new::<false, _>(name, &params, R::ty(), move |_, mut _args, out| {
                    apply(&self, ($($param::read(&mut _args)?,)*)).give(out)
                })
            }
        }

        impl<F, R: Returned, $($param: Parameter),*>
            HostFunction<(Caller<'static>, fn($($param),*) -> R)> for F
        where
            F: Fn(&mut Caller, $($param),*) -> R,
            F: for<'call> Fn(&mut Caller, $($param::During<'call>),*) -> R,
            F: Send + Sync + 'static,
        {
            fn into_row(self, name: &str) -> vm::HostFunction {
                #[inline(always)]
                #[allow(non_snake_case, reason = "each value is named after its type")]
                fn apply<R, $($param),*>(
                    function: &impl Fn(&mut Caller, $($param),*) -> R,
                    scope: Scope,
                    ($($param,)*): ($($param,)*),
                ) -> R {
                    function(&mut Caller(scope), $($param),*)
                }
                let params = [$($param::ty()),*];
                vm::HostFunction::new::<true, _>(name, &params, R::ty(), move |scope, mut _args, out| {
                    apply(&self, scope, ($($param::read(&mut _args)?,)*)).give(out)
                })
            }
        }
    )*};
}

host_functions! {
    () (A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E G) (A B C D E G H) (A B C D E G H I)
}
