//! Compiles small programs and pins what comes out. A right answer doesn't show that an
//! optimisation fired, so most tests compare text; `INSTA_UPDATE=always` rewrites it.

mod bytecode;
mod extensions;
mod identities;
mod limits;
mod optimiser;
mod patterns;
mod scale;

use std::io;
use std::path::{Path, PathBuf};

use xebec_bytecode::{Verified, verify};
use xebec_check::tree::Program;
use xebec_compile::{Options, compile};
use xebec_std::Standard;
use xebec_syntax::SourceMap;

const FULL: Options = Options { inline: true, optimise: true };
const NO_INLINING: Options = Options { inline: false, optimise: true };
const ONLY_INLINING: Options = Options { inline: true, optimise: false };
const PLAIN: Options = Options { inline: false, optimise: false };
const EVERY_WAY: [Options; 4] = [FULL, NO_INLINING, ONLY_INLINING, PLAIN];

struct NoFiles;

impl xebec_check::Files for NoFiles {
    fn canonical(&mut self, _: &Path) -> Option<PathBuf> {
        None
    }

    fn read(&mut self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

fn checked(source: &str) -> Program {
    let mut sources = SourceMap::new();
    let entry = sources.add("main.xcx".into(), source.into());
    let (program, diagnostics) = xebec_check::check(entry, &mut sources, &mut NoFiles, &Standard);
    program.unwrap_or_else(|| panic!("{diagnostics:#?}"))
}

fn verified(program: &Program, options: Options) -> Verified {
    let module = compile(program, &Standard, &options);
    verify(module, &Standard).unwrap_or_else(|error| panic!("{options:?}: {error}"))
}

/// The source and what `list` makes of it, once it has passed the verifier under all options.
fn report(source: &str, list: impl Fn(&Program) -> String) -> String {
    let program = checked(source);
    for options in EVERY_WAY {
        verified(&program, options);
    }
    let lines: Vec<&str> = source.trim().lines().map(str::trim).collect();
    format!("{}\n\n{}", lines.join("\n"), list(&program))
}

/// Declares a test for each program, which compares `$list` of it with a snapshot.
macro_rules! snapshots {
    ($list:expr; $($name:ident($options:expr): $source:literal;)*) => {$(
        #[test]
        fn $name() {
            let text = $crate::report($source, |program| $list(program, $options));
            insta::with_settings!({ omit_expression => true }, { insta::assert_snapshot!(text) });
        }
    )*};
}

use snapshots;
