//! `xebec fmt`, as it treats files.

mod common;

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use common::{Outcome, Sandbox, files_under, repository};
use xebec::{Options, Program};

const UNTIDY: &str = "IF(true)>!\"é😀\";END\n";
const TIDY: &str = "if (true) then >! \"é😀\"; end\n";

fn read(sandbox: &Sandbox, name: &str) -> String {
    fs::read_to_string(sandbox.path().join(name)).unwrap()
}

#[test]
fn directories_are_searched_and_check_only_lists() {
    let sandbox = Sandbox::new();
    for directory in ["src/deep", "src/.hidden"] {
        fs::create_dir_all(sandbox.path().join(directory)).unwrap();
    }
    let names = ["src/a.xcx", "src/deep/b.xcx", "src/.hidden/c.xcx", "src/d.txt"];
    names.iter().for_each(|name| sandbox.write(name, UNTIDY));
    symlink("..", sandbox.path().join("src/loop")).unwrap();

    let listed = sandbox.run(&["fmt", "--check", "src"]);
    assert_eq!((listed.status, &*listed.stdout), (Some(1), "src/a.xcx\nsrc/deep/b.xcx\n"));
    assert_eq!(sandbox.run(&["--check", "fmt", "src"]).stdout, listed.stdout);
    assert_eq!(read(&sandbox, "src/a.xcx"), UNTIDY);

    sandbox.run(&["fmt", "src"]).assert_prints(&listed.stdout);
    assert_eq!(names.map(|name| read(&sandbox, name)), [TIDY, TIDY, UNTIDY, UNTIDY]);
    sandbox.run(&["fmt", "src", "--check"]).assert_prints("");
}

#[test]
fn a_file_that_fails_is_untouched_and_the_others_are_done() {
    let sandbox = Sandbox::new();
    sandbox.write("broken.xcx", "x  = ;");
    sandbox.write("latin.xcx", b">!  \"\xE9\";");
    sandbox.write("locked.xcx", UNTIDY);
    fs::set_permissions(sandbox.path().join("locked.xcx"), Permissions::from_mode(0o444)).unwrap();
    let causes = ["S001", "broken.xcx:1:6", "not valid UTF-8", "read-only", "`gone.xcx`"];
    sandbox.run(&["fmt", ".", "gone.xcx"]).assert_fails_with(&causes);

    sandbox.write("sound.xcx", UNTIDY);
    assert_eq!(sandbox.run(&["fmt", "."]).status, Some(1));
    let contents = ["broken.xcx", "locked.xcx", "sound.xcx"].map(|name| read(&sandbox, name));
    assert_eq!(contents, ["x  = ;", UNTIDY, TIDY]);
    assert_eq!(fs::read_dir(sandbox.path()).unwrap().count(), 4);
}

#[test]
fn permissions_and_links_are_kept() {
    let sandbox = Sandbox::new();
    let (script, link) = (sandbox.path().join("script"), sandbox.path().join("link.xcx"));
    sandbox.write("script", UNTIDY);
    fs::set_permissions(&script, Permissions::from_mode(0o754)).unwrap();
    symlink(&script, &link).unwrap();
    sandbox.run(&["fmt", "link.xcx"]).assert_prints("link.xcx\n");
    assert!(link.is_symlink());
    assert_eq!(read(&sandbox, "script"), TIDY);
    assert_eq!(fs::metadata(script).unwrap().permissions().mode() & 0o777, 0o754);
}

#[test]
fn the_encoding_mark_and_line_ends_are_kept() {
    let encodings: [fn(String) -> Vec<u8>; 3] = [
        String::into_bytes,
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let sandbox = Sandbox::new();
    for encode in encodings {
        let saved = |text: &str| encode(format!("\u{FEFF}{}", text.replace('\n', "\r\n")));
        sandbox.write("a.xcx", saved(UNTIDY));
        sandbox.run(&["fmt", "a.xcx"]).assert_prints("a.xcx\n");
        assert_eq!(fs::read(sandbox.path().join("a.xcx")).unwrap(), saved(TIDY));
    }
}

#[test]
fn a_dash_filters_standard_input() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.xebec();
    command.args(["fmt", "-"]);
    Outcome::of(command, UNTIDY).assert_prints(TIDY);
}

#[test]
fn bad_usage_is_named() {
    let sandbox = Sandbox::new();
    sandbox.run(&["fmt"]).assert_fails_with(&["no file or directory"]);
    sandbox.run(&["fmt", "--fix", "."]).assert_fails_with(&["unknown option `--fix`"]);
}

#[test]
fn deep_and_long_source_is_formatted() {
    let sandbox = Sandbox::new();
    let deep = format!("x={}1{};", "[(".repeat(450), ")]".repeat(450));
    sandbox
        .write("a.xcx", format!("{deep}y=[{}];z=1{};", "1 ".repeat(50_000), "+1".repeat(50_000)));
    sandbox.run(&["fmt", "a.xcx"]).assert_prints("a.xcx\n");
    sandbox.run(&["fmt", "--check", "a.xcx"]).assert_prints("");
}

#[test]
fn the_examples_are_formatted() {
    let examples = repository().join("examples");
    Sandbox::new().run(&["fmt", "--check", examples.to_str().unwrap()]).assert_prints("");
}

/// Some constants hold a line and a column for an error message, and those do move.
fn without_places(listing: &str) -> String {
    let in_place = |c: char| c.is_ascii_digit() || c == ':';
    listing.split(".xcx:").map(|piece| piece.trim_start_matches(in_place)).collect()
}

#[test]
fn formatting_changes_no_bytecode() {
    let mut compared = 0;
    for folder in ["bench", "examples", "tests"] {
        let sandbox = Sandbox::new();
        sandbox.copy_in(&repository().join(folder));
        let files = files_under(sandbox.path(), "xcx");
        let listings = || {
            let programs = files.iter().map(|file| Program::from_file(file, &Options::default()));
            programs
                .map(|program| Some(without_places(&program.ok()?.disassemble())))
                .collect::<Vec<_>>()
        };
        let before = listings();
        let outcome = sandbox.run(&["fmt", "."]);
        assert!(!outcome.stderr.contains("would change"), "{}", outcome.stderr);
        for ((file, before), after) in files.iter().zip(before).zip(listings()) {
            assert_eq!(before, after, "{}", file.display());
            compared += usize::from(before.is_some());
        }
    }
    assert!(compared > 100);
}

#[test]
fn installed_packages_are_left_alone() {
    let sandbox = Sandbox::new();
    ["main.xcx", "lib/theirs/a.xcx"].iter().for_each(|name| sandbox.write(name, UNTIDY));
    sandbox.run(&["fmt", "."]).assert_prints("main.xcx\n");
    assert_eq!(read(&sandbox, "lib/theirs/a.xcx"), UNTIDY);
}
