//! The link shortener in `examples/`, through real sockets on loopback. No redirect is followed.

mod common;

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::net::TcpStream;
use std::process::{Command, ExitCode};
use std::sync::{Arc, Barrier, mpsc};
use std::thread;

use common::server::{Reply, Server};
use common::{MODES, Outcome, Sandbox, postgres, repository};
use libtest_mimic::{Arguments, Trial};
use rustix::process::Signal;
use serde_json::{Value, json};

const PASSWORD: &str = "it's \"long\" enough";
const TARGET: &str = "https://example.invalid/a?b=');--&c=%0D%0A#d";
const NO_LINK: &str = r#"404 {"error":"no such link"}"#;

fn main() -> ExitCode {
    let mut trials = vec![
        trial("sqlite/two_processes", || two_processes(&Site::on_sqlite())),
        trial("sqlite/a_kill_loses_no_acknowledged_link", a_kill_loses_no_acknowledged_link),
        trial("sqlite/the_file_holds_no_secret", the_file_holds_no_secret),
        trial("sqlite/tokens_expire", tokens_expire),
        trial("bad_settings_are_fatal", bad_settings_are_fatal),
    ];
    for (mode, flags) in MODES {
        trials.push(trial(&format!("sqlite/api/{mode}"), || api(&Site::on_sqlite(), flags)));
    }
    let on_postgres = [
        trial("postgres/api", || api(&Site::on_postgres(), &[])),
        trial("postgres/two_processes", || two_processes(&Site::on_postgres())),
    ];
    let is_installed = postgres::is_installed();
    trials.extend(on_postgres.map(|trial| trial.with_ignored_flag(!is_installed)));
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn trial(name: &str, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, || {
        test();
        Ok(())
    })
}

/// A copy of the example, and an empty database for its processes to share.
struct Site {
    sandbox: Arc<Sandbox>,
    settings: Vec<(&'static str, String)>,
    _database: Option<postgres::Server>,
}

impl Site {
    fn on_sqlite() -> Site {
        let sandbox = Arc::new(Sandbox::new());
        sandbox.copy_in(&repository().join("examples/shortener"));
        let settings = ["HOST", "DATABASE_URL", "SESSION_SECONDS"].map(|name| (name, "".into()));
        Site { sandbox, settings: settings.into(), _database: None }
    }

    fn on_postgres() -> Site {
        let database = postgres::Server::start();
        let site = Site::on_sqlite().with("DATABASE_URL", &database.new_database("links"));
        Site { _database: Some(database), ..site }
    }

    fn with(mut self, name: &'static str, value: &str) -> Site {
        self.settings.push((name, value.into()));
        self
    }

    fn command(&self, flags: &[&str], port: u16) -> Command {
        let mut command = self.sandbox.xebec();
        command.args(flags).arg("main.xcx");
        command.env("PORT", port.to_string()).envs(self.settings.clone());
        command
    }

    fn start(&self, flags: &[&str]) -> Server {
        Server::start_in(&self.sandbox, |_, port| self.command(flags, port))
    }
}

/// Whoever holds a token, at one of the processes.
#[derive(Clone, Copy)]
struct User<'a> {
    server: &'a Server,
    token: &'a str,
}

impl User<'_> {
    fn message(self, request: &str, body: &Value) -> String {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let (token, length) = (self.token, body.len());
        format!(
            "{request} HTTP/1.1\r\nAuthorization: Bearer {token}\r\nConnection: close\r\n\
             Content-Length: {length}\r\n\r\n{body}"
        )
    }

    fn send(self, request: &str, body: &Value) -> Reply {
        self.server.ask_raw(self.message(request, body))
    }

    fn ask(self, request: &str) -> Reply {
        self.send(request, &Value::Null)
    }

    fn shorten(self, code: &str) -> Reply {
        self.send("POST /api/links", &json!({"url": TARGET, "code": code}))
    }

    fn page(self, query: &str) -> Value {
        parsed(&self.ask(&format!("GET /api/links{query}")), 200)
    }
}

