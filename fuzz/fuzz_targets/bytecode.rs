//! Any bytecode file is refused, or runs without a crash in the tier that its length chooses.
//! The header is made afresh, so that
//! mutations get past the checksum.

#![no_main]

use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{io, thread};

use xebec_bytecode::{BuiltinId, Effects, Helper, Owner, file};
use xebec_heap::{Console, Context, MemoryLimit, Native, Raise};
use xebec_std::Standard;
use xebec_vm::{Config, Image, JitMode, Machine};

const HEADER_BYTES: usize = 24;
const STACK_BYTES: usize = 256 << 20;
const TIME_LIMIT: Duration = Duration::from_millis(10);
const MEMORY_LIMIT_MIB: usize = 64;
const TIERS: [JitMode; 3] = [JitMode::Off, JitMode::Trace, JitMode::Method];

/// Nothing that reaches outside the process has any code, and printing goes nowhere.
fn harmless_native(id: BuiltinId) -> Option<Native> {
    let row = xebec_std::builtin(id);
    let signature = row.signature;
    let stays_inside = !signature.effects.intersects(Effects::IO | Effects::CALLS)
        && signature.capability.is_none()
        && signature.owner != Owner::Database;
    row.native.filter(|_| stays_inside || signature.owner == Owner::Runtime(Helper::Print))
}

fn run(image: Arc<Image>) {
    let mut context =
        Context::new(Console::new(Box::new(io::sink()), Box::new(io::sink()), false), Vec::new());
    context.limit_memory(MemoryLimit::mebibytes(MEMORY_LIMIT_MIB));
    let interrupt = context.interrupt.clone();
    let Ok(mut machine) = Machine::new(image, context) else { return };
    let (running, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            let _ = ended.recv_timeout(TIME_LIMIT);
            interrupt.request(Raise::Exit(0));
        });
        machine.run();
        drop(running);
    });
}

libfuzzer_sys::fuzz_target!(
    // libFuzzer's hook aborts even for the panics that a misused built-in turns into a fault.
    init: drop(std::panic::take_hook()),
    |bytes: &[u8]| {
        let sealed = file::seal(bytes.get(HEADER_BYTES..).unwrap_or_default());
        let loaded = xebec_vm::on_large_stack(STACK_BYTES, || file::read(&sealed, &Standard));
        let Ok((module, sources)) = loaded.expect("there is room for a stack") else { return };
        xebec_bytecode::disassemble(&module, &Standard);
        let (jit, threshold) = (TIERS[bytes.len() % TIERS.len()], Some(2));
        let config = Config { jit, threshold, jit_sync: true, interruptible: true, max_depth: 200, ..Config::default() };
        run(Image::new(module, Arc::new(sources), &Standard, harmless_native, &config, xebec_jit::compiler));
    }
);
