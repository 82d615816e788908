//! `xebec doc` covers every error code and built-in, and its examples are true.

mod common;

use std::collections::BTreeSet;
use std::fs;

use common::{MODES, Outcome, Sandbox, XEBEC, files_under, repository};
use xebec_bytecode::Owner;

fn doc(args: &[&str]) -> Outcome {
    Sandbox::new().run(&[&["doc"], args].concat())
}

#[track_caller]
fn page(name: &str) -> String {
    let run = doc(&[name]);
    assert_eq!((run.status, &*run.stderr), (Some(0), ""));
    run.stdout
}

fn listed_codes() -> BTreeSet<String> {
    page("list").lines().filter_map(|line| Some(line.strip_prefix("  ")?[..4].to_owned())).collect()
}

fn is_number(word: &str) -> bool {
    word.len() == 3 && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// The codes that are spelt out, or are a number that is raised or is a `u16` constant.
fn codes_in(text: &str) -> Vec<String> {
    let words: Vec<_> =
        text.split(|c: char| !c.is_alphanumeric()).filter(|it| !it.is_empty()).collect();
    let is_raised = |words: &[&str]| match *words {
        [_, "fault" | "fatal", _] | ["fault", "vm", _] | ["Fault", "code", _] => true,
        [name, "u16", _] => name == name.to_uppercase(),
        _ => false,
    };
    let code = |words: &[&str]| match words[2] {
        word if word.strip_prefix(['S', 'R', 'D']).is_some_and(is_number) => Some(word.to_owned()),
        word => (is_number(word) && is_raised(words)).then(|| format!("R{word}")),
    };
    words.windows(3).filter_map(code).collect()
}

#[test]
fn the_codes_in_the_source_are_those_listed() {
    let crates = fs::read_dir(repository().join("crates")).unwrap();
    let files = crates.flat_map(|entry| files_under(&entry.unwrap().path().join("src"), "rs"));
    let codes = files.flat_map(|path| codes_in(&fs::read_to_string(path).unwrap()));
    assert_eq!(BTreeSet::from_iter(codes), listed_codes());
}

/// The code of the error that `source` gives in a host that has run this line of Rust.
fn code_in_a_host(line: &str, source: &str) -> String {
    let mut engine = xebec::Engine::default();
    macro_rules! one_of {
        ($($known:expr,)*) => {
            match line {
                $(stringify!($known) => $known.unwrap(),)*
                _ => panic!("no test runs `{line}`"),
            }
        };
    }
    one_of! {
        engine.register("parse", |text: &str| text.parse::<i64>()),
        engine.register("brighten", |level: u8| level.saturating_add(10)),
        engine.register("third", |items: Vec<i64>| items[2]),
    };
    let outcome = engine.compile("example.xcx", source).unwrap().start(xebec::Streams::standard());
    format!("R{}", outcome.unwrap_err().code().unwrap())
}

#[test]
fn each_example_gives_its_code_and_no_other() {
    let mut problems = Vec::new();
    for code in listed_codes() {
        let page = page(&code);
        let (_, example) = page.split_once("\nExample, for `").unwrap();
        let (command, source) = example.split_once("`:\n").unwrap();
        if command.starts_with("engine.register") {
            assert_eq!(code_in_a_host(command, source), code);
            continue;
        }
        let sandbox = Sandbox::new();
        sandbox.write("example.xcx", source);
        for (mode, flags) in MODES {
            let script = format!("xebec() {{ \"$0\" {} \"$@\"; }}; {command}", flags.join(" "));
            let mut shell = sandbox.command("sh");
            shell.args(["-c", &script, XEBEC]);
            let errors = Outcome::of(shell, "").stderr;
            if BTreeSet::from_iter(codes_in(&format!("it says {errors}"))) != [code.clone()].into()
            {
                problems.push(format!("{code} [{mode}]: {errors}"));
            }
        }
    }
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}

#[test]
fn a_code_is_found_in_any_case_and_among_spaces() {
    assert!(page(" r101 ").starts_with("R101: Division by zero\nSeries R: runtime errors\n\nThe "));
    assert!(page("s103").starts_with("S103: Mismatched types\nSeries S: semantic"));
    assert!(doc(&[]).stdout.contains("xebec doc CODE"));
}

#[test]
fn every_built_in_is_under_its_topic() {
    let listing = page("builtins");
    let pages: String = listing.lines().filter(|line| !line.starts_with(' ')).map(page).collect();
    for (_, builtin) in xebec_std::builtins() {
        let row = &builtin.signature;
        let is_shown = pages.contains(&format!("\n  {}", row.call_text()))
            && listing.split_whitespace().any(|name| name == row.names[0]);
        assert!(is_shown || matches!(row.owner, Owner::Runtime(_)), "{}", row.call_text());
    }
}

#[test]
fn a_built_in_is_found_by_any_of_its_names() {
    assert!(
        page("json.parse").starts_with("Module json\n  json.parse(s: text) -> json\n      The ")
    );
    for (name, parts) in [
        ("push", &["Methods of array", "Methods of json", "Methods of database"][..]),
        ("STORE", &["store.read(", "store.glob(", "--deny=store"]),
        ("map", &["Methods of map", "Methods of fiber\n  map("]),
        ("s.toInt()", &["toInt() -> i"]),
        (".where", &["Methods of table"]),
        ("db.fetch", &["fetch(table: table)"]),
        ("to_str", &["toStr()"]),
        ("gcd", &["include \"math.xcx\"", "gcd(i: a, i: b) -> i"]),
        ("random.choice", &["random.choice from"]),
    ] {
        let page = page(name);
        assert!(parts.iter().all(|part| page.contains(part)), "{page}");
    }
    assert!(!page("array.push").contains("json"));
}

#[test]
fn an_unknown_name_gets_a_guess() {
    doc(&["json.prase"]).assert_fails_with(&["`json.prase`", "Did you mean `json.parse`?"]);
    doc(&["numbers.push"]).assert_fails_with(&["Did you mean `push`?"]);
    doc(&["Z999"]).assert_fails_with(&["`Z999`", "xebec doc list"]);
    doc(&["S101", "S102"]).assert_fails_with(&["one code or name"]);
}
