//! A running server, a plain HTTP client for it, and a gate that holds a handler until told.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use super::Sandbox;

/// Turns a test that would hang into one that fails.
const GIVE_UP: Duration = Duration::from_secs(120);

pub struct Server {
    child: Child,
    errors: BufReader<ChildStderr>,
    log: String,
    sandbox: Arc<Sandbox>,
    pub port: u16,
}

fn listener() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

impl Server {
    /// Runs `source`, in which `$PORT` stands for a free port and `$SELF` for the server's origin.
    pub fn start(source: &str, flags: &[&str]) -> Server {
        Server::start_with(source, flags, &[])
    }

    pub fn start_with(source: &str, flags: &[&str], env: &[(&str, &str)]) -> Server {
        Server::start_in(&Arc::new(Sandbox::new()), |sandbox, port| {
            let source = source.replace("$SELF", "http://127.0.0.1:$PORT");
            sandbox.write("main.xcx", source.replace("$PORT", &port.to_string()));
            let mut command = sandbox.xebec();
            command.args(flags).arg("main.xcx").envs(env.iter().copied());
            command
        })
    }

    /// Runs the command that `for_port` makes, in a folder that other servers may share.
    pub fn start_in(sandbox: &Arc<Sandbox>, for_port: impl Fn(&Sandbox, u16) -> Command) -> Server {
        loop {
            let (sandbox, port) = (sandbox.clone(), listener().1);
            let mut command = for_port(&sandbox, port);
            command.stderr(Stdio::piped());
            command.stdout(File::create(sandbox.path().join("stdout")).unwrap());
            let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
            let errors = BufReader::new(child.stderr.take().unwrap());
            let mut server = Server { child, errors, log: String::new(), sandbox, port };
            if server.logs(&format!("listening on http://127.0.0.1:{port}")) {
                return server;
            }
            // Another test may have taken the port in between.
            assert!(server.log.contains("in use"), "{}", server.log);
        }
    }

    /// Reads standard error up to the next line with `text`. False if it ends first.
    pub fn logs(&mut self, text: &str) -> bool {
        let mut lines = self.errors.by_ref().lines().map(Result::unwrap);
        lines.any(|line| {
            self.log.extend([&line, "\n"]);
            line.contains(text)
        })
    }

    pub fn stdout(&self) -> String {
        fs::read_to_string(self.sandbox.path().join("stdout")).unwrap()
    }

    pub fn connect(&self) -> Client {
        let stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(GIVE_UP)).unwrap();
        Client(BufReader::new(stream))
    }

    /// Sends a request such as `GET /a` on a new connection, and leaves the reply to be read.
    pub fn begin(&self, request: &str) -> Client {
        let mut client = self.connect();
        client.request(request, "");
        client
    }

    pub fn ask(&self, request: &str) -> Reply {
        self.begin(request).reply()
    }

    /// Sends these very bytes on a new connection.
    pub fn ask_raw(&self, bytes: impl AsRef<[u8]>) -> Reply {
        let mut client = self.connect();
        client.send(bytes);
        client.reply()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Sends SIGTERM, and waits until the server has stopped accepting.
    pub fn begin_shutdown(&self) {
        let mut idle = self.connect();
        idle.request("OPTIONS /", "");
        idle.reply();
        self.signal(Signal::TERM);
        assert_eq!(idle.rest(), "");
    }

    /// Waits for an exit with status 0, which also shows that nothing leaked. Gives standard error.
    pub fn ended(mut self) -> String {
        self.errors.read_to_string(&mut self.log).unwrap();
        assert_eq!(self.child.wait().unwrap().code(), Some(0), "{}", self.log);
        std::mem::take(&mut self.log)
    }

    pub fn stop(self) -> String {
        self.signal(Signal::TERM);
        self.ended()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // It has ended already, unless a test has failed.
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

pub struct Client(BufReader<TcpStream>);

impl Client {
    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.get_mut().write_all(bytes.as_ref()).unwrap();
    }

    pub fn request(&mut self, request: &str, body: &str) {
        self.send(format!("{request} HTTP/1.1\r\nContent-Length: {}\r\n\r\n{body}", body.len()));
    }

    pub fn stop_sending(&self) {
        self.0.get_ref().shutdown(std::net::Shutdown::Write).unwrap();
    }

    fn lines_of_head(&mut self) -> Vec<String> {
        self.0.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect()
    }

    pub fn head(&mut self) -> Reply {
        let lines = self.lines_of_head();
        let header = |line: &String| {
            let (name, value) = line.split_once(": ").unwrap();
            (name.to_lowercase(), value.to_owned())
        };
        Reply {
            status: lines[0].split(' ').nth(1).unwrap().parse().unwrap(),
            headers: lines[1..].iter().map(header).collect(),
            body: String::new(),
        }
    }

    pub fn reply(&mut self) -> Reply {
        let mut reply = self.head();
        let length = reply.header("content-length").first().map_or(0, |text| text.parse().unwrap());
        self.0.by_ref().take(length).read_to_string(&mut reply.body).unwrap();
        reply
    }

    /// All that comes until the server closes the connection.
    pub fn rest(&mut self) -> String {
        std::io::read_to_string(&mut self.0).unwrap()
    }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    headers: Vec<(String, String)>,
    pub body: String,
}

impl Reply {
    pub fn header(&self, name: &str) -> Vec<&str> {
        self.headers.iter().filter(|(own, _)| own == name).map(|(_, value)| &**value).collect()
    }

    /// The status and the body.
    pub fn gist(&self) -> String {
        format!("{} {}", self.status, self.body)
    }
}

/// A server that answers only when told to, so a test knows that a handler is waiting on it.
pub struct Gate {
    listener: TcpListener,
    port: u16,
}

pub struct Caller(Client);

impl Gate {
    pub fn new() -> Gate {
        let (listener, port) = listener();
        Gate { listener, port }
    }

    /// `source`, with this gate's URL for `$GATE`.
    pub fn in_source(&self, source: &str) -> String {
        source.replace("$GATE", &format!("http://127.0.0.1:{}/", self.port))
    }

    pub fn next_caller(&self) -> Caller {
        let mut client = Client(BufReader::new(self.listener.accept().unwrap().0));
        client.lines_of_head();
        Caller(client)
    }
}

impl Caller {
    pub fn release(mut self) {
        self.0.send("HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n");
    }
}
