//! How a run of a harnessed program learns which test is wanted, and says that it got through it.

use std::cell::Cell;
use std::rc::Rc;

use xebec_heap::{Builtin, Context};

use crate::row::rows;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Runtime {
        /// The number of the test to run.
        ChosenTest() -> Int [IO] = |cx: &mut Context| cx.state::<ChosenTest>().number;
        /// Notes that the test has returned.
        TestEnded() -> Void [IO] = test_ended;
    }
};

/// The test of one run.
#[derive(Clone, Default)]
pub struct ChosenTest {
    number: i64,
    has_ended: Rc<Cell<bool>>,
}

impl ChosenTest {
    pub fn new(number: u32) -> ChosenTest {
        ChosenTest { number: number.into(), has_ended: Rc::default() }
    }

    /// Makes this the test of the run that `cx` is about to begin.
    pub fn choose(&self, cx: &mut Context) {
        *cx.state() = self.clone();
    }

    /// The exit status can't tell: `halt.error` and `.terminal !exit` leave it at 0.
    pub fn has_ended(&self) -> bool {
        self.has_ended.get()
    }
}

fn test_ended(cx: &mut Context) {
    cx.state::<ChosenTest>().has_ended.set(true);
    // A server's background tasks never end, so they are cancelled as after a failure.
    cx.on_finish(|cx, _| cx.finish(false));
}
