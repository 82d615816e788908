//! Single requests: what is sent, how bodies are read, and how connections are used.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;
use xebec_std::net::client::{Body, Client, Error, Request};

use crate::mock::{Mock, Seen, hang_up, redirector, reply};
use crate::{assert_fails, get, with_header};

const MIB: usize = 1 << 20;
const GZIP: &str = "Content-Encoding: gzip\r\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A server that sends `response` and hangs up.
fn sending(response: impl Into<Vec<u8>>) -> Mock {
    let response = response.into();
    Mock::start(move |_: &_, out: &mut dyn Write| out.write_all(&response).and_then(|()| hang_up()))
}

fn connections(mock: &Mock) -> Vec<usize> {
    mock.take_seen().iter().map(|seen| seen.connection).collect()
}

#[test]
fn defaults_are_sent_unless_set() {
    let mock = Mock::start(redirector);
    get(format!("http://ann:p%40ss@{}/a/../%2e#top", mock.address)).unwrap();
    let own = with_header(Request::new("get", mock.url("")), "accept", "text/csv");
    Client::default().send(with_header(own, "user-agent", "me")).unwrap();

    let [plain, own] = &mock.take_seen()[..] else { panic!("two requests were made") };
    assert_eq!(plain.target, "/a/../%2e");
    assert_eq!(plain.header("host"), mock.address.to_string());
    assert_eq!(plain.header("accept"), "*/*");
    assert_eq!(plain.header("user-agent"), concat!("xebec/", env!("CARGO_PKG_VERSION")));
    assert_eq!(plain.header("authorization"), "Basic YW5uOnBAc3M=");
    assert_eq!(plain.header("content-length"), "");
    assert_eq!(
        [&own.method, &own.header("accept"), &own.header("user-agent")],
        ["GET", "text/csv", "me"]
    );
}

#[test]
fn any_method_carries_a_body_of_any_size() {
    let mock = Mock::start(redirector);
    for (method, size) in [("GET", 3), ("HEAD", 3), ("DELETE", 0), ("PURGE", 3), ("PUT", 8 * MIB)] {
        let request = with_header(Request::new(method, mock.url("/")), "content-length", "1");
        let body = Some(Body::raw(vec![b'x'; size]));
        assert!(Client::default().send(Request { body, ..request }).unwrap().is_ok());
        let seen = mock.take_seen().remove(0);
        assert_eq!((&*seen.method, seen.body.len()), (method, size));
        assert_eq!(seen.header("content-type"), "");
    }
}

#[test]
fn a_request_line_cannot_be_forged() {
    let mock = Mock::start(redirector);
    for method in ["", "GET /x HTTP/1.1\r\nA:", "G T"] {
        assert_fails(Client::default().send(Request::new(method, mock.url("/"))), "not a method");
    }
    assert_fails(get(mock.url("/ HTTP/1.1\r\nA: 1")), "control character");
    assert!(mock.take_seen().is_empty());
}

#[test]
fn every_framing_is_read() {
    for response in [
        "HTTP/1.0 200 OK\r\n\r\nhello",
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n\
         2\r\nhe\r\n3\r\nllo\r\n0\r\nA: 1\r\n\r\n",
        "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 500 No\r\nContent-Length: 5\r\n\r\nhello",
    ] {
        assert_eq!(get(sending(response).url("/")).unwrap().body, b"hello", "{response}");
    }
}

#[test]
fn a_broken_response_is_a_failure() {
    for (response, cause) in [
        ("", "no answer"),
        ("hello\r\n\r\n", "no answer"),
        ("HTTP/1.1 200 OK\r\nContent-Le", "no answer"),
        ("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhello", "can't read"),
        ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhe\r\n", "can't read"),
        ("HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\nnot compressed", "can't read"),
    ] {
        assert_fails(get(sending(response).url("/")), cause);
    }
}

#[test]
fn gzip_is_undone() {
    let mock = Mock::start(|seen: &Seen, out: &mut dyn Write| {
        let whole = [gzip(b"hel"), gzip(b"lo")].concat();
        reply(out, 200, GZIP, &whole[..seen.target[1..].parse().unwrap_or(whole.len())])
    });
    let client = Client::default();
    let get = |target| client.send(Request::new("GET", mock.url(target)));
    let response = get("/").unwrap();
    assert_eq!(response.body, b"hello");
    assert!(!response.headers.contains_key("content-encoding"));
    assert_eq!(get("/0").unwrap().body, b"");
    assert_fails(get("/15"), "can't read");
    assert_eq!(connections(&mock), [0, 0, 0]);
}

