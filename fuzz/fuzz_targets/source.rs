//! Any text gets diagnostics or bytecode, and the bytecode passes the verifier.

#![no_main]

use std::io;
use std::path::{Path, PathBuf};

use xebec_compile::Options;
use xebec_std::Standard;
use xebec_syntax::SourceMap;

/// What the `xebec` crate gives the front end.
const STACK_BYTES: usize = 256 << 20;

struct NoFiles;

impl xebec_check::Files for NoFiles {
    fn canonical(&mut self, _: &Path) -> Option<PathBuf> {
        None
    }

    fn read(&mut self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

fn compile(text: String) {
    let mut sources = SourceMap::new();
    let entry = sources.add("main.xcx".into(), text);
    let (program, diagnostics) = xebec_check::check(entry, &mut sources, &mut NoFiles, &Standard);
    for diagnostic in diagnostics.iter().take(3) {
        xebec_syntax::render(diagnostic, &sources, false);
    }
    let Some(program) = program else { return };
    for on in [true, false] {
        let options = Options { inline: on, optimise: on };
        let module = xebec_compile::compile(&program, &Standard, &options);
        if let Err(error) = xebec_bytecode::verify(module, &Standard) {
            panic!("{options:?}: {error}");
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(text) = xebec_syntax::decode(bytes) {
        xebec_vm::on_large_stack(STACK_BYTES, || compile(text)).expect("there is room for a stack");
    }
});
