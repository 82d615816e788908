//! Any bytecode file is refused, or runs without a crash. The header is made afresh, so that
//! mutations get past the checksum.

#![no_main]

use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{io, thread};

use xebec_bytecode::{BuiltinId, Effects, Helper, Owner, file};
use xebec_heap::{Console, Context, Native, Raise};
use xebec_std::Standard;
use xebec_vm::{Config, Image, JitMode, Machine};

const HEADER_BYTES: usize = 24;
const STACK_BYTES: usize = 256 << 20;
const TIME_LIMIT: Duration = Duration::from_millis(10);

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
    let context =
        Context::new(Console::new(Box::new(io::sink()), Box::new(io::sink()), false), Vec::new());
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
        // Counting the turns of loops keeps them polling for the time limit. None gets hot.
        let (jit, threshold) = (JitMode::Trace, Some(u32::MAX));
        let config = Config { jit, threshold, max_depth: 200, ..Config::default() };
        let no_compiler = || Err("no JIT".to_owned());
        run(Image::new(module, Arc::new(sources), &Standard, harmless_native, &config, no_compiler));
    }
);