#[test]
fn a_decoded_body_may_have_50_mib_and_no_more() {
    let mock = Mock::start(|seen: &Seen, out: &mut dyn Write| match &*seen.target {
        "/exact" => reply(out, 200, "", &vec![0; 50 * MIB]),
        "/declared" => write!(out, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", 50 * MIB + 1),
        "/packed" => reply(out, 200, GZIP, &gzip(&vec![0; MIB]).repeat(51)),
        _ => {
            out.write_all(b"HTTP/1.0 200 OK\r\n\r\n")?;
            (0..200).try_for_each(|_| out.write_all(&vec![0; MIB]))
        }
    });
    let patient =
        |target| Request { timeout: Duration::MAX, ..Request::new("GET", mock.url(target)) };
    let size = |target| Client::default().send(patient(target)).map(|response| response.body.len());
    assert_eq!(size("/exact"), Ok(50 * MIB));
    for target in ["/declared", "/packed", "/unending"] {
        assert_eq!(size(target), Err(Error::TooLarge), "{target}");
    }
}

#[test]
fn the_time_out_covers_silence_and_a_dripping_body() {
    let silent = Mock::start(|_: &_, _: &mut dyn Write| Ok(()));
    let dripping = Mock::start(|_: &_, out: &mut dyn Write| -> io::Result<()> {
        out.write_all(b"HTTP/1.0 200 OK\r\n\r\n")?;
        loop {
            out.write_all(b".")?;
            thread::sleep(Duration::from_millis(5));
        }
    });
    for mock in [silent, dripping] {
        let request =
            Request { timeout: Duration::from_millis(100), ..Request::new("GET", mock.url("/")) };
        assert_fails(Client::default().send(request), "timed out after 100 ms");
    }
}

#[test]
fn a_waiting_request_can_be_cancelled() {
    let arrived = Arc::new(AtomicBool::new(false));
    let flag = arrived.clone();
    let mock = Mock::start(move |_: &_, _: &mut dyn Write| {
        flag.store(true, Ordering::Relaxed);
        Ok(())
    });
    let request = Request::new("GET", mock.url("/"));
    let outcome = Client::default().send_unless(request, &|| arrived.load(Ordering::Relaxed));
    assert_fails(outcome, "cancelled");
}

#[test]
fn connections_are_reused_until_the_server_objects() {
    let mock = Mock::start(|seen: &Seen, out: &mut dyn Write| match &*seen.target {
        "/last" => reply(out, 200, "Connection: close\r\n", b""),
        _ => redirector(seen, out),
    });
    let client = Client::default();
    for (method, target) in
        [("GET", "/"), ("HEAD", "/"), ("POST", "/302?/"), ("GET", "/last"), ("GET", "/")]
    {
        assert!(client.send(Request::new(method, mock.url(target))).unwrap().is_ok());
    }
    assert_eq!(connections(&mock), [0, 0, 0, 0, 0, 1]);
}

#[test]
fn a_connection_that_was_closed_while_idle_is_not_used() {
    let (sender, streams) = mpsc::channel();
    let share = move |stream: std::net::TcpStream| {
        sender.send(stream.try_clone().unwrap()).unwrap();
        stream
    };
    let (mock, client) = (Mock::start_over(share, redirector), Client::default());
    for _ in 0..2 {
        assert!(client.send(Request::new("POST", mock.url("/"))).unwrap().is_ok());
        streams.recv().unwrap().shutdown(std::net::Shutdown::Both).unwrap();
    }
    assert_eq!(connections(&mock), [0, 1]);
}

#[test]
fn only_a_harmless_request_is_repeated_after_a_reused_connection_fails() {
    for (method, expected) in [("GET", &[0, 0, 1][..]), ("POST", &[0, 0])] {
        let mock = Mock::start(|seen: &Seen, out: &mut dyn Write| {
            if seen.connection == 0 && seen.target == "/second" {
                hang_up()
            } else {
                redirector(seen, out)
            }
        });
        let client = Client::default();
        client.send(Request::new(method, mock.url("/"))).unwrap();
        let outcome = client.send(Request::new(method, mock.url("/second")));
        assert_eq!((outcome.is_ok(), &connections(&mock)[..]), (method == "GET", expected));
    }
}
