//! What the library does around each entry of an interactive session, and about Ctrl-C there.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{io, thread};

use rustix::stdio::stdin;
use rustix::termios::{OptionalActions, Termios, tcgetattr, tcsetattr};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::{Handle, Signals};
use signal_hook::{SigId, flag, low_level};
use xebec_heap::last_resort::{INTERRUPTED_STATUS, leave_signals_to_host};
use xebec_heap::{Context, Interrupt, Raise};

use crate::database::transaction::{self, Frame};
use crate::tasks::Thread;
use crate::time_limit::Deadline;
use crate::{limit_time, restore_terminal};

/// How long an entry has to heed a Ctrl-C before another ends the process.
const PATIENCE: Duration = Duration::from_secs(2);

/// An entry that is running: where its tasks and transactions start.
pub struct Running {
    threads: u64,
    frame: Frame,
}

impl Running {
    pub fn begin(cx: &mut Context, time_limit: Option<Duration>) -> io::Result<Running> {
        time_limit.map(|limit| limit_time(cx, limit)).transpose()?;
        Ok(Running {
            threads: Thread::current(cx).begin_entry(),
            frame: transaction::enter_frame(),
        })
    }

    /// An entry that `failed` takes its tasks and transactions with it. Those of any other go on.
    pub fn end(self, cx: &mut Context, failed: bool) {
        *Deadline::of(cx) = None;
        transaction::leave_entry(cx, self.frame, failed);
        restore_terminal();
        if failed {
            Thread::current(cx).cancel_since(self.threads);
            cx.interrupt.withdraw();
        }
    }
}

/// While this lives, SIGINT cancels the code that runs and leaves the process alone.
pub struct CtrlC {
    signals: Handle,
    /// Set in the signal handler itself, and cleared once the interrupt has been requested.
    is_under_way: Arc<AtomicBool>,
    setter: SigId,
}

impl CtrlC {
    pub fn catch(interrupt: Arc<Interrupt>) -> io::Result<CtrlC> {
        let is_under_way = Arc::<AtomicBool>::default();
        let setter = flag::register(SIGINT, is_under_way.clone())?;
        // A server takes SIGTERM for good, though here the process outlives it.
        let signals = Signals::new([SIGINT, SIGTERM])?;
        let ctrl_c =
            CtrlC { signals: signals.handle(), is_under_way: is_under_way.clone(), setter };
        let (thread, cooked) = (thread::Builder::new().name("ctrl-c".into()), tcgetattr(stdin()));
        thread.spawn(move || watch(signals, &interrupt, &is_under_way, cooked.ok()))?;
        leave_signals_to_host();
        Ok(ctrl_c)
    }

    /// Waits until any Ctrl-C so far has become an interrupt. A server may have heeded it sooner.
    pub fn settle(&self) {
        let start = Instant::now();
        while self.is_under_way.load(SeqCst) && start.elapsed() < PATIENCE {
            thread::yield_now();
        }
    }
}

fn watch(
    mut signals: Signals,
    interrupt: &Interrupt,
    is_under_way: &AtomicBool,
    cooked: Option<Termios>,
) {
    let mut asked = Instant::now();
    for signal in signals.forever() {
        let is_ignored = interrupt.check() == Err(Raise::Cancelled);
        if signal == SIGTERM || is_ignored && asked.elapsed() > PATIENCE {
            restore_terminal();
            cooked.iter().for_each(|it| _ = tcsetattr(stdin(), OptionalActions::Now, it));
            end_process(signal);
        } else if !is_ignored {
            asked = Instant::now();
            interrupt.request(Raise::Cancelled);
        }
        is_under_way.store(false, SeqCst);
    }
}

fn end_process(signal: i32) {
    if signal == SIGINT {
        low_level::exit(INTERRUPTED_STATUS);
    }
    _ = low_level::emulate_default_handler(signal);
}

impl Drop for CtrlC {
    fn drop(&mut self) {
        low_level::unregister(self.setter);
        self.signals.close();
    }
}
