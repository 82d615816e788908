//! How a server stops.

use rustix::process::Signal;

use crate::common::MODES;
use crate::common::server::{Client, Gate, Server};
use crate::{GATED, in_each_mode};

#[test]
fn sigterm_lets_running_requests_finish() {
    let gate = Gate::new();
    in_each_mode(&gate.in_source(GATED), |server| {
        let hold = |request| (server.begin(request), gate.next_caller());
        let [gone_a, gone_b] = ["GET /a", "GET /b"].map(|request| hold(request).1);
        let waiting = ["GET /a", "GET /b"].map(hold);
        server.begin_shutdown();
        [gone_a, gone_b].into_iter().for_each(|caller| caller.release());
        for (mut client, caller) in waiting {
            caller.release();
            assert_eq!(client.reply().gist(), "200 done");
        }
        server.ended();
    });
}

/// Starts a handler with this body, and returns once that is running.
fn stuck_in(body: &str, flags: &[&str]) -> (Server, Client) {
    let source = format!(
        r#"i: count = 0;
        func stuck() {{ array:i: held = [1]; halt.alert >! "stuck"; {body} >! held; }}
        serve: app {{ port = $PORT, workers = 2, routes = ["*" :: stuck] }}"#
    );
    let mut server = Server::start(&source, flags);
    let client = server.begin("GET /");
    assert!(server.logs("Alert: stuck"));
    (server, client)
}

#[test]
fn a_stuck_handler_does_not_prevent_exit() {
    let loops = MODES.iter().map(|&(_, flags)| ("while (true) do count += 1; end", flags));
    let others =
        ["while (true) do end", "@wait 9999999;", "count = 1; @wait 9999999;", ">? count;"];
    let cases = loops.chain(others.map(|body| (body, &[][..])));
    let stuck: Vec<_> = cases.map(|(body, flags)| stuck_in(body, flags)).collect();
    stuck.iter().for_each(|(server, _)| server.signal(Signal::INT));
    stuck.into_iter().for_each(|(server, _)| drop(server.ended()));
}

#[test]
fn a_second_signal_ends_the_server_unanswered() {
    let (server, mut client) = stuck_in("@wait 9999999;", &[]);
    server.begin_shutdown();
    server.stop();
    assert_eq!(client.rest(), "");
}

#[test]
fn a_handler_can_end_the_program() {
    let source = r#"
        func quit() { defer .terminal !exit; net.respond(200, "bye"); }
        serve: app { port = $PORT, routes = ["*" :: quit] }
    "#;
    let server = Server::start(source, &[]);
    assert_eq!(server.ask("GET /").gist(), "200 bye");
    server.ended();
}
