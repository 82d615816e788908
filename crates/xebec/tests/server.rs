//! `serve`, through real sockets on loopback.

#![cfg(feature = "http")]

mod common;
mod serving;

use std::thread;

use common::{MODES, run_source};
use rustix::process::Signal;
use serving::{Gate, Reply, Server};

const MAX_BODY: usize = 10 << 20;
const TOO_LARGE: &str = r#"413 {"error":"payload too large"}"#;
const FAILED: &str = "500 Internal Server Error";

const ECHO: &str = r#"
    func echo(json: req -> json) { return net.respond(200, req.body); }
    func ok() { net.respond(200, "ok"); }
    serve: app { port = $PORT, workers = 1, routes = ["POST /" :: echo, "GET /" :: ok] }
"#;

fn in_each_mode(source: &str, test: impl Fn(Server)) {
    for (mode, flags) in MODES {
        println!("in the mode {mode}");
        test(Server::start(source, flags));
    }
}

fn assert_cors(reply: &Reply) {
    assert_eq!(reply.header("access-control-allow-origin"), ["*"], "{reply:?}");
    assert_eq!(reply.header("access-control-allow-methods"), ["GET, POST, OPTIONS, DELETE, PATCH"]);
    assert_eq!(
        reply.header("access-control-allow-headers"),
        ["Content-Type, Authorization, X-CSRF-TOKEN"]
    );
}

