//! The REPL on a terminal: prompts, line editing, completion and history.

use std::env;
use std::fs;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow::Break;
use std::path::PathBuf;

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::Validator;
use rustyline::{Behavior, CompletionType, Config, Context, Editor, Helper};

use super::{COMMANDS, Repl};
use crate::note;

const PROMPT: &str = "xcx> ";
const CONTINUATION: &str = "...  ";
const INDENT: &str = "    ";
const HISTORY_ENTRIES: usize = 1000;

/// Lends the REPL to the line editor, for completion.
struct Assistant<'r>(&'r mut Repl);

type LineEditor<'r> = Editor<Assistant<'r>, FileHistory>;

/// Gives the status to leave with.
pub(super) fn converse(repl: &mut Repl) -> io::Result<i32> {
    note(concat!("Xebec ", env!("CARGO_PKG_VERSION"), ". Type !help for help, Ctrl-D to leave.\n"));
    let mut editor = new_editor().map_err(io::Error::other)?;
    editor.set_helper(Some(Assistant(repl)));
    let mut history = history_file();
    // There is none the first time, and one that is damaged costs only its entries.
    history.iter().for_each(|file| _ = editor.load_history(file));
    loop {
        let prompt = if repl_of(&mut editor).pending.is_empty() { PROMPT } else { CONTINUATION };
        let line = match editor.readline(prompt) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => {
                repl_of(&mut editor).pending.clear();
                continue;
            }
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                note("\nerror: what was typed is not UTF-8\n");
                continue;
            }
            Err(ReadlineError::Eof) => {
                return Ok(repl_of(&mut editor).run_pending().break_value().unwrap_or(0));
            }
            Err(error) => return Err(io::Error::other(error)),
        };
        remember(&mut editor, &line, &mut history);
        if let Break(status) = repl_of(&mut editor).take(&line)? {
            return Ok(status);
        }
    }
}

fn new_editor<'r>() -> rustyline::Result<LineEditor<'r>> {
    // Output that is redirected gets no prompts.
    let behavior = if io::stdout().is_terminal() { Behavior::Stdio } else { Behavior::PreferTerm };
    let config = Config::builder()
        .behavior(behavior)
        .completion_type(CompletionType::List)
        .max_history_size(HISTORY_ENTRIES)?;
    Editor::with_config(config.build())
}

fn repl_of<'e>(editor: &'e mut LineEditor) -> &'e mut Repl {
    editor.helper_mut().expect("it was set at the start").0
}

fn history_file() -> Option<PathBuf> {
    let directory = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let state =
        directory("XDG_STATE_HOME").or_else(|| Some(directory("HOME")?.join(".local/state")));
    Some(state?.join("xebec/history"))
}

/// Adds to the history the whole entry that `line` ends, if it ends one. That is saved before it
/// runs, as it may end the process. A file that can't be written is given up.
fn remember(editor: &mut LineEditor, line: &str, file: &mut Option<PathBuf>) {
    let repl = repl_of(editor);
    let is_command = line.trim_start().starts_with('!') && repl.pending.is_empty();
    let entry = format!("{}{line}", repl.pending);
    if line.trim().is_empty() || !is_command && repl.session().is_unfinished(&entry) {
        return;
    }
    _ = editor.add_history_entry(entry);
    if let Some(path) = file {
        let made = path.parent().map_or(Ok(()), fs::create_dir_all);
        if let Err(error) =
            made.map_err(ReadlineError::Io).and_then(|()| editor.append_history(path))
        {
            note(&format!("warning: can't keep the history in `{}`: {error}\n", path.display()));
            *file = None;
        }
    }
}

impl Completer for Assistant<'_> {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let (Assistant(repl), typed) = (self, &line[..at]);
        let stem = typed.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_');
        let (start, mut words) = match &repl.session {
            _ if stem == "!" => (0, COMMANDS.map(|(name, _)| name.to_owned()).into()),
            Some(session) if stem.len() < at || stem.ends_with('.') => {
                (stem.len(), session.completions(&format!("{}{typed}", repl.pending)))
            }
            _ => return Ok((at, vec![INDENT.to_owned()])),
        };
        words.retain(|word: &String| word.starts_with(&typed[start..]));
        Ok((start, words))
    }
}

impl Hinter for Assistant<'_> {
    type Hint = String;
}

impl Highlighter for Assistant<'_> {}

impl Validator for Assistant<'_> {}

impl Helper for Assistant<'_> {}
