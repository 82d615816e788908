//! `input`, `.terminal` and `>?` on a real pseudo-terminal.

mod common;

use common::Sandbox;
use common::pty::{DOWN, HIDE_CURSOR, LEFT, RIGHT, SHOW_CURSOR, Terminal, UP};
use rustix::process::Signal;

/// Starts `source`, and waits until it has printed `ready`.
fn start(source: &str) -> Terminal {
    let sandbox = Sandbox::new();
    sandbox.write("main.xcx", source);
    let mut terminal = sandbox.run_in_terminal(&["main.xcx"]);
    terminal.expect("ready\r\n");
    terminal
}

/// Starts a program that goes raw, hides the cursor, waits for a key and then runs `rest`.
fn start_raw(rest: &str) -> Terminal {
    let terminal = start(&format!(
        r#".terminal !raw; .terminal !cursor off; >! "ready"; input.key() @wait; {rest}"#
    ));
    assert!(terminal.is_raw());
    terminal
}

#[track_caller]
fn assert_ends_restored(mut terminal: Terminal, expected: Option<i32>) {
    let (status, output) = terminal.finish();
    assert_eq!(status, expected, "{output}");
    assert!(output.contains(SHOW_CURSOR), "the cursor stays hidden: {output:?}");
    assert!(terminal.is_as_at_start(), "the terminal stays raw");
}

#[test]
fn keys_have_names_and_no_echo() {
    let mut terminal =
        start(r#".terminal !raw; >! "ready"; while (true) do >! input.key() @wait; end"#);
    let keys = [
        ("a", "a"),
        ("ż", "ż"),
        (" ", " "),
        (UP, "UP"),
        (DOWN, "DOWN"),
        (LEFT, "LEFT"),
        (RIGHT, "RIGHT"),
        ("\x1bOA", "UP"),
        ("\r", "ENTER"),
        ("\t", "TAB"),
        ("\x7f", "BACKSPACE"),
        ("\x1b", "ESC"),
        ("\x1bOP", "F1"),
        ("\x1b[24~", "F12"),
        ("\x01", "KEY_CTRL_A"),
        ("\x03", "KEY_CTRL_C"),
        ("\x13", "KEY_CTRL_S"),
        ("\x1a", "KEY_CTRL_Z"),
        // Delete has no name, and is skipped.
        ("\x1b[3~x", "x"),
    ];
    for (bytes, name) in keys {
        terminal.press(bytes);
        assert_eq!(terminal.expect("\r\n"), name);
    }
}

#[test]
fn waiting_takes_keys_in_order() {
    let mut terminal = start_raw("for k in 1 to 3 do >! input.key() @wait; end");
    terminal.press(" abc");
    assert_eq!(terminal.expect(SHOW_CURSOR), "a\r\nb\r\nc\r\n");
}

#[test]
fn polling_takes_the_newest_key_and_drops_the_rest() {
    let mut terminal = start_raw(
        r#">! input.ready() + "[" + input.key() + "]";
           while (NOT input.ready()) do @wait 1; end
           >! input.ready() + "[" + input.key() + "]" + input.ready();"#,
    );
    terminal.press(" ");
    assert_eq!(terminal.expect("\r\n"), "false[]");
    terminal.press("abc");
    assert_eq!(terminal.expect("\r\n"), "true[c]false");
}

#[test]
fn reading_takes_a_key_when_raw_and_a_line_when_normal() {
    let mut terminal =
        start_raw("s: text; >? text; .terminal !normal; >! text; >? text; >! text.upper();");
    terminal.press(" k");
    assert_eq!(terminal.expect("\r\n"), "k");
    assert!(terminal.is_as_at_start());
    terminal.press("a line\n");
    assert_eq!(terminal.expect(SHOW_CURSOR), "a line\r\nA LINE\r\n");
}

#[test]
fn screen_commands_write_escape_sequences() {
    let mut terminal = start(
        r#">! "ready"; .terminal !clear; .terminal !move 4 2; .terminal !write "x";
           .terminal !cursor off; .terminal !cursor on;"#,
    );
    let expected = format!("\x1b[2J\x1b[H\x1b[3;5Hx{HIDE_CURSOR}{SHOW_CURSOR}");
    assert_eq!(terminal.finish(), (Some(0), expected));
}

#[test]
fn output_is_shown_before_a_sleep() {
    let mut terminal = start_raw(r#".terminal !write "asleep"; @wait 1000000000;"#);
    terminal.press(" ");
    assert_eq!(terminal.expect("asleep"), "");
}

#[test]
fn every_ending_restores_the_terminal() {
    let endings = [
        ("", 0),
        (".terminal !exit;", 0),
        (">! [1][1];", 1),
        ("halt.error;", 1),
        ("func stop() { halt.fatal; } stop();", 1),
    ];
    for (ending, status) in endings {
        let mut terminal = start_raw(ending);
        terminal.press(" ");
        assert_ends_restored(terminal, Some(status));
    }
}

#[test]
fn an_interrupt_restores_the_terminal_whatever_the_program_is_doing() {
    for activity in ["input.key() @wait;", "@wait 1000000000;", "while (true) do end"] {
        let mut terminal = start_raw(&format!(r#">! "busy"; {activity}"#));
        terminal.press(" ");
        terminal.expect("busy");
        terminal.signal(Signal::INT);
        assert_ends_restored(terminal, Some(130));
    }
}

#[test]
fn termination_restores_the_terminal() {
    let terminal = start_raw("");
    terminal.signal(Signal::TERM);
    assert_ends_restored(terminal, None);
}
