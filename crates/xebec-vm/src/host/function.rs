//! A program calls its host.

use std::any::Any;
use std::collections::HashMap;
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock, Mutex};

use xebec_bytecode::{BuiltinId, Effects, Form, Owner, Param, Shape, Signature, Type, effects};
use xebec_heap::{Context, Outcome, Raise, Reader, Registers};

use super::{Callee, Failure};
use crate::runtime::{FAILED, faults, success};
use crate::tiering::lock;
use crate::{Image, Vm};

/// The code of the fatal error that a panic becomes.
pub const PANICKED: u16 = 352;

/// `(vm, closure, args, depth)`, where `depth` calls are free to start.
type Entry = unsafe extern "C" fn(&mut Vm, *const (), *const u64, usize) -> Outcome;

/// A Rust closure as a row of the table of built-ins.
#[derive(Clone)]
pub struct HostFunction {
    row: &'static Signature,
    entry: Entry,
    /// The `Closure<F>` that `entry` was made for.
    closure: Arc<dyn Any + Send + Sync>,
}

struct Closure<F> {
    code: F,
    name: Box<str>,
    params: Box<[Type]>,
    result: [Type; 1],
}

impl HostFunction {
    /// A function called `name`, or `module.name`. `code` reads the arguments and pushes the result.
    /// Only if it `REENTERS` may it call back, at the price of what the optimiser knows around it.
    pub fn new<const REENTERS: bool, F>(name: &str, params: &[Type], result: Type, code: F) -> Self
    where
        F: Fn(Scope, Reader, &mut Registers) -> Result<(), Box<Failure>> + Send + Sync + 'static,
    {
        assert!(params.len() <= Registers::CAPACITY, "`{name}` has too many parameters");
        let closure = Closure { code, name: name.into(), params: params.into(), result: [result] };
        let row = intern(name, params, result, REENTERS);
        HostFunction { row, entry: enter::<REENTERS, F>, closure: Arc::new(closure) }
    }

    pub(super) fn row(&self) -> &'static Signature {
        self.row
    }

    /// What machine code calls, and the closure to give it.
    pub fn entry(&self) -> (Entry, *const ()) {
        (self.entry, Arc::as_ptr(&self.closure).cast())
    }
}

/// Rows last as long as the process, as the types in them do. Equal ones are made once.
fn intern(name: &str, params: &[Type], result: Type, reenters: bool) -> &'static Signature {
    type Key = (String, Vec<Type>, Type, bool);
    static ROWS: LazyLock<Mutex<HashMap<Key, &'static Signature>>> = LazyLock::new(Mutex::default);

    let leak = |text: &str| &*String::from(text).leak();
    let param = |&ty: &Type| Param { name: ty.to_string().leak(), shape: Shape::Exact(ty) };
    let (owner, member) = name.split_once('.').map_or((None, name), |(m, name)| (Some(m), name));
    let callback = if reenters { effects!(WRITES | CALLS | REENTERS) } else { Effects::PURE };
    lock(&ROWS).entry((name.into(), params.into(), result, reenters)).or_insert_with(|| {
        Box::leak(Box::new(Signature {
            owner: owner.map(leak).map_or(Owner::Global, Owner::Module),
            names: vec![leak(member)].leak(),
            params: params.iter().map(param).collect::<Vec<_>>().leak(),
            result: Shape::Exact(result),
            form: Form::Call,
            effects: effects!(IO | READS | FRESH | FAULTS) | callback,
            capability: None,
            intrinsic: None,
            doc: "A function of the host.",
        }))
    })
}

