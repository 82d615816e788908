//! Many requests at once: taking turns, giving way, and the bound on waiting.

use std::thread;

use crate::common::server::{Gate, Server};
use crate::{ECHO, GATED, MAX_BODY, in_each_mode};

#[test]
fn concurrent_increments_lose_none() {
    let source = r#"
        i: count = 0;
        func add() { count += 1; if (count % 100 == 0) then @wait 1; end net.respond(200, ""); }
        func read() { net.respond(200, s(count)); }
        serve: app { port = $PORT, workers = 4, routes = ["POST /" :: add, "GET /" :: read] }
    "#;
    in_each_mode(source, |server| {
        let add_many = || {
            let mut client = server.connect();
            for _ in 0..200 {
                client.request("POST /", "");
                assert_eq!(client.reply().status, 200);
            }
        };
        thread::scope(|scope| (0..50).for_each(|_| drop(scope.spawn(add_many))));
        assert_eq!(server.ask("GET /").body, "10000");
        server.stop();
    });
}

#[test]
fn a_handler_can_call_its_own_server() {
    let source = r#"
        array:s: seen;
        func descend(s: kind, i: left) {
            if (left == 0) then net.respond(200, "."); end
            json: inner = net.get("$SELF/" + kind + "/" + s(left - 1));
            net.respond(200, s(left) + s(inner.text));
        }
        func stateless(json: req) { descend("stateless", i(req.params.left)); }
        func stateful(json: req) { seen.push("*"); descend("stateful", i(req.params.left)); }
        func read() { net.respond(200, s(seen.size())); }
        serve: app { port = $PORT, workers = $WORKERS,
            routes = ["/stateless/:left" :: stateless, "/stateful/:left" :: stateful, "/" :: read] }
    "#;
    for workers in ["1", "3"] {
        in_each_mode(&source.replace("$WORKERS", workers), |server| {
            assert_eq!(server.ask("GET /stateless/5").body, "54321.");
            assert_eq!(server.ask("GET /stateful/5").body, "54321.");
            assert_eq!(server.ask("GET /").body, "6");
            server.stop();
        });
    }
}

#[test]
fn a_waiting_handler_sees_what_others_did_meanwhile() {
    let source = r#"
        array:s: notes = ["a" + "b"];
        b: released = false;
        func hold() {
            s: first = notes[0];
            halt.alert >! "holding";
            while (!released) do @wait 1; end
            net.respond(200, first + notes[0]);
        }
        func release() {
            notes = [s(crypto.verify("key", crypto.hash("key"), "argon2"))];
            released = true;
            net.respond(200, "");
        }
        serve: app { port = $PORT, routes = ["/hold" :: hold, "/release" :: release] }
    "#;
    in_each_mode(source, |mut server| {
        let mut held = server.begin("GET /hold");
        assert!(server.logs("holding"));
        assert_eq!(server.ask("GET /release").status, 200);
        assert_eq!(held.reply().body, "abtrue");
        server.stop();
    });
}

#[test]
fn handlers_share_tasks_and_channels_with_the_program() {
    let source = r#"
        func squares(channel:i: asked, channel:i: told) { for n in asked do told.send(n * n); end }
        func doomed(-> i) { halt.fatal >! "lost"; return 0; }
        channel:i: asked = channel(0);
        channel:i: told = channel(0);
        var helper = spawn squares(asked, told);
        func square() { asked.send(7); net.respond(200, s(told.receive().unwrap())); }
        func fatal() { task:i: t = spawn doomed(); net.respond(200, s(t.wait().isErr())); }
        serve: app { port = $PORT, routes = ["/square" :: square, "/fatal" :: fatal] }
    "#;
    let server = Server::start(source, &[]);
    for _ in 0..20 {
        assert_eq!(server.ask("GET /fatal").gist(), "200 true");
        assert_eq!(server.ask("GET /square").gist(), "200 49");
    }
    server.stop();
}

#[test]
fn a_slow_client_delays_no_other() {
    let server = Server::start(ECHO, &[]);
    let [_silent, mut in_head, mut in_body, mut deaf] = [(); 4].map(|()| server.connect());
    in_head.send("GET / HT");
    in_body.send("POST / HTTP/1.1\r\nContent-Length: 4\r\n\r\nsl");
    deaf.request("POST /", &"x".repeat(MAX_BODY));
    assert_eq!(deaf.head().status, 200);
    assert_eq!(server.ask("GET /").gist(), "200 ok");
    in_head.send("TP/1.1\r\n\r\n");
    in_body.send("ow");
    assert_eq!([in_head.reply().body, in_body.reply().body], ["ok", "slow"]);
    drop(deaf);
    server.stop();
}

#[test]
fn requests_past_the_bound_get_503() {
    let gate = Gate::new();
    let server = Server::start_with(&gate.in_source(GATED), &[], &[("XEBEC_MAX_WAITING", "3")]);
    for request in ["GET /a", "GET /b", "GET /a", "GET /b"] {
        let waiting = [(); 3].map(|()| (server.begin(request), gate.next_caller()));
        assert_eq!(server.ask(request).gist(), "503 Service Unavailable");
        for (mut client, caller) in waiting {
            caller.release();
            assert_eq!(client.reply().gist(), "200 done");
        }
    }
    server.stop();
}
