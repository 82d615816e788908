//! Handlers and SQLite.

use crate::common::server::{Gate, Server};
use crate::in_each_mode;

const SHOP: &str = r#"
    database: db { engine = "sqlite", path = "shop.db", timeout = 50 };
    db.exec("CREATE TABLE t (n)");
    func add() { db.exec("INSERT INTO t VALUES (1)"); }
    func count() { net.respond(200, s(db.queryRaw("SELECT count(*) AS n FROM t")[0].n)); }
    func write() { add(); count(); }
    func forget() { db.begin(); write(); }
    func fail() { db.begin(); add(); halt.fatal >! "lost"; }
    func late() { db.begin(); defer db.commit(); write(); }
    func nested() {
        db.begin();
        add();
        s: seen = s(net.get("$SELF/count").text) + " " + s(net.get("http://localhost:$PORT/write").status);
        net.respond(200, seen + " " + s(db.commit()));
    }
    func slow() { db.begin(); add(); net.get("$GATE"); @wait 20; crypto.hash("x"); db.commit(); count(); }
    serve: app { port = $PORT, routes = ["/count" :: count, "/write" :: write, "/forget" :: forget,
        "/fail" :: fail, "/late" :: late, "/nested" :: nested, "/slow" :: slow] }
"#;

#[test]
fn a_transaction_ends_with_its_request() {
    in_each_mode(SHOP, |server| {
        for (path, expected) in [
            ("forget", "200 1"),
            ("count", "200 0"),
            ("fail", "500 Internal Server Error"),
            ("write", "200 1"),
            ("late", "200 2"),
            ("nested", "200 2 500 true"),
            ("count", "200 3"),
        ] {
            assert_eq!(server.ask(&format!("GET /{path}")).gist(), expected, "{path}");
        }
        let log = server.stop();
        assert_eq!(log.matches("its transaction was rolled back").count(), 2, "{log}");
        assert!(log.contains("R403"), "{log}");
    });
}

#[test]
fn a_handler_in_a_transaction_keeps_its_turn() {
    let gate = Gate::new();
    let server = Server::start(&gate.in_source(SHOP), &[]);
    let (mut slow, caller) = (server.begin("GET /slow"), gate.next_caller());
    let mut writer = server.begin("GET /write");
    assert_eq!(server.ask("GET /count").gist(), "200 0");
    caller.release();
    assert_eq!([slow.reply().gist(), writer.reply().gist()], ["200 1", "200 2"]);
    server.stop();
}