#[test]
fn the_first_matching_route_wins() {
    let source = r#"
        func one() { net.respond(200, "one"); }
        fiber two(json: req -> json) { yield net.respond(200, "two " + s(req.params)); }
        fiber three() { net.respond(200, "three"); }
        serve: app { port = $PORT, routes = [
            ["  get   /a " :: one], ["GET /a" :: three], ["* /pets/:id/:part" :: two],
            ["OPTIONS /mine" :: one], ["PUT *" :: one], ["/files/*" :: three]
        ] }
    "#;
    in_each_mode(source, |server| {
        for (request, expected) in [
            ("GET /A?x=/", "200 one"),
            ("GET /a/", "404 Not Found"),
            ("POST /a", "404 Not Found"),
            ("DELETE /PETS/R%65x+1/%zz", r#"200 two {"id":"Rex+1","part":"%zz"}"#),
            ("GET /pets//tail", "404 Not Found"),
            ("OPTIONS /mine", "200 one"),
            ("OPTIONS /files/a", "204 "),
            ("PUT /files/a", "200 one"),
            ("GET /files/a/b", "200 three"),
            ("GET /files", "404 Not Found"),
        ] {
            assert_eq!(server.ask(request).gist(), expected, "{request}");
        }
        assert_eq!(server.begin("HEAD /a").head().status, 404);
        server.stop();
    });
}

#[test]
fn the_request_object_has_every_part() {
    let source = r#"
        func show(json: req) { net.respond(200, req); }
        serve: app { port = $PORT, routes = ["/:name" :: show] }
    "#;
    in_each_mode(source, |server| {
        let reply = server.ask_raw(
            "POST /A%20b?a=1+%32=3&a=4&&b&%63=%g HTTP/1.1\r\nX-Id: 1\r\nx-id: 2\r\n\
             Transfer-Encoding: chunked\r\n\r\n4\r\n{\"n\"\r\n3\r\n:7}\r\n0\r\n\r\n",
        );
        let expected = concat!(
            r#"{"body":{"n":7},"headers":{"transfer-encoding":"chunked","x-id":"1"},"#,
            r#""ip":"127.0.0.1","method":"POST","params":{"name":"A b"},"path":"/A%20b","#,
            r#""query":{"a":"1 2=3","b":"","c":"%g"},"raw_body":"eyJuIjo3fQ==","#,
            r#""url":"/A%20b?a=1+%32=3&a=4&&b&%63=%g"}"#
        );
        assert_eq!(reply.body, expected);
        let reply = server.ask_raw(b"PUT /x HTTP/1.0\r\nContent-Length: 2\r\n\r\n{\xFF");
        assert!(reply.body.starts_with("{\"body\":\"{\u{FFFD}\","), "{reply:?}");
        assert!(reply.body.contains(r#""query":{},"raw_body":"e/8=""#), "{reply:?}");
        server.stop();
    });
}

#[test]
fn respond_leaves_every_frame_and_runs_only_what_is_deferred() {
    let source = r#"
        func send(-> i) { defer >! "inner"; net.respond(201, [1, 2]); return 1; }
        fiber steps(-> i) { yield 1; yield send(); >! "after the yield"; return 0; }
        func total(-> i) { i: sum = 0; for n in steps() do sum += n; end return sum; }
        fiber deep(-> i) {
            defer net.respond(500, "too late");
            defer >! "outer";
            yield 5;
            var outcome = catch total();
            >! "after the catch";
        }
        net.respond(0, "outside a request");
        serve: app { port = $PORT, routes = ["*" :: deep] }
    "#;
    in_each_mode(source, |server| {
        for turn in 1..=30 {
            assert_eq!(server.ask("GET /").gist(), "201 [1,2]");
            assert_eq!(server.stdout(), "inner\nouter\n".repeat(turn));
        }
        assert!(!server.stop().contains("XCX Error"));
    });
}

#[test]
fn respond_checks_and_completes_the_response() {
    let source = r#"
        func status(json: req) { net.respond(i(req.params.code), "text"); }
        func headers() {
            net.respond(200, "a", [["content-TYPE" :: "text/csv"], ["Set-Cookie" :: "a"],
                ["Set-Cookie" :: "b"], ["Content-Length" :: "9"],
                ["access-control-allow-origin" :: "me"]]);
        }
        func literal() { net.respond(200, "a", [{"X-Id": "7"}]); }
        func inject(json: req) { net.respond(200, "a", ["X-Id" :: s(req.query.id)]); }
        func large(json: req) {
            s: text = "0123456789";
            for turn in 1 to 20 do text = text + text; end
            net.respond(200, text + s(req.query.more));
        }
        serve: app { port = $PORT, routes = ["/status/:code" :: status, "/headers" :: headers,
            "/literal" :: literal, "/inject" :: inject, "/large" :: large] }
    "#;
    let server = Server::start(source, &[]);
    let reply = server.ask("GET /status/599");
    assert_eq!(reply.gist(), "599 text");
    assert_eq!(reply.header("content-type"), ["application/json"]);
    assert_cors(&reply);
    for (request, status) in
        [("GET /status/204", 204), ("GET /status/304", 304), ("HEAD /status/200", 200)]
    {
        let mut client = server.begin(request);
        client.stop_sending();
        assert_eq!((client.head().status, client.rest()), (status, String::new()));
    }
    for request in ["GET /status/199", "GET /status/600", "GET /inject?id=1%0d%0aX:%202"] {
        assert_eq!(server.ask(request).gist(), FAILED);
    }
    let reply = server.ask("GET /headers");
    assert_eq!(reply.header("content-type"), ["text/csv"]);
    assert_eq!(reply.header("set-cookie"), ["a", "b"]);
    assert_eq!(reply.header("content-length"), ["1"]);
    assert_eq!(reply.header("access-control-allow-origin"), ["me"]);
    assert_eq!(server.ask("GET /literal").header("x-id"), ["7"]);
    assert_eq!(server.ask("GET /large?more=").body.len(), MAX_BODY);
    assert_eq!(server.ask("GET /large?more=x").gist(), TOO_LARGE);
    let log = server.stop();
    for text in ["not 600", "control character", "over 10 MiB"] {
        assert!(log.contains(text), "{log}");
    }
}

#[test]
fn bad_requests_get_the_servers_own_answers() {
    let server = Server::start(ECHO, &[]);
    let post = |headers: &str, body: &str| format!("POST / HTTP/1.1\r\n{headers}\r\n\r\n{body}");
    let (over, chunked) = ("x".repeat(MAX_BODY + 1), "Transfer-Encoding: chunked");
    let declared = format!("Content-Length: {}", over.len());
    for (request, expected) in [
        ("nonsense\r\n\r\n".to_owned(), "400 Bad Request"),
        (post("No colon", ""), "400 Bad Request"),
        (post("Content-Length: many", ""), "400 Bad Request"),
        (post(&format!("Long: {}", "x".repeat(1 << 20)), ""), "400 Bad Request"),
        (post(chunked, "no size\r\n"), "400 Bad Request"),
        (post("Content-Length: 10", "cut off"), "400 Bad Request"),
        (post(&declared, ""), TOO_LARGE),
        (post(&declared, &over), TOO_LARGE),
        (post(chunked, &format!("{:x}\r\n{over}\r\n0\r\n\r\n", over.len())), TOO_LARGE),
        ("GET /none HTTP/1.1\r\n\r\n".to_owned(), "404 Not Found"),
    ] {
        let mut client = server.connect();
        client.send(&request);
        client.stop_sending();
        let reply = client.reply();
        assert_eq!(reply.gist(), expected, "{request:.60}");
        let is_json = expected == TOO_LARGE;
        let content_type = if is_json { "application/json" } else { "text/plain; charset=utf-8" };
        assert_eq!(reply.header("content-type"), [content_type]);
        assert_cors(&reply);
        assert_eq!(client.rest(), "");
        assert_eq!(server.ask("GET /").gist(), "200 ok");
    }
    assert_cors(&server.ask("OPTIONS /anything"));
    server.stop();
}

#[test]
fn one_connection_carries_many_requests() {
    let server = Server::start(ECHO, &[]);
    let mut client = server.connect();
    client.request("POST /", &"x".repeat(MAX_BODY));
    assert_eq!(client.reply().body.len(), MAX_BODY);
    client.send("POST / HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n");
    assert_eq!(client.head().status, 100);
    client.send("{]GET / HTTP/1.1\r\n\r\nnonsense\r\n\r\n");
    for expected in ["200 {]", "200 ok", "400 Bad Request"] {
        assert_eq!(client.reply().gist(), expected);
    }
    drop(client);
    server.stop();
}

#[test]
fn an_error_fails_only_its_request() {
    let source = r#"
        i: visits = 0;
        func divide(i: by -> i) { return 1 / by; }
        func forever(i: n -> i) { return forever(n + 1) + 1; }
        func fail(json: req) {
            s: how = req.params.how;
            if (how == "fatal") then halt.fatal >! "all is lost"; end
            if (how == "parse") then json.parse(s(req.body)); end
            if (how == "fault") then >! divide(how.length - 5); end
            if (how == "depth") then >! forever(0); end
            if (how == "not") then net.respond(200, "ok"); end
        }
        fiber counted(json: req) { visits += 1; fail(req); }
        serve: app { port = $PORT, routes = ["/a/:how" :: fail, "/b/:how" :: counted] }
    "#;
    in_each_mode(source, |server| {
        let mut client = server.connect();
        for kind in ["a", "b"] {
            for how in ["fatal", "parse", "fault", "depth", "silently"] {
                client.request(&format!("POST /{kind}/{how}"), "{\"broken");
                assert_eq!(client.reply().gist(), FAILED, "{kind} {how}");
                client.request(&format!("GET /{kind}/not"), "");
                assert_eq!(client.reply().gist(), "200 ok");
            }
        }
        let log = server.stop();
        for text in ["XCX Fatal: all is lost", "R101", "at divide (main.xcx:3", "R102"] {
            assert_eq!(log.matches(text).count(), 2, "{text} in {log}");
        }
        assert!(!log.contains("Process failed"), "{log}");
    });
}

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
fn handlers_are_sorted_by_what_handlers_change() {
    let source = r#"
        array:s: names;
        names.push("filled at top level");
        s: origin = "$SELF";
        array:i: totals;
        array:i: alias = totals;
        @memo func square(i: n -> i) { return n * n; }
        func total(-> i) { return totals.size(); }
        func fixed() { net.respond(200, names[0] + s(square(3))); }
        func relay() { net.respond(200, net.get(origin + "/fixed").text); }
        fiber local(json: req) { req.set("seen", store.exists("log")); net.respond(200, req.seen); }
        func writer() { alias.push(1); net.respond(200, ""); }
        func reader() { net.respond(200, s(total())); }
        func logger() { store.append("log", "x"); }
        func parent() { .terminal !run "true"; }
        serve: app { port = $PORT, routes = ["/fixed" :: fixed, "/relay" :: relay, "/local" :: local,
            "/writer" :: writer, "/reader" :: reader, "/logger" :: logger, "/parent" :: parent] }
    "#;
    let server = Server::start(source, &["--jit-stats", "--jit-sync"]);
    for _ in 0..20 {
        assert_eq!(server.ask("GET /relay").body, "filled at top level9");
        assert_eq!(server.ask("GET /writer").status, 200);
    }
    assert_eq!(server.ask("GET /reader").body, "20");
    let log = server.stop();
    let lines: Vec<_> = log.lines().filter(|line| line.starts_with("handler ")).collect();
    let expected = [
        "fixed is stateless",
        "relay is stateless",
        "local is stateless",
        "uses the global `alias`",
        "`totals`, which may change at main.xcx:12:25 (call chain: reader -> total)",
        "calls `store.append`",
        "starts a child process",
    ];
    assert_eq!(lines.len(), expected.len(), "{log}");
    lines.iter().zip(expected).for_each(|(line, text)| assert!(line.contains(text), "{line}"));
    assert_eq!(log.matches("jit: function (route)").count(), 3, "{log}");
}

#[test]
fn mistakes_in_serve_are_reported() {
    let handlers = "func ok() {} func two(json: a, json: b) {} func text(s: a) {} i: n = 1;";
    for (code, expected) in [
        ("serve: a { port = 1 }", "[S111]: `serve` needs `routes`"),
        ("serve: a { routes = n }", "[S103]: routes must be written out"),
        (r#"serve: a { port = "1", routes = [] }"#, "[S103]"),
        (r#"serve: a { routes = ["*" :: n] }"#, "[S103]: this is not a handler"),
        (r#"serve: a { routes = ["*" :: okay] }"#, "[S101]"),
        (r#"serve: a { routes = ["*" :: two] }"#, "[S111]: a handler takes one `json` or nothing"),
        (r#"serve: a { routes = ["*" :: text] }"#, "[S103]: a handler takes one `json` or nothing"),
        ("func start() { serve: a { routes = [] } }", "[S401]"),
        ("serve: a { routes = [] } >! 1;", "[S401]"),
    ] {
        let outcome = run_source(format!("{handlers} {code}"), &["--check"]);
        assert!(outcome.stderr.contains(expected), "{code}: {}", outcome.stderr);
        assert!(outcome.stderr.ends_with("1 error; the program was not run\n"), "{outcome:?}");
    }
}

#[test]
fn only_a_return_may_follow_respond_without_a_warning() {
    let source = r#"
        func plain() { return net.respond(200, ""); }
        func typed(-> array:i) { return net.respond(200, ""); }
        fiber closed(-> json) { yield net.respond(200, ""); return <<< {} >>>; }
        func chatty() { net.respond(200, ""); >! typed(); }
        plain();
        chatty();
    "#;
    let outcome = run_source(source, &[]);
    assert_eq!((outcome.status, &*outcome.stdout), (Some(0), "[]\n"), "{outcome:?}");
    assert_eq!(outcome.stderr.matches("a statement follows `net.respond`").count(), 1);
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

const GATED: &str = r#"
    i: count = 0;
    func stateless() { net.get("$GATE"); >! "passed"; net.respond(200, "done"); }
    func stateful() { count += 1; stateless(); }
    serve: app { port = $PORT, workers = 1, routes = ["/a" :: stateless, "/b" :: stateful] }
"#;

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
fn stuck_in(body: &str, flags: &[&str]) -> (Server, serving::Client) {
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

#[test]
fn a_server_that_cannot_listen_is_fatal() {
    let holder = Server::start(ECHO, &[]);
    for (port, reason) in [(0, "1 to 65535"), (65536, "1 to 65535"), (holder.port.into(), "in use")]
    {
        let outcome = run_source(ECHO.replace("$PORT", &u32::to_string(&port)), &[]);
        assert_eq!(outcome.status, Some(1));
        assert!(outcome.stderr.starts_with("XCX Fatal") && outcome.stderr.contains(reason));
    }
    holder.stop();
}