fn stranger(server: &Server) -> User<'_> {
    User { server, token: "" }
}

#[track_caller]
fn parsed(reply: &Reply, status: u16) -> Value {
    assert_eq!(reply.status, status, "{reply:?}");
    serde_json::from_str(&reply.body).unwrap()
}

fn sign_up(server: &Server, name: &str, password: &str) -> Reply {
    stranger(server).send("POST /api/users", &json!({"name": name, "password": password}))
}

fn log_in(server: &Server, name: &str, password: &str) -> Reply {
    stranger(server).send("POST /api/session", &json!({"name": name, "password": password}))
}

fn token_for(server: &Server, name: &str) -> String {
    parsed(&log_in(server, name, PASSWORD), 201)["token"].as_str().unwrap().to_owned()
}

fn register(server: &Server, name: &str) -> String {
    assert_eq!(sign_up(server, name, PASSWORD).status, 202);
    token_for(server, name)
}

/// Runs `count` jobs at the same moment, and gives their results in order.
fn at_once<T: Send>(count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let ready = Barrier::new(count);
    let run = |number| {
        ready.wait();
        job(number)
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|number| scope.spawn(move || run(number))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[track_caller]
fn stop_cleanly(server: Server) {
    let log = server.stop();
    assert_eq!(log.lines().count(), 1, "more than the address was logged:\n{log}");
}

fn api(site: &Site, flags: &[&str]) {
    let server = site.start(flags);
    assert_eq!(server.ask("GET /api/health").gist(), r#"200 {"status":"ok"}"#);
    assert_eq!(server.ask("PUT /api/links").gist(), r#"404 {"error":"no such route"}"#);
    let tokens = ["Ann", "bob"].map(|name| register(&server, name));
    let [ann, bob] = tokens.each_ref().map(|token| User { server: &server, token });
    names_are_not_given_away(&server);
    bad_credentials_are_explained(&server);
    bad_links_are_explained(ann);
    links_are_followed_and_deleted(ann, bob);
    links_are_paged(bob);
    only_a_live_token_is_taken(ann, bob);
    stop_cleanly(server);
}

fn names_are_not_given_away(server: &Server) {
    let [taken, free] = ["ANN", "cyd"].map(|name| sign_up(server, name, "another one").gist());
    assert_eq!(taken, free);
    for name in ["ann", "nobody"] {
        let reply = log_in(server, name, "another one");
        assert_eq!(reply.gist(), r#"401 {"error":"wrong name or password"}"#);
    }
}

#[track_caller]
fn assert_explains(reply: &Reply, field: &str, complaint: &str) {
    let problem = parsed(reply, 400);
    assert_eq!(problem["field"], field, "{problem}");
    assert!(problem["error"].as_str().unwrap().contains(complaint), "{problem}");
}

fn bad_credentials_are_explained(server: &Server) {
    assert_explains(&sign_up(server, "al", PASSWORD), "name", "3 to 32");
    assert_explains(&log_in(server, "ann' --", PASSWORD), "name", "only ASCII");
    assert_explains(&sign_up(server, "dee", "short"), "password", "8 to 256");
    assert_explains(&sign_up(server, "dee", &"x".repeat(257)), "password", "8 to 256");
    for body in [Value::Null, json!("text"), json!([1]), json!(7)] {
        let reply = stranger(server).send("POST /api/users", &body);
        assert_eq!(reply.gist(), r#"400 {"error":"the body must be a JSON object"}"#);
    }
    assert_explains(&stranger(server).send("POST /api/users", &json!({})), "name", "required");
}

fn bad_links_are_explained(user: User) {
    for (url, complaint) in [
        (Value::Null, "required"),
        (json!(7), "a string"),
        (json!([TARGET]), "a string"),
        (json!(TARGET.repeat(50)), "1 to 2048"),
        (json!("javascript:alert(1)"), "http://"),
        (json!("https:///path"), "a host"),
        (json!("https://bank.invalid@other.invalid/"), "no user name"),
        (json!("https://a.invalid/\r\nSet-Cookie: a=b"), "percent-encoded"),
        (json!("https://a.invalid/\0"), "percent-encoded"),
    ] {
        assert_explains(&user.send("POST /api/links", &json!({"url": url})), "url", complaint);
    }
    assert_explains(&user.shorten("a/b"), "code", "only ASCII");
    assert_explains(&user.shorten(&"x".repeat(33)), "code", "3 to 32");
    for (field, value) in [("limit", "0"), ("limit", "101"), ("from", "x")] {
        assert_explains(&user.ask(&format!("GET /api/links?{field}={value}")), field, "number");
    }
    assert_eq!(user.page(""), json!({"links": [], "next": null}));
}

fn links_are_followed_and_deleted(owner: User, other: User) {
    let server = owner.server;
    let link = |code: &str, visits: u32| json!({"code": code, "url": TARGET, "visits": visits});
    assert_eq!(parsed(&owner.shorten("Mine"), 201), link("Mine", 0));
    assert_eq!(other.shorten("Mine").gist(), r#"409 {"error":"code is taken","field":"code"}"#);
    let made = parsed(&owner.send("POST /api/links", &json!({"url": TARGET})), 201);
    let random = made["code"].as_str().unwrap();
    for request in ["GET /Mine", "GET /Mine?x", "HEAD /Mine", &format!("GET /{random}")] {
        let reply = server.begin(request).head();
        assert_eq!((reply.status, reply.header("location")), (302, vec![TARGET]), "{request}");
    }
    for code in ["mine", "%00", "'%20OR%20''='"] {
        assert_eq!(server.ask(&format!("GET /{code}")).gist(), NO_LINK);
    }
    assert_eq!(other.ask("DELETE /api/links/Mine").gist(), NO_LINK);
    assert_eq!(owner.page("")["links"], json!([link(random, 1), link("Mine", 2)]));
    assert_eq!(owner.ask("DELETE /api/links/Mine").gist(), "204 ");
    assert_eq!(server.ask("GET /Mine").gist(), NO_LINK);
}

fn codes_on(page: &Value) -> Vec<&str> {
    page["links"].as_array().unwrap().iter().map(|link| link["code"].as_str().unwrap()).collect()
}

fn links_are_paged(user: User) {
    for code in ["001", "002", "003", "004"] {
        assert_eq!(user.shorten(code).status, 201);
    }
    let first = user.page("?limit=2");
    assert_eq!(codes_on(&first), ["004", "003"]);
    assert_eq!(user.shorten("005").status, 201);
    let second = user.page(&format!("?limit=2&from={}", first["next"]));
    assert_eq!((codes_on(&second), &second["next"]), (vec!["002", "001"], &Value::Null));
}

fn only_a_live_token_is_taken(user: User, other: User) {
    let spliced = [&user.token[..32], &other.token[32..]].concat();
    assert_eq!(other.ask("DELETE /api/session").status, 204);
    for token in ["", "nonsense", "'.'", &spliced, other.token] {
        for request in ["GET /api/links", "POST /api/links", "DELETE /api/links/001"] {
            let reply = User { token, ..user }.ask(request);
            assert_eq!((reply.status, reply.header("www-authenticate")), (401, vec!["Bearer"]));
        }
    }
    assert_eq!(user.server.ask("GET /api/links").status, 401);
    assert_eq!(user.ask("GET /api/links").status, 200);
}

fn tokens_expire() {
    let server = Site::on_sqlite().with("SESSION_SECONDS", "1").start(&[]);
    let token = register(&server, "ann");
    thread::sleep(std::time::Duration::from_secs(1));
    assert_eq!(User { server: &server, token: &token }.ask("GET /api/links").status, 401);
    stop_cleanly(server);
}

fn the_file_holds_no_secret() {
    let site = Site::on_sqlite();
    let server = site.start(&[]);
    let token = register(&server, "ann");
    stop_cleanly(server);
    let file = fs::read(site.sandbox.path().join("shortener.db")).unwrap();
    let (file, (id, secret)) = (String::from_utf8_lossy(&file), token.split_once('.').unwrap());
    assert!(file.contains(id) && file.contains("$argon2id$"));
    assert!(!file.contains(secret) && !file.contains(PASSWORD));
}

fn bad_settings_are_fatal() {
    for (name, value, complaint) in [
        ("PORT", "eighty", "PORT must be"),
        ("SESSION_SECONDS", "0", "SESSION_SECONDS must be"),
        ("DATABASE_URL", "nonsense", "R401"),
    ] {
        let site = Site::on_sqlite().with(name, value);
        Outcome::of(site.command(&[], 1), "").assert_fails_with(&[complaint]);
    }
}

fn a_kill_loses_no_acknowledged_link() {
    const WRITERS: usize = 8;
    const BEFORE_THE_KILL: usize = 40;
    let site = Site::on_sqlite();
    let server = site.start(&[]);
    let token = register(&server, "ann");
    let user = User { server: &server, token: &token };
    let (sender, receiver) = mpsc::channel();
    let mut acknowledged = Vec::new();
    thread::scope(|scope| {
        for (writer, sender) in vec![sender; WRITERS].into_iter().enumerate() {
            let codes = (0..BEFORE_THE_KILL).map(move |number| format!("{writer}-{number}"));
            let made = codes.take_while(move |code| is_acknowledged(user, code).unwrap_or(false));
            scope.spawn(move || made.for_each(|code| sender.send(code).unwrap()));
        }
        acknowledged.extend(receiver.iter().take(BEFORE_THE_KILL));
        server.signal(Signal::KILL);
    });
    acknowledged.extend(receiver);
    assert!(acknowledged.len() >= BEFORE_THE_KILL);
    drop(server);

    let server = site.start(&[]);
    for code in acknowledged {
        assert_eq!(server.ask(&format!("GET /{code}")).header("location"), [TARGET], "{code}");
    }
    assert_eq!(User { server: &server, token: &token }.shorten("after").status, 201);
    stop_cleanly(server);
}

/// Asks for a link from a server that may die at any moment.
fn is_acknowledged(user: User, code: &str) -> io::Result<bool> {
    let message = user.message("POST /api/links", &json!({"url": TARGET, "code": code}));
    let mut stream = TcpStream::connect(("127.0.0.1", user.server.port))?;
    stream.write_all(message.as_bytes())?;
    Ok(io::read_to_string(stream)?.starts_with("HTTP/1.1 201"))
}

fn two_processes(site: &Site) {
    const CLIENTS: usize = 8;
    const VISITS_EACH: usize = 25;
    let servers = at_once(2, |_| site.start(&[]));
    assert_eq!(sign_up(&servers[0], "ann", PASSWORD).status, 202);
    let token = token_for(&servers[1], "ann");
    let user = |number: usize| User { server: &servers[number % 2], token: &token };

    for code in ["one", "two", "three"] {
        let mut statuses = at_once(CLIENTS, |number| user(number).shorten(code).status);
        statuses.sort_unstable();
        assert_eq!(statuses, [&[201][..], &[409; CLIENTS - 1]].concat());
    }

    let visit = |number| [(); VISITS_EACH].map(|()| user(number).ask("GET /three").status);
    let statuses: BTreeSet<u16> = at_once(CLIENTS, visit).into_iter().flatten().collect();
    assert_eq!(statuses, [302].into());
    assert_eq!(user(0).page("")["links"][0]["visits"], CLIENTS * VISITS_EACH);

    assert_eq!(user(0).ask("DELETE /api/session").status, 204);
    assert_eq!(user(1).ask("GET /api/links").status, 401);
    servers.into_iter().for_each(stop_cleanly);
}
