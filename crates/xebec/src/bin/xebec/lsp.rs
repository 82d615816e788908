//! `xebec lsp`: the language server, on standard input and output.

use std::ffi::OsString;
use std::io::{self, BufReader};
use std::process::ExitCode;

use xebec_lsp::Ending;
use xebec_std::Standard;

use crate::fail;

pub fn run(words: &[OsString]) -> ExitCode {
    // Some editors add `--stdio` to the command of every server.
    if let Some(word) = words.iter().find(|word| *word != "--stdio") {
        return fail(&format!("error: unexpected `{}`\nTry `xebec --help`.\n", word.display()));
    }
    let serve = || xebec_lsp::serve(BufReader::new(io::stdin()), &mut io::stdout(), &Standard);
    match xebec::on_front_end_stack(serve).flatten() {
        Ok(Ending::Orderly) => ExitCode::SUCCESS,
        Ok(Ending::Abrupt) => ExitCode::FAILURE,
        Err(error) => fail(&format!("error: the language server stopped: {error}\n")),
    }
}
