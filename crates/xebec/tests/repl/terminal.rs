//! Prompts, editing, completion, history and Ctrl-C.

use rustix::process::Signal;

use crate::common::pty::{LEFT, Terminal, UP};
use crate::common::{MODES, Sandbox};

const PROMPT: &str = "xcx> ";
const CONTINUATION: &str = "...  ";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
/// The line editor's last word before an entry runs: it turns bracketed paste off.
const ACCEPTED: &str = "\x1b[?2004l\r\n";

struct Repl(Terminal);

impl Repl {
    fn start(sandbox: &Sandbox, flags: &[&str]) -> Repl {
        let mut command = sandbox.xebec();
        command.args(flags).env("TERM", "xterm").env("NO_COLOR", "1");
        command.env("HOME", sandbox.path()).env_remove("XDG_STATE_HOME");
        let mut terminal = Terminal::start(command);
        assert!(terminal.expect(PROMPT).contains("!help"));
        Repl(terminal)
    }

    /// Types `keys` and Enter.
    fn submit(&mut self, keys: &str) {
        self.0.press(&format!("{keys}\r"));
        self.0.expect(ACCEPTED);
    }

    /// What is printed before `prompt`.
    fn output(&mut self, prompt: &str) -> String {
        let output = self.0.expect("\x1b[?2004h");
        self.0.expect(prompt);
        output.replace("\r\n", "\n")
    }

    fn ask(&mut self, keys: &str) -> String {
        self.submit(keys);
        self.output(PROMPT)
    }

    fn begin(&mut self, keys: &str) {
        self.submit(keys);
        assert_eq!(self.output(CONTINUATION), "");
    }

    /// Runs `setup` and `code`, and stops that as the terminal does for Ctrl-C.
    fn interrupt(&mut self, setup: &str, code: &str) {
        self.submit(&format!("{setup} >! \"started\"; {code}"));
        self.0.expect("started\r\n");
        self.0.signal(Signal::INT);
        let output = self.output(PROMPT);
        assert!(output.ends_with("\nInterrupted\n"), "{code}: {output}");
    }

    fn leave(mut self) {
        self.0.press(CTRL_D);
        let (status, rest) = self.0.finish();
        assert_eq!(status, Some(0), "{rest}");
        assert!(self.0.is_as_at_start());
    }
}

#[test]
fn lines_can_be_edited() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox, &[]);
    assert_eq!(repl.ask(&format!("13{LEFT}2")), "123\n");
    assert_eq!(repl.ask("2\x011\x053\x1b[H-\x1b[F4"), "-1234\n");
    repl.begin("\"a");
    assert_eq!(repl.ask("\tb\""), "a\n    b\n");
    assert_eq!(repl.ask(".terminal !write \"part\";"), "part\n");
    repl.leave();
}

#[test]
fn tab_completes_after_a_word_or_dot() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox, &[]);
    repl.ask("struct Pet { s: nickname; } var favourite = Pet(\"rex\");");
    assert_eq!(repl.ask("favo\t.ni\t.upp\t()"), "REX\n");
    assert_eq!(repl.ask("cryp\t.tok\t(4).length > 0"), "true\n");
    repl.begin("func twice(i: amount -> i) {");
    assert_eq!(repl.ask("retu\t 2 * amo\t; } twice(4)"), "8\n");
    assert!(repl.ask("!gl\t").starts_with("Pet: favourite"));
    repl.0.press("favourite.nickname.\t\t");
    repl.0.expect("startsWith");
    repl.0.press(CTRL_C);
    repl.output(PROMPT);
    repl.leave();
}

#[test]
fn history_has_whole_entries_and_outlives_the_session() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox, &[]);
    repl.begin("40 +");
    assert_eq!(repl.ask("2"), "42\n");
    repl.ask("1");
    repl.leave();
    assert!(sandbox.path().join(".local/state/xebec/history").is_file());
    let mut repl = Repl::start(&sandbox, &[]);
    assert_eq!(repl.ask(&format!("{UP}{UP}")), "42\n");
    repl.leave();
}

