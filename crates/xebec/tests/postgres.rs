//! The PostgreSQL engine against a real server. The programs in `tests/database/engines` run on
//! SQLite with all the others, and here must print the same.

mod common;

use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::sync::{Arc, LazyLock};

use common::dialogue::Dialogue;
use common::postgres::{self, PASSWORD, Server};
use common::{MODES, Outcome, Sandbox, repository};
use libtest_mimic::{Arguments, Trial};

const OPEN: &str =
    r#"database: db { engine = "postgres", url = env.get("DB_URL"), timeout = 60000 };"#;

type Test = Box<dyn FnOnce(&Server) + Send>;

fn main() -> ExitCode {
    let mut tests: Vec<(String, Test)> = vec![
        ("tls".into(), Box::new(tls)),
        ("the_password_is_never_printed".into(), Box::new(the_password_is_never_printed)),
        ("types_and_schemas".into(), Box::new(types_and_schemas)),
        ("a_statement_obeys_the_time_limit".into(), Box::new(a_statement_obeys_the_time_limit)),
        ("a_restart_is_survived".into(), Box::new(|_| a_restart_is_survived())),
        #[cfg(feature = "http")]
        ("handlers_wait_off_their_worker".into(), Box::new(handlers_wait_off_their_worker)),
    ];
    for entry in fs::read_dir(repository().join("tests/database/engines")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "xcx") {
            let name = format!("engines/{}", path.file_stem().unwrap().display());
            tests.push((name, Box::new(move |server| shared_program(server, &path))));
        }
    }
    let is_installed = postgres::is_installed();
    let server = Arc::new(LazyLock::new(Server::start));
    let trials = tests.into_iter().map(|(name, test)| {
        let server = server.clone();
        let run = move || {
            test(&server);
            Ok(())
        };
        Trial::test(name, run).with_ignored_flag(!is_installed)
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn command(sandbox: &Sandbox, source: &str, url: &str, flags: &[&str]) -> Command {
    sandbox.write("main.xcx", source);
    let mut command = sandbox.xebec();
    let settings =
        source.lines().filter_map(|line| line.strip_prefix("--- env: ")?.split_once('='));
    command.envs(settings).env("DB_ENGINE", "postgres").env("DB_URL", url);
    command.args(flags).arg("main.xcx");
    command
}

fn run(source: &str, url: &str) -> Outcome {
    Outcome::of(command(&Sandbox::new(), &[OPEN, source].concat(), url, &[]), "")
}

fn shared_program(server: &Server, path: &Path) {
    let source = fs::read_to_string(path).unwrap();
    let wanted = fs::read_to_string(path.with_extension("out")).unwrap();
    for (number, (mode, flags)) in MODES.iter().enumerate() {
        let url = server.new_database(&format!("{}{number}", path.file_stem().unwrap().display()));
        let outcome = Outcome::of(command(&Sandbox::new(), &source, &url, flags), "");
        assert_eq!(outcome.stdout, wanted, "[{mode}] {}", outcome.stderr);
        assert_eq!(outcome.status, Some(0), "[{mode}] {}", outcome.stderr);
    }
}

/// More handlers than there are connections wait for a lock, and their one worker goes on.
#[cfg(feature = "http")]
fn handlers_wait_off_their_worker(database: &Server) {
    let gate = common::server::Gate::new();
    let source = gate.in_source(
        r#"db.exec("CREATE TABLE t (n bigint)");
        table: t { columns = [n :: i] rows = [EMPTY] };
        func add() { db.begin(); db.exec("LOCK t"); db.insert(t, 1); }
        func count() { net.respond(200, s(db.fetch(t).count())); }
        func hold() { add(); net.get("$GATE"); net.respond(200, s(db.commit())); }
        func write() { add(); net.respond(200, s(db.commit())); }
        func forget() { add(); count(); }
        func ok() { net.respond(200, "ok"); }
        func own() {
            database: mine { engine = "postgres", url = env.get("DB_URL") };
            net.respond(200, mine.queryRaw("SELECT ? AS n", [7]));
        }
        serve: app { port = $PORT, workers = 1, routes = ["/count" :: count, "/hold" :: hold,
            "/write" :: write, "/forget" :: forget, "/ok" :: ok, "/own" :: own] }"#,
    );
    let url = database.new_database("handlers");
    let (source, env) = ([OPEN, &source].concat(), [("DB_URL", &*url)]);
    let server = common::server::Server::start_with(&source, &["--jit-stats"], &env);
    let (holder, caller) = (server.begin("GET /hold"), gate.next_caller());
    let writers = [(); 40].map(|()| server.begin("GET /write"));
    assert_eq!(server.ask("GET /ok").gist(), "200 ok");
    caller.release();
    for mut client in writers.into_iter().chain([holder]) {
        assert_eq!(client.reply().gist(), "200 true");
    }
    for (path, expected) in [("forget", "42"), ("count", "41"), ("own", r#"[{"n":7}]"#)] {
        assert_eq!(server.ask(&format!("GET /{path}")).body, expected);
    }
    let log = server.stop();
    assert!(log.contains("rolled back") && !log.contains("stateful"), "{log}");
}

/// An error with a position comes from the run itself, and not from the end of the process.
fn a_statement_obeys_the_time_limit(server: &Server) {
    let source = [OPEN, r#"db.queryRaw("SELECT pg_sleep(1000)::text");"#].concat();
    let url = server.new_database("overdue");
    Outcome::of(command(&Sandbox::new(), &source, &url, &["--max-time=2"]), "")
        .assert_fails_with(&["R107", "[line: 1"]);
}

fn tls(server: &Server) {
    let source =
        r#">! db.queryRaw("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()")[0].ssl;"#;
    let by_address = server.new_database("tls");
    let by_name = by_address.replace("127.0.0.1", "localhost");
    let trusting = format!("?sslmode=verify-full&sslrootcert={}", server.certificate().display());
    assert_eq!(run(source, &by_address).stdout, "false\n");
    assert_eq!(run(source, &(by_name.clone() + &trusting)).stdout, "true\n");
    for url in [by_name + "?sslmode=require", by_address + &trusting] {
        let errors = run(source, &url).stderr;
        assert!(errors.contains("R401") && errors.contains("certificate"), "{errors}");
    }
}

fn the_password_is_never_printed(server: &Server) {
    let url = server.new_database("secrets");
    let outcome = run(">! db; db.has(\"t\");", &url.replace(PASSWORD, "hush-wrong"));
    let shown = url.replace(&format!(":{PASSWORD}"), "");
    assert_eq!(outcome.stdout, format!("Database(engine=postgres, path={shown})\n"));
    assert!(outcome.stderr.contains("R401") && outcome.stderr.contains("authentication failed"));
    assert!(!outcome.stderr.contains("hush"), "{}", outcome.stderr);
}

fn types_and_schemas(server: &Server) {
    let source = r#"
        table: all { columns = [id :: i @auto, x :: f, t :: s, ok :: b, day :: date, doc :: json] rows = [EMPTY] };
        db.sync(all);
        >! db.queryRaw("SELECT string_agg(data_type, ',' ORDER BY ordinal_position) AS t FROM information_schema.columns WHERE table_name = 'all'")[0].t;
        >! db.queryRaw("SELECT 120000::numeric AS a, -0.00125 AS b, 1e30 AS c, DATE '1999-12-31' AS d, '{\"k\":1}'::jsonb AS e, 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid AS f, substr('abc', ?) AS g", [2]);
        >! db.exec("INSERT INTO \"all\" (t) VALUES (?) RETURNING id + 40", ["?"]);
        >! db.exec("INSERT INTO \"all\" (t) VALUES ($$?;$$)");
        db.exec("CREATE TABLE old (n numeric, t int, span interval); INSERT INTO old VALUES (2.75, 10, '1 day')");
        table: old { columns = [n :: i, t :: s] rows = [EMPTY] };
        >! db.fetch(old).where(n == 3 AND t < "9").toJson();
        >! db.queryRaw("SELECT span FROM old");
        database: other { engine = "postgres", url = env.get("DB_URL") };
        other.exec("ALTER TABLE old DROP span");
        >! db.fetch(old).where(n == 3 AND t < "9").count();"#;
    let outcome = run(source, &server.new_database("types"));
    let wanted = r#"bigint,double precision,text,boolean,timestamp without time zone,text
[{"a":120000,"b":-0.00125,"c":1000000000000000000000000000000,"d":"1999-12-31","e":"{\"k\": 1}","f":"a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11","g":"bc"}]
{"affected":1,"insertId":41}
{"affected":1,"insertId":0}
[{"n":3,"t":"10"}]
[]
1
"#;
    assert_eq!(outcome.stdout, wanted, "{}", outcome.stderr);
    assert!(outcome.stderr.contains("cast its type, interval, to text"), "{}", outcome.stderr);
}

/// This has a server to itself.
fn a_restart_is_survived() {
    let source = r#"
        table: log { columns = [n :: i] rows = [EMPTY] };
        db.sync(log);
        s: step;
        while (true) do
            >? step;
            if (step == "add") then >! db.insert(log, 1).affected;
            elseif (step == "begin") then >! db.begin();
            elseif (step == "commit") then >! db.commit();
            else >! db.fetch(log).count(); end
        end"#;
    let (mut server, sandbox) = (Server::start(), Sandbox::new());
    let url = server.new_database("restart");
    let mut program = Dialogue::start(&mut command(&sandbox, &[OPEN, source].concat(), &url, &[]));
    assert_eq!(program.ask("add"), "1");

    // A call that is made while the server is down waits for it.
    server.stop();
    program.say("add");
    server.resume();
    assert_eq!(program.hear(), "1");

    // A transaction is lost whole, and doesn't go on in a new connection.
    assert_eq!(["begin", "add"].map(|step| program.ask(step)), ["true", "1"]);
    server.stop();
    server.resume();
    let answers = ["add", "add", "commit", "count", "add"].map(|step| program.ask(step));
    assert_eq!(answers, ["0", "0", "false", "2", "1"]);
}
