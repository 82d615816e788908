//! Where a program spends its time.
//!
//! While profiling, the interpreter and machine code alike keep the address of the current
//! instruction in their machine's position. A thread looks at each position once a millisecond.

use std::collections::HashMap;
use std::fmt::Write;
use std::hash::Hash;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use xebec_syntax::Span;

use crate::tiering::lock;
use crate::{Image, Vm};

const INTERVAL: Duration = Duration::from_millis(1);

/// How many functions, and how many lines, a report lists.
const LISTED: usize = 10;

/// How many characters of a source line it shows.
const SHOWN_CHARS: usize = 70;

/// The address of the instruction that a machine is at, or 0 while it runs nothing.
pub(crate) type Position = Arc<AtomicUsize>;

#[derive(Default)]
pub(crate) struct Profiler(Mutex<Samples>);

#[derive(Default)]
struct Samples {
    positions: Vec<Weak<AtomicUsize>>,
    by_address: HashMap<usize, u64>,
}

impl Profiler {
    /// Starts the thread, which ends when the profiler is dropped.
    pub(crate) fn start() -> Option<Arc<Profiler>> {
        let profiler = Arc::new(Profiler::default());
        let watched = Arc::downgrade(&profiler);
        let work = move || {
            while watched.upgrade().inspect(|profiler| profiler.sample()).is_some() {
                std::thread::sleep(INTERVAL);
            }
        };
        std::thread::Builder::new().name("xebec-profiler".into()).spawn(work).ok().map(|_| profiler)
    }

    /// A position for a new machine.
    pub(crate) fn watch(&self) -> Position {
        let position = Position::default();
        lock(&self.0).positions.push(Arc::downgrade(&position));
        position
    }

    fn sample(&self) {
        let Samples { positions, by_address } = &mut *lock(&self.0);
        positions.retain(|position| {
            let address = position.upgrade().map(|position| position.load(Relaxed));
            address.filter(|&at| at != 0).inspect(|&at| *by_address.entry(at).or_default() += 1);
            address.is_some()
        });
    }
}

impl Vm {
    #[inline(always)]
    pub(crate) fn note_position(&self, pc: *const u32) {
        if let Some(position) = &self.position {
            position.store(pc.addr(), Relaxed);
        }
    }
}

impl Image {
    /// The functions and lines that have taken the most time, not counting what they call. Empty
    /// unless the image was loaded for profiling.
    pub fn profile(&self) -> String {
        let Some(profiler) = &self.profiler else { return String::new() };
        let places = |(&address, &count): (&usize, &u64)| {
            let (id, pc) = self.locate(address as *const u32);
            (self.source_of(id, self.function(id).location_at(pc)), count)
        };
        let samples: Vec<_> = lock(&profiler.0).by_address.iter().map(places).collect();
        let total: u64 = samples.iter().map(|(_, count)| count).sum();
        let share = |count: u64| 100.0 * count as f64 / total as f64;

        let mut text =
            format!("profile: {total} samples, about one a millisecond\nhottest functions:\n");
        for (id, count) in hottest(samples.iter().map(|&((function, _), count)| (function, count)))
        {
            let place = self.sources.place(self.function(id).span);
            let _ = writeln!(text, "{:>6.1}%  {} ({place})", share(count), self.function_name(id));
        }
        text += "hottest lines:\n";
        let line_of = |span: Span| (span.file, self.sources.position(span).line);
        for ((file, line), count) in
            hottest(samples.iter().map(|&((_, span), count)| (line_of(span), count)))
        {
            let source = self.sources.line_text(file, line).trim().chars().take(SHOWN_CHARS);
            let (name, source) = (self.sources.name(file), source.collect::<String>());
            let _ = writeln!(text, "{:>6.1}%  {name}:{line}  {source}", share(count));
        }
        text
    }
}

fn hottest<K: Copy + Hash + Ord>(samples: impl Iterator<Item = (K, u64)>) -> Vec<(K, u64)> {
    let mut totals: HashMap<K, u64> = HashMap::new();
    samples.for_each(|(key, count)| *totals.entry(key).or_default() += count);
    let mut totals: Vec<_> = totals.into_iter().collect();
    totals.sort_by_key(|&(key, count)| (std::cmp::Reverse(count), key));
    totals.truncate(LISTED);
    totals
}
