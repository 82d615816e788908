//! The programs in `examples/`, run as their comments say.

mod common;

use std::fs;

use common::pty::{LEFT, RIGHT, SHOW_CURSOR, Terminal, UP};
use common::{MODES, Sandbox, repository};

fn examples() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&repository().join("examples"));
    sandbox
}

/// Compares what the example prints in each mode with the `.out` file beside it.
fn assert_output(name: &str, args: &[&str]) {
    let sandbox = examples();
    let expected = fs::read_to_string(sandbox.path().join(format!("{name}.out"))).unwrap();
    for (_, flags) in MODES {
        sandbox
            .run(&[flags, &[&*format!("{name}.xcx")][..], args].concat())
            .assert_prints(&expected);
    }
}

#[test]
fn primes() {
    assert_output("primes", &[]);
}

#[test]
fn queens() {
    assert_output("queens", &[]);
}

#[test]
fn log_report() {
    assert_output("log_report", &["access.log"]);
}

#[test]
fn log_report_takes_a_byte_order_mark_and_any_line_end() {
    let sandbox = examples();
    let read = |name| fs::read_to_string(sandbox.path().join(name)).unwrap();
    for end in ["\r\n", "\r"] {
        sandbox.write("saved.log", format!("\u{feff}{}", read("access.log").replace('\n', end)));
        sandbox.run(&["log_report.xcx", "saved.log"]).assert_prints(&read("log_report.out"));
    }
}

#[test]
fn log_report_says_why_it_has_nothing_to_report() {
    let sandbox = examples();
    sandbox.run(&["log_report.xcx"]).assert_fails_with(&["usage"]);
    sandbox.run(&["log_report.xcx", "absent.log"]).assert_fails_with(&["R321", "absent.log"]);
    sandbox.run(&["log_report.xcx", "primes.out"]).assert_fails_with(&["Common Log Format"]);
    sandbox.write("wide.log", b"\xff\xfeG\0E\0T\0");
    sandbox.run(&["log_report.xcx", "wide.log"]).assert_fails_with(&["UTF-16"]);
}

/// A game of snake with no clock, so that each key makes one move.
fn start_snake(sandbox: &Sandbox, flags: &[&str]) -> Terminal {
    let mut terminal = sandbox.run_in_terminal(&[flags, &["snake.xcx", "0"]].concat());
    terminal.expect("Score: 0\r\n");
    terminal
}

#[track_caller]
fn assert_game_over(mut terminal: Terminal, score: u32) {
    terminal.expect(&format!("Game over. You scored {score}.\r\n"));
    assert_eq!(terminal.finish(), (Some(0), SHOW_CURSOR.to_owned()));
    assert!(terminal.is_as_at_start());
}

#[test]
fn snake_eats_and_grows() {
    let sandbox = examples();
    for (_, flags) in MODES {
        let mut terminal = start_snake(&sandbox, flags);
        // The snake can't turn back on itself, so the second key moves it right as well.
        for key in [RIGHT, LEFT] {
            terminal.press(key);
            assert!(terminal.expect("Score: 0\r\n").contains("H  "), "the tail wasn't wiped");
        }
        terminal.press(RIGHT);
        assert!(!terminal.expect("Score: 1\r\n").contains("H  "), "the tail moved");
        terminal.press("q");
        assert_game_over(terminal, 1);
    }
}

#[test]
fn snake_dies_at_the_wall() {
    let sandbox = examples();
    let mut terminal = start_snake(&sandbox, &[]);
    terminal.press(&UP.repeat(6));
    assert_game_over(terminal, 0);
}

#[test]
fn snake_quits_on_ctrl_c() {
    let sandbox = examples();
    let mut terminal = start_snake(&sandbox, &[]);
    terminal.press("\x03");
    assert_game_over(terminal, 0);
}

#[test]
fn snake_moves_by_itself_when_it_has_a_clock() {
    let sandbox = examples();
    let mut terminal = sandbox.run_in_terminal(&["snake.xcx", "1"]);
    terminal.expect("Score: 1\r\n");
    terminal.expect("Game over.");
    assert_eq!(terminal.finish().0, Some(0));
}

#[test]
fn snake_needs_a_terminal() {
    examples().run(&["snake.xcx"]).assert_fails_with(&["R440"]);
}
