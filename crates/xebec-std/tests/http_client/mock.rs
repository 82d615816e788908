//! A scripted HTTP server on loopback, which records what it is sent.

#![allow(dead_code, reason = "each test crate uses a part of this")]

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

/// A request as it arrived.
#[derive(Clone, Debug)]
pub struct Seen {
    /// Which connection it came on, counting from 0.
    pub connection: usize,
    pub method: String,
    pub target: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Seen {
    /// The values of a header, joined by `|`.
    pub fn header(&self, name: &str) -> String {
        let named = self.headers.iter().filter(|(own, _)| own.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.as_str()).collect::<Vec<_>>().join("|")
    }

    fn read(connection: usize, input: &mut impl BufRead) -> Option<Seen> {
        let mut lines = input.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let first = lines.next()?;
        let (method, target) = first.strip_suffix(" HTTP/1.1")?.split_once(' ')?;
        let header = |line: String| line.split_once(':').map(|(n, v)| (n.into(), v.trim().into()));
        let headers = lines.map(header).collect::<Option<_>>()?;
        let (method, target) = (method.into(), target.into());
        let mut seen = Seen { connection, method, target, headers, body: Vec::new() };
        seen.body.resize(seen.header("content-length").parse().unwrap_or(0), 0);
        input.read_exact(&mut seen.body).ok()?;
        Some(seen)
    }
}

/// Answers a request. An error makes the server hang up.
pub trait Script: Fn(&Seen, &mut dyn Write) -> io::Result<()> + Send + Sync + 'static {}

impl<F: Fn(&Seen, &mut dyn Write) -> io::Result<()> + Send + Sync + 'static> Script for F {}

pub struct Mock {
    pub address: SocketAddr,
    seen: Arc<Mutex<Vec<Seen>>>,
}

impl Mock {
    pub fn start(script: impl Script) -> Mock {
        Mock::start_over(|stream| stream, script)
    }

    /// A server that speaks through whatever `wrap` makes of each connection.
    pub fn start_over<S: Read + Write + Send + 'static>(
        wrap: impl Fn(TcpStream) -> S + Send + 'static,
        script: impl Script,
    ) -> Mock {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Mock { address: listener.local_addr().unwrap(), seen: Arc::default() };
        let (script, seen) = (Arc::new(script), mock.seen.clone());
        thread::spawn(move || {
            for (number, stream) in listener.incoming().flatten().enumerate() {
                let (script, seen) = (script.clone(), seen.clone());
                let mut stream = BufReader::new(wrap(stream));
                thread::spawn(move || {
                    while let Some(request) = Seen::read(number, &mut stream) {
                        seen.lock().unwrap().push(request.clone());
                        script(&request, stream.get_mut())?;
                    }
                    io::Result::Ok(())
                });
            }
        });
        mock
    }

    pub fn url(&self, target: &str) -> String {
        format!("http://{}{target}", self.address)
    }

    /// The requests since the last call.
    pub fn take_seen(&self) -> Vec<Seen> {
        std::mem::take(&mut self.seen.lock().unwrap())
    }
}

/// Writes a whole response. Each of `headers` ends with its line break.
pub fn reply(out: &mut dyn Write, status: u16, headers: &str, body: &[u8]) -> io::Result<()> {
    let head = format!("HTTP/1.1 {status} Mock\r\nContent-Length: {}\r\n{headers}\r\n", body.len());
    out.write_all(&[head.as_bytes(), body].concat())
}

/// Answers `/STATUS?LOCATION` with that redirect, and anything else with 200.
pub fn redirector(seen: &Seen, out: &mut dyn Write) -> io::Result<()> {
    let body: &[u8] = if seen.method == "HEAD" { b"" } else { b"here" };
    match seen.target[1..].split_once('?') {
        Some((status, to)) => {
            reply(out, status.parse().unwrap(), &format!("Location: {to}\r\n"), body)
        }
        None => reply(out, 200, "", body),
    }
}

pub fn hang_up() -> io::Result<()> {
    Err(io::ErrorKind::ConnectionAborted.into())
}
