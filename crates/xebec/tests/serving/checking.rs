//! What the compiler says of servers and their handlers.

use crate::common::run_source;
use crate::common::server::Server;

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
