//! `xebec completions`, with Tab pressed in a real bash.

mod common;

use std::process::Command;

use common::pty::Terminal;
use common::{Outcome, Sandbox};

fn script(shell: &str) -> String {
    let run = Sandbox::new().run(&["completions", shell]);
    assert_eq!((run.status, &*run.stderr), (Some(0), ""));
    run.stdout
}

#[test]
fn bash_completes_commands_options_values_and_files() {
    let sandbox = Sandbox::new();
    let stand_in = r#"xebec() { local IFS=,; echo "got[$*]"; }; PS1='ready> '"#;
    sandbox.write(".bashrc", script("bash") + stand_in);
    sandbox.write("my game.xcx", "");
    sandbox.write("lspx/main.xcx", "");
    let mut bash = sandbox.command("bash");
    bash.args(["--rcfile", ".bashrc"]).env("HOME", sandbox.path()).env("INPUTRC", "/dev/null");
    let mut terminal = Terminal::start(bash);
    for (keys, words) in [
        ("te\t--fil\tadds", "test,--filter=adds"),
        ("--no-j\tche\tmy\t", "--no-jit,check,my game.xcx"),
        ("--jit=me\t--deny=st\tlspx\tm\t", "--jit=method,--deny=store,lspx/main.xcx"),
        ("my\t--max-ti\t2 te\t", "my game.xcx,--max-time=2,te"),
        ("pax ru\tmy\t", "pax,run,my game.xcx"),
        ("pax my\t", "pax,my"),
        ("doc json.pa\tmy\t", "doc,json.parse,my"),
        ("fmt --\t", "fmt,--check"),
        ("completions z\t", "completions,zsh"),
    ] {
        terminal.expect("ready> ");
        terminal.press(&format!("xebec {keys}\n"));
        terminal.expect("got[");
        assert_eq!(terminal.expect("]"), words);
    }
    terminal.press("exit\n");
    assert_eq!(terminal.finish().0, Some(0));
}

#[test]
fn the_other_shells_get_the_same_words() {
    for shell in ["zsh", "fish"] {
        let script = script(shell);
        for word in ["'test", "'publish", "'--fail-fast", "'--jit=trace", "'R101'"] {
            assert!(script.contains(word), "{shell} lacks {word}");
        }
        if Command::new(shell).arg("--version").output().is_ok() {
            let mut parser = Command::new(shell);
            parser.arg("-n");
            Outcome::of(parser, &script).assert_prints("");
        }
    }
    Sandbox::new().run(&["completions", "csh"]).assert_fails_with(&["bash, zsh and fish"]);
}
