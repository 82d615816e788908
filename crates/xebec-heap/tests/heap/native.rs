use std::io;

use xebec_bytecode::{Effects, Form, Owner, Param, Shape, Signature};
use xebec_heap::{Builtin, Console, Context, Dyn, Raise, Str};

use crate::leak_free;

const fn signature(owner: Owner, params: &'static [Param], result: Shape) -> Signature {
    Signature {
        owner,
        names: &["test"],
        params,
        result,
        form: Form::Call,
        effects: Effects::empty(),
        capability: None,
        intrinsic: None,
        doc: "",
    }
}

const INT: Param = Param { name: "int", shape: Shape::Int };
const REST: Param = Param { name: "rest", shape: Shape::Rest };

fn slice(text: &Str, from: i64, to: i64) -> Result<Str, Raise> {
    text.slice(from, to).ok_or_else(|| Raise::fault(303, "out of range"))
}

fn tally(cx: &mut Context, scale: i64, values: &[Dyn]) {
    *cx.state::<i64>() += scale * values.iter().filter_map(Dyn::as_int).sum::<i64>();
}

static SLICE: Builtin = Builtin::new(signature(Owner::Str, &[INT, INT], Shape::Str), slice);
static TALLY: Builtin = Builtin::new(signature(Owner::Global, &[INT, REST], Shape::Void), tally);

fn context() -> Context {
    Context::new(Console::new(Box::new(io::sink()), Box::new(io::sink()), false), Vec::new())
}

/// # Safety
///
/// `args` fit the signature, and the result is void or counted.
unsafe fn call(builtin: &Builtin, cx: &mut Context, args: &[u64]) -> Result<Dyn, Raise> {
    // SAFETY: as the caller says.
    unsafe {
        let outcome = builtin.native.unwrap()(cx, args.as_ptr(), args.len());
        if outcome.failed == 0 {
            Ok(Dyn::from_raw(outcome.value))
        } else {
            Err(cx.take_raised().unwrap())
        }
    }
}

#[test]
fn arguments_are_borrowed_and_the_result_is_owned() {
    leak_free(|| {
        let text = Str::from("borrowed");
        // SAFETY: the arguments are a string and two ints.
        let slice = |to| unsafe { call(&SLICE, &mut context(), &[text.address() as u64, 1, to]) };
        assert_eq!(slice(4).unwrap().as_str(), Some(&"orr".into()));
        assert_eq!(slice(9).unwrap_err(), Raise::fault(303, "out of range"));
    });
}

#[test]
fn rest_takes_any_number_and_state_lasts() {
    let cx = &mut context();
    for args in [&[5][..], &[10, Dyn::int(1).into_raw(), Dyn::int(2).into_raw()], &[7]] {
        // SAFETY: the arguments are an int and then dynamic values.
        assert!(unsafe { call(&TALLY, cx, args) }.unwrap().is_null());
    }
    assert_eq!(*cx.state::<i64>(), 30);
}

/// In a static, the same assertion stops the build.
#[test]
#[should_panic(expected = "an argument doesn't fit the signature")]
fn a_function_must_fit_its_signature() {
    Builtin::new(signature(Owner::Str, &[INT, REST], Shape::Str), slice);
}
