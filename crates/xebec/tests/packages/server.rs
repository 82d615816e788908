//! An HTTP server on loopback that gives set replies and remembers what it was asked.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::{Value, json};

#[derive(Clone)]
pub enum Reply {
    /// The bytes to send before closing, be they a whole response or not.
    Raw(String),
    /// Hands the connection over, unanswered.
    Stall(Sender<TcpStream>),
}

impl Reply {
    pub fn text(status: u16, body: &str) -> Reply {
        Reply::with(status, "", body)
    }

    pub fn json(status: u16, body: Value) -> Reply {
        Reply::text(status, &body.to_string())
    }

    pub fn redirect(location: &str) -> Reply {
        Reply::with(302, &format!("Location: {location}\r\n"), "")
    }

    fn with(status: u16, headers: &str, body: &str) -> Reply {
        let framing = format!("Connection: close\r\nContent-Length: {}", body.len());
        Reply::Raw(format!("HTTP/1.1 {status} X\r\n{headers}{framing}\r\n\r\n{body}"))
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    pub target: String,
    pub token: Option<String>,
    pub body: Vec<u8>,
}

#[derive(Default)]
struct State {
    replies: HashMap<String, Reply>,
    requests: Vec<Request>,
}

pub struct Server {
    /// With the port.
    pub host: String,
    state: Arc<Mutex<State>>,
}

impl Server {
    pub fn start() -> Server {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let host = listener.local_addr().unwrap().to_string();
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        thread::spawn(move || listener.incoming().flatten().for_each(|peer| serve(peer, &shared)));
        Server { host, state }
    }

    pub fn on(&self, target: &str, reply: Reply) {
        self.state.lock().unwrap().replies.insert(target.to_owned(), reply);
    }

    pub fn url(&self, target: &str) -> String {
        format!("http://{}{target}", self.host)
    }

    pub fn requests(&self) -> Vec<Request> {
        self.state.lock().unwrap().requests.clone()
    }
}

fn serve(mut peer: TcpStream, state: &Mutex<State>) {
    let Some(request) = read_request(&peer) else { return };
    let mut state = state.lock().unwrap();
    let reply = state.replies.get(&request.target).cloned();
    state.requests.push(request);
    match reply.unwrap_or_else(|| Reply::json(404, json!({"error": "no such thing"}))) {
        Reply::Raw(text) => _ = peer.write_all(text.as_bytes()),
        Reply::Stall(keeper) => keeper.send(peer).unwrap(),
    }
}

fn read_request(peer: &TcpStream) -> Option<Request> {
    let mut reader = BufReader::new(peer);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let header = |name: &str| {
        let mut headers = head.iter().filter_map(|line| line.split_once(": "));
        headers.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.to_owned())
    };
    let mut body = vec![0; header("Content-Length").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).ok()?;
    let mut words = head.first()?.split(' ').map(str::to_owned);
    Some(Request {
        method: words.next()?,
        target: words.next()?,
        token: header("X-PAX-TOKEN"),
        body,
    })
}
