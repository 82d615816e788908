//! `serve`, through real sockets on loopback. Requests and responses are tested here, and the
//! other topics in `serving`.

#![cfg(feature = "http")]

mod common;
mod serving;

use common::server::{Reply, Server};
use common::{MODES, run_source};

const MAX_BODY: usize = 10 << 20;
const TOO_LARGE: &str = r#"413 {"error":"payload too large"}"#;
const FAILED: &str = "500 Internal Server Error";

const ECHO: &str = r#"
    func echo(json: req -> json) { return net.respond(200, req.body); }
    func ok() { net.respond(200, "ok"); }
    serve: app { port = $PORT, workers = 1, routes = ["POST /" :: echo, "GET /" :: ok] }
"#;

const GATED: &str = r#"
    i: count = 0;
    func stateless() { net.get("$GATE"); >! "passed"; net.respond(200, "done"); }
    func stateful() { count += 1; stateless(); }
    serve: app { port = $PORT, workers = 1, routes = ["/a" :: stateless, "/b" :: stateful] }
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
