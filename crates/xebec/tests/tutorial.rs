//! The tutorial's service answers the tutorial's `curl` commands as the page shows.

#![cfg(all(feature = "http", feature = "sqlite"))]

mod common;

use std::fs;

use common::server::Server;
use common::{MODES, repository};

#[test]
fn the_service_answers_as_shown() {
    let page = fs::read_to_string(repository().join("docs/tutorial.md")).unwrap();
    let source = block(&page, "xcx check").replace("port = 8080", "port = $PORT");
    let exchanges: Vec<_> = block(&page, "console").split("$ curl ").skip(1).collect();
    assert!(!exchanges.is_empty());

    for (mode, flags) in MODES {
        let server = Server::start(&source, flags);
        for exchange in &exchanges {
            let (arguments, shown) = exchange.split_once('\n').unwrap();
            assert_eq!(curl(&server, arguments), shown.trim_end(), "[{mode}] curl {arguments}");
        }
        server.stop();
    }
}

/// The text of the first block that is fenced as `kind`.
fn block<'a>(page: &'a str, kind: &str) -> &'a str {
    let (_, rest) = page.split_once(&format!("```{kind}\n")).unwrap();
    rest.split_once("```").unwrap().0
}

/// The body that `curl` would print, given a quoted URL and at most one of `-d` and `-X`.
fn curl(server: &Server, arguments: &str) -> String {
    let after_host = arguments.strip_prefix("'localhost:8080").unwrap();
    let (path, option) = after_host.split_once('\'').unwrap();
    let (method, body) = match option.trim().split_once(' ') {
        None => ("GET", ""),
        Some(("-d", body)) => ("POST", body.trim_matches('\'')),
        Some(("-X", method)) => (method, ""),
        Some((flag, _)) => panic!("unknown option `{flag}`"),
    };
    let mut client = server.connect();
    client.request(&format!("{method} {path}"), body);
    client.reply().body
}