#[test]
fn a_history_that_cannot_be_saved_is_reported_once() {
    let sandbox = Sandbox::new();
    sandbox.write(".local", "a file");
    let mut repl = Repl::start(&sandbox, &[]);
    assert!(repl.ask("1").starts_with("warning: can't keep the history"));
    assert_eq!(repl.ask(&format!("{UP}2")), "12\n");
    repl.leave();
}

#[test]
fn a_paste_is_one_entry_and_typing_ahead_loses_nothing() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox, &[]);
    let pasted = "func a(-> i) { return later(); }\nfunc later(-> i) { return 5; }\na()";
    assert_eq!(repl.ask(&format!("\x1b[200~{pasted}\x1b[201~")), "5\n");
    assert_eq!(repl.ask("10 + 1\r20 + 2"), "11\n");
    repl.0.expect(ACCEPTED);
    assert_eq!(repl.output(PROMPT), "22\n");
    repl.leave();
}

#[test]
fn ctrl_c_drops_a_half_typed_entry() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox, &[]);
    repl.begin("if (true) then");
    repl.0.press(&format!(">! 1{CTRL_C}"));
    repl.output(PROMPT);
    assert_eq!(repl.ask("2"), "2\n");
    repl.leave();
}

#[test]
fn ctrl_c_stops_a_running_entry_in_every_tier() {
    for (_, flags) in MODES {
        let sandbox = Sandbox::new();
        let mut repl = Repl::start(&sandbox, flags);
        repl.ask("s: line = \"kept\"; channel:i: c = channel(1);");
        repl.ask("func spin() { s: held = line + \"!\"; while (held != \"\") do held = held.upper(); end; }");
        repl.ask("func tail(i: n -> i) { become tail(n + 1); }");
        repl.ask("func tree(i: n -> i) { if (n < 2) then return n; end; return tree(n - 1) + tree(n - 2); }");
        repl.ask("fiber stuck(-> i) { spin(); } var busy = spawn spin();");
        for code in [
            "i: gone = 1; while (true) do end;",
            "catch spin()",
            "tail(0)",
            "tree(90)",
            "stuck().next()",
            "@wait 1000000;",
            ">? line;",
            "busy.wait()",
            "c.receive()",
            "[90, 90].parallelMap(tree)",
        ] {
            repl.interrupt("", code);
        }
        repl.interrupt(".terminal !raw;", "input.key() @wait;");
        assert!(repl.ask("gone").contains("unknown variable"));
        assert_eq!(
            repl.ask("c.send(1); (line, c.receive(), busy.cancel())"),
            "(kept, Some(1), true)\n"
        );
        repl.ask("!reset");
        repl.interrupt("", "while (true) do end;");
        repl.leave();
    }
}

#[test]
fn an_entry_can_read_what_is_typed() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox, &[]);
    repl.submit("i: n; >! \"number?\"; >? n; n + 1");
    repl.0.expect("number?\r\n");
    repl.0.press("41\r");
    assert_eq!(repl.output(PROMPT), "41\n42\n");
    repl.leave();
}

#[cfg(feature = "http")]
#[test]
fn ctrl_c_brings_a_server_back_to_the_prompt() {
    use std::io::{Read, Write};
    use std::net::{TcpListener, TcpStream};

    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox, &[]);
    repl.ask("i: hits; func answer() { hits += 1; net.respond(200, \"pong\"); }");
    repl.ask("func handle() { var outcome = catch answer(); hits = -1; }");
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    repl.submit(&format!("serve: api {{ port = {port}, routes = [\"*\" :: handle] }}"));
    repl.0.expect("listening on");
    let (mut client, mut response) =
        (TcpStream::connect(("127.0.0.1", port)).unwrap(), String::new());
    client.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    client.read_to_string(&mut response).unwrap();
    assert!(response.ends_with("pong"), "{response}");
    repl.0.signal(Signal::INT);
    assert!(repl.output(PROMPT).ends_with("Interrupted\n"));
    assert_eq!(repl.ask("hits"), "1\n");
    repl.0.signal(Signal::TERM);
    assert_eq!(repl.0.finish().0, None);
    assert!(repl.0.is_as_at_start());
}