/// # Safety
/// `closure` must be a `Closure<F>`, and `args` its arguments, which no callback can overwrite.
unsafe extern "C" fn enter<const REENTERS: bool, F>(
    vm: &mut Vm,
    closure: *const (),
    args: *const u64,
    depth: usize,
) -> Outcome
where
    F: Fn(Scope, Reader, &mut Registers) -> Result<(), Box<Failure>>,
{
    // SAFETY: the caller vouches for it.
    let closure = unsafe { &*closure.cast::<Closure<F>>() };
    let call = AssertUnwindSafe(|| {
        if vm.is_interrupted() || !vm.context.console.is_flushed() {
            vm.context.interrupt.check().map_err(Failure::new)?;
            // What the host prints must come after what the program has.
            vm.flush_for_host()?;
        }
        // SAFETY: the verifier checked the arguments against the row, which has these types.
        let args = unsafe { Reader::new(args, &closure.params) };
        let mut result = Registers::new(&closure.result);
        (closure.code)(Scope { vm, depth, reenters: REENTERS }, args, &mut result)?;
        assert!(result.fill(&closure.result), "a host function gives its result");
        Ok(result.pop().unwrap_or_default())
    });
    match catch_unwind(call).unwrap_or_else(|panic| Err(panicked(&closure.name, panic))) {
        Ok(value) => success(value),
        Err(failure) => {
            vm.raise_failure(*failure);
            FAILED
        }
    }
}

#[cold]
fn panicked(name: &str, panic: Box<dyn Any + Send>) -> Box<Failure> {
    let text = panic.downcast_ref().copied().or(panic.downcast_ref().map(String::as_str));
    let detail = text.map(|text| format!(": {text}")).unwrap_or_default();
    // A payload may itself panic as it is dropped, and that must not reach the program's frames.
    _ = catch_unwind(AssertUnwindSafe(|| drop(panic))).map_err(std::mem::forget);
    Failure::new(Raise::fatal(PANICKED, format!("the host function `{name}` panicked{detail}")))
}

/// The interpreter's way in.
///
/// # Safety
/// `id` must be a row of the host's, with its `count` arguments at the top of the register stack.
#[inline(never)]
pub(crate) unsafe fn call_gathered(vm: &mut Vm, id: BuiltinId, count: usize) -> Outcome {
    let (entry, closure) = vm.image.host_function(id).expect("the row is the host's").entry();
    // A callback's registers start where the arguments are now.
    let mut args = [MaybeUninit::<u64>::uninit(); Registers::CAPACITY];
    // SAFETY: the caller vouches for the arguments, and the image keeps the closure alive.
    unsafe {
        for (position, arg) in args[..count].iter_mut().enumerate() {
            arg.write(vm.top.add(position).read_volatile());
        }
        entry(vm, closure, args.as_ptr().cast(), vm.depth_left())
    }
}

/// The machine, as a host function that it has called sees it.
pub struct Scope<'vm> {
    vm: &'vm mut Vm,
    depth: usize,
    reenters: bool,
}

impl Scope<'_> {
    #[inline]
    pub fn image(&self) -> &Arc<Image> {
        &self.vm.image
    }

    pub fn context(&mut self) -> &mut Context {
        &mut self.vm.context
    }

    /// False in a task or an HTTP handler, where not every function may run.
    #[inline]
    pub fn can_call(&self) -> bool {
        self.reenters && self.vm.is_session
    }

    /// Calls back. This panics unless [`Scope::can_call`], and as [`Session::call`] does.
    ///
    /// [`Session::call`]: super::Session::call
    #[inline]
    pub fn call<'c>(
        &mut self,
        callee: &'c Callee,
        args: &Registers,
        results: &mut Registers<'c>,
    ) -> Result<(), Box<Failure>> {
        assert!(self.can_call(), "this function can't call back");
        // The host's own frames are of any size.
        if !self.vm.has_native_room(self.depth) {
            faults::too_deep(self.vm);
            return Err(self.vm.take_failure());
        }
        // SAFETY: the stack has room for the depth, the row told the compiler of this call, and
        // every global that an export can reach from here has a value.
        unsafe { self.vm.call_for_host(callee, args, results, self.depth) }
    }
}
