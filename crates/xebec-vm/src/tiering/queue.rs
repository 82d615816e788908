//! Compiling regions, on a background thread unless the run must be repeatable, and publishing
//! their code.

use std::sync::atomic::Ordering::Release;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, Weak};
use std::time::Instant;

use super::stats::{Compilation, Subject};
use super::{Compiled, Compiler, CompilerFactory, Progress, Region, lock};
use crate::Image;

/// Cranelift recurses over some expressions.
const WORKER_STACK_BYTES: usize = 16 << 20;

pub(super) struct Queue {
    factory: CompilerFactory,
    /// Made on first use. It owns all the machine code.
    compiler: Mutex<Option<Result<Box<dyn Compiler>, String>>>,
    /// The way to the background thread, which starts with the first region.
    worker: Mutex<Option<Sender<Region>>>,
    /// The image to compile from. In a session, only the longest has all that a region may name.
    latest: Arc<Mutex<Weak<Image>>>,
}

impl Queue {
    pub(super) fn new(factory: CompilerFactory) -> Queue {
        Queue {
            factory,
            compiler: Mutex::default(),
            worker: Mutex::default(),
            latest: Arc::default(),
        }
    }
}

impl Image {
    pub(crate) fn take_over_compiling(self: &Arc<Self>) {
        *lock(&self.tiering.queue.latest) = Arc::downgrade(self);
    }

    pub(super) fn submit(self: &Arc<Self>, region: Region) {
        let unsent = if self.config.jit_sync { Err(region) } else { self.send(region) };
        let latest = || lock(&self.tiering.queue.latest).upgrade();
        if let Some((region, image)) = unsent.err().and_then(|it| Some((it, latest()?))) {
            image.compile(&region);
        }
    }

    /// Gives the region back if the system has no thread for it.
    fn send(self: &Arc<Self>, region: Region) -> Result<(), Region> {
        let mut worker = lock(&self.tiering.queue.worker);
        if worker.is_none() {
            *worker = self.start_worker();
        }
        match &*worker {
            Some(sender) => sender.send(region).map_err(|unsent| unsent.0),
            None => Err(region),
        }
    }

    fn start_worker(self: &Arc<Self>) -> Option<Sender<Region>> {
        let (sender, regions) = mpsc::channel();
        // The thread ends when the image is dropped, and no one waits for it.
        let latest = self.tiering.queue.latest.clone();
        let work = move || {
            let wanted =
                regions.iter().map_while(|region| Some((lock(&latest).upgrade()?, region)));
            wanted.for_each(|(image, region)| image.compile(&region));
        };
        let thread = std::thread::Builder::new().name("xebec-jit".into());
        thread.stack_size(WORKER_STACK_BYTES).spawn(work).ok().map(|_| sender)
    }

    fn compile(&self, region: &Region) {
        let mut compiler = lock(&self.tiering.queue.compiler);
        let compiler = compiler.get_or_insert_with(self.tiering.queue.factory);
        let started = Instant::now();
        let outcome = match compiler {
            Ok(compiler) => compiler.compile(self, region),
            Err(reason) => Err(reason.clone()),
        };
        let time = started.elapsed();

        // The lock is held while the code is published, so no one asks for it a second time.
        let mut profile = self.tiering.profile();
        outcome.iter().for_each(|compiled| self.publish(region, compiled));
        let (subject, progress) = match region {
            Region::Function(id) => {
                (Subject::Function(*id), &mut profile.functions.entry(*id).or_default().progress)
            }
            Region::Trace(trace) => (
                Subject::Trace { id: trace.id, instructions: trace.seen.len() },
                &mut profile.loops.entry(trace.id).or_default().progress,
            ),
        };
        *progress = match (region, &outcome) {
            (_, Err(_)) => Progress::Failed,
            (Region::Function(_), Ok(_)) => Progress::Busy,
            (Region::Trace(_), Ok(_)) => Progress::Idle,
        };
        if let (true, Ok(compiled)) = (self.config.perf_map, &outcome) {
            self.add_to_perf_map(subject, compiled);
        }
        let code = outcome.map(|compiled| (compiled.bytes, compiled.loops));
        profile.log.push(Compilation { subject, time, code });
    }

    fn publish(&self, region: &Region, compiled: &Compiled) {
        match region {
            Region::Function(id) => {
                let slot = self.slot(*id);
                slot.native.store(compiled.code.cast_mut(), Release);
                slot.entry.store(compiled.entry.cast_mut(), Release);
            }
            Region::Trace(trace) => {
                self.tables.loops[trace.id as usize]
                    .trace
                    .store(compiled.entry.cast_mut(), Release);
            }
        }
    }
}
