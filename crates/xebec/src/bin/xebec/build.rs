//! `xebec build`: writes a program's bytecode file, whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use xebec::Program;

/// `input` is the file that `program` came from. An error is the text to show.
pub fn write(program: &Program, input: &Path, output: &Path) -> Result<(), String> {
    let refusal = |reason: &str| format!("error: can't write `{}`: {reason}\n", output.display());
    if let Ok(existing) = fs::canonicalize(output) {
        let is_output = |path: &Path| fs::canonicalize(path).is_ok_and(|path| path == existing);
        if program.source_paths().chain([input]).any(is_output) {
            return Err(refusal("it is a source file of the program"));
        }
        if output.extension().is_some_and(|extension| extension == "xcx") {
            return Err(refusal("it is a source file"));
        }
        if !existing.is_file() {
            return Err(refusal("it is not a regular file"));
        }
    }
    let bytes = program.to_bytes().map_err(|error| error.render(false))?;
    replace(output, &bytes).map_err(|error| refusal(&error.to_string()))
}

/// Writes beside `path` and then renames, so that no reader sees half a file.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let draft = path.with_added_extension(format!("{}.tmp", std::process::id()));
    let mut file = File::create_new(&draft)?;
    let written = file.write_all(bytes).and_then(|()| file.sync_all());
    written.and_then(|()| fs::rename(&draft, path)).inspect_err(|_| _ = fs::remove_file(&draft))
}
