//! The manual is true: its examples run, and its tables come from the implementation's own.
//!
//! A generated region lies between `<!-- generated: WHAT -->` and `<!-- end -->`. `WHAT` is
//! `opcodes`, `codes`, or an owner of built-ins such as `store`. `XEBEC_BLESS=1` rewrites them.
//!
//! An example is a block fenced as `xcx`. It must print what the next block holds if that is fenced
//! as `output`, and otherwise nothing. One more word may follow `xcx`: `fails=TEXT` if it ends with
//! status 1 and `TEXT` among its errors, or `check` if it can be compiled but not run.

mod common;

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use common::{MODES, Sandbox, blessing, files_under, repository, run_source};
use xebec_bytecode::{Opcode, Owner, Signature};

const REGION_START: &str = "<!-- generated: ";
const REGION_END: &str = "<!-- end -->";

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let readme = Some(repository().join("README.md")).filter(|path| path.exists());
    let paths = readme.into_iter().chain(files_under(&repository().join("docs"), "md"));
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
}

#[test]
fn generated_tables_are_current() {
    for (path, text) in pages() {
        let current = regenerate(&text);
        if current != text {
            assert!(blessing(), "{} is out of date: run with XEBEC_BLESS=1", path.display());
            fs::write(path, current).unwrap();
        }
    }
}

#[test]
fn every_built_in_is_in_the_manual() {
    let manual: String = pages().map(|(_, text)| text).collect();
    let missing: BTreeSet<_> = signatures()
        .filter_map(|row| Some(format!("{REGION_START}{} -->", owner_name(row.owner)?)))
        .filter(|marker| !manual.contains(marker))
        .collect();
    assert!(missing.is_empty(), "no page under docs/ has {missing:?}");
}

#[test]
fn examples_print_what_the_manual_says() {
    let (mut count, mut problems) = (0, Vec::new());
    for (path, text) in pages() {
        for example in examples(&text) {
            count += 1;
            if let Err(problem) = example.check() {
                problems.push(format!("{}:{}: {problem}", path.display(), example.line));
            }
        }
    }
    assert!(count > 0);
    assert!(problems.is_empty(), "{}", problems.join("\n\n"));
}

struct Example<'a> {
    line: usize,
    marker: &'a str,
    source: String,
    output: String,
}

fn examples(page: &str) -> Vec<Example<'_>> {
    let mut examples: Vec<Example> = Vec::new();
    let mut follows_example = false;
    let mut lines = page.lines().zip(1..);
    while let Some((text, line)) = lines.next() {
        let Some(info) = text.strip_prefix("```") else { continue };
        let inside = lines.by_ref().take_while(|(text, _)| *text != "```");
        let body: String = inside.map(|(text, _)| format!("{text}\n")).collect();
        let (kind, marker) = info.split_once(' ').unwrap_or((info, ""));
        match kind {
            "xcx" => examples.push(Example { line, marker, source: body, output: String::new() }),
            "output" if follows_example => examples.last_mut().unwrap().output = body,
            _ => {}
        }
        follows_example = kind == "xcx";
    }
    examples
}

impl Example<'_> {
    fn check(&self) -> Result<(), String> {
        let (status, error, extra): (_, _, &[&str]) = match self.marker.strip_prefix("fails=") {
            Some(error) => (1, error, &[]),
            None if self.marker == "check" => (0, "", &["--check"]),
            None if self.marker.is_empty() => (0, "", &[]),
            None => return Err(format!("unknown marker `{}`", self.marker)),
        };
        for (mode, flags) in MODES {
            let run = run_source(&self.source, &[flags, extra].concat());
            // A page can't be trusted to keep white space at the end of a line or a block.
            let printed = run.stdout.trim_end().lines().map(str::trim_end);
            let is_right = printed.eq(self.output.lines()) && run.stderr.contains(error);
            if !is_right || run.status != Some(status) {
                return Err(format!(
                    "[{mode}] exit {:?}\n{}{}",
                    run.status, run.stdout, run.stderr
                ));
            }
        }
        Ok(())
    }
}

fn regenerate(page: &str) -> String {
    let mut pieces = page.split(REGION_START);
    let mut text = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let (what, _) = piece.split_once(" -->").unwrap();
        let (_, rest) = piece.split_once(REGION_END).expect("a generated region has no end");
        let table = match what {
            "opcodes" => opcode_table(),
            "codes" => code_table(),
            owner => builtin_table(owner),
        };
        text += &format!("{REGION_START}{what} -->\n{table}{REGION_END}{rest}");
    }
    text
}

fn table_row(cells: &[&str]) -> String {
    let cells: Vec<_> = cells.iter().map(|cell| cell.trim().replace('|', "\\|")).collect();
    format!("| {} |\n", cells.join(" | "))
}

fn opcode_table() -> String {
    let mut table = "| Opcode | Operands | Effects | Meaning |\n|---|---|---|---|\n".to_owned();
    for opcode in Opcode::ALL {
        let (operands, meaning) = opcode.describe();
        let operand = |(name, kind): &(_, &str)| format!("`{name}: {}`", kind.replace(' ', ""));
        let operands: Vec<_> = operands.iter().map(operand).collect();
        let effects: Vec<_> = opcode.effects().iter_names().map(|(name, _)| name).collect();
        let effects = effects.join(", ").to_lowercase();
        table += &table_row(&[&format!("`{opcode:?}`"), &operands.join(", "), &effects, meaning]);
    }
    table
}

fn signatures() -> impl Iterator<Item = &'static Signature> {
    xebec_std::builtins().map(|(_, row)| &row.signature)
}

/// What a region calls this owner. `None` for the rows that no program can name.
fn owner_name(owner: Owner) -> Option<String> {
    match owner {
        Owner::Runtime(_) => None,
        Owner::Module(name) => Some(name.to_owned()),
        _ => Some(format!("{owner:?}")),
    }
}

fn builtin_table(owner: &str) -> String {
    let rows = signatures().filter(|row| owner_name(row.owner).as_deref() == Some(owner));
    let rows: String = rows.map(builtin_row).collect();
    assert!(!rows.is_empty(), "no built-in belongs to `{owner}`");
    format!("| Call | Result | Meaning |\n|---|---|---|\n{rows}")
}

fn builtin_row(row: &Signature) -> String {
    let result = row.result_text().map(|result| format!("`{result}`")).unwrap_or_default();
    table_row(&[&format!("`{}`", row.call_text()), &result, &row.meaning()])
}

/// What `xebec doc list` prints, in two columns.
fn code_table() -> String {
    let list = Sandbox::new().run(&["doc", "list"]).stdout;
    let codes: Vec<_> =
        list.lines().filter_map(|line| line.strip_prefix("  ")?.split_once(' ')).collect();
    let (left, right) = codes.split_at(codes.len().div_ceil(2));
    let rows = left.iter().enumerate().map(|(at, (code, title))| {
        let (other, other_title) = right.get(at).copied().unwrap_or_default();
        table_row(&[code, title, other, other_title])
    });
    format!("| Code | Meaning | Code | Meaning |\n|---|---|---|---|\n{}", String::from_iter(rows))
}
