//! One HTTP/1.1 connection, which makes progress only while its owner waits on it.

use std::io::{self, Read, Write};
use std::net::{IpAddr, TcpStream};
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker, ready};

use http_body_util::{BodyExt, Full};
use hyper::body::{Bytes, Incoming};
use hyper::client::conn::http1::{self, SendRequest};
use hyper::rt::ReadBufCursor;

use super::deadline::Deadline;
use super::hop::Outgoing;
use super::socket::{Socket, polled};
use super::tls::Tls;
use super::url::Url;

const MAX_HEADERS: usize = 1000;
const READ_SIZE: usize = 32 * 1024;

/// The future that does all reading and writing.
type Driver = http1::Connection<Wire, Full<Bytes>>;

pub(super) struct Connection {
    /// The address that was judged, and then connected to.
    pub(super) address: IpAddr,
    socket: Socket,
    sender: SendRequest<Full<Bytes>>,
    /// Dropping it when it ends fails whatever still waits on it.
    driver: Option<Pin<Box<Driver>>>,
}

impl Connection {
    pub(super) fn open(
        stream: TcpStream,
        address: IpAddr,
        url: &Url,
        deadline: Deadline,
    ) -> io::Result<Connection> {
        let socket = Socket::new(stream)?;
        let stream: Box<dyn Stream> = if url.is_secure {
            Box::new(Tls::open(&socket, url, deadline)?)
        } else {
            Box::new(socket.clone())
        };
        let mut builder = http1::Builder::new();
        builder.title_case_headers(true).max_headers(MAX_HEADERS);
        builder.allow_obsolete_multiline_headers_in_responses(true);
        let mut setup = pin!(builder.handshake(Wire { stream, buffer: vec![0; READ_SIZE] }));
        let (sender, driver) =
            socket.block_on(deadline, |cx| setup.as_mut().poll(cx).map_err(io::Error::other))?;
        Ok(Connection { address, socket, sender, driver: Some(Box::pin(driver)) })
    }

    /// Sends a request and waits for the head of its response.
    pub(super) fn send(
        &mut self,
        request: Outgoing,
        deadline: Deadline,
    ) -> io::Result<hyper::Response<Incoming>> {
        let response = self.sender.send_request(request);
        self.finish(response, deadline)?.map_err(io::Error::other)
    }

    /// The next piece of the response's body, or nothing at its end.
    pub(super) fn receive(&mut self, body: &mut Incoming, deadline: Deadline) -> io::Result<Bytes> {
        while let Some(frame) = self.finish(body.frame(), deadline)? {
            match frame.map_err(io::Error::other)?.into_data() {
                Ok(data) if !data.is_empty() => return Ok(data),
                _ => {}
            }
        }
        Ok(Bytes::new())
    }

    /// Whether another request may be sent. This notices, without waiting, a server that has hung
    /// up or spoken out of turn.
    pub(super) fn is_idle(&mut self) -> bool {
        self.drive(&mut Context::from_waker(Waker::noop()));
        self.driver.is_some() && self.sender.is_ready()
    }

    fn finish<T>(&mut self, future: impl Future<Output = T>, deadline: Deadline) -> io::Result<T> {
        let mut future = pin!(future);
        self.socket.clone().block_on(deadline, |cx| {
            self.drive(cx);
            future.as_mut().poll(cx).map(Ok)
        })
    }

    fn drive(&mut self, cx: &mut Context) {
        self.driver.take_if(|driver| driver.as_mut().poll(cx).is_ready());
    }
}

trait Stream: Read + Write + Send {}

impl<T: Read + Write + Send> Stream for T {}

/// A stream as hyper wants it. No waker is kept, since the socket knows what it is waited on for.
struct Wire {
    stream: Box<dyn Stream>,
    /// hyper's own buffer is uninitialised, so safe code can't read into it.
    buffer: Vec<u8>,
}

impl hyper::rt::Read for Wire {
    fn poll_read(
        self: Pin<&mut Self>,
        _: &mut Context,
        mut into: ReadBufCursor,
    ) -> Poll<io::Result<()>> {
        let Wire { stream, buffer } = self.get_mut();
        let count = ready!(polled(stream.read(&mut buffer[..into.remaining().min(READ_SIZE)])))?;
        into.put_slice(&buffer[..count]);
        Poll::Ready(Ok(()))
    }
}

impl hyper::rt::Write for Wire {
    fn poll_write(
        mut self: Pin<&mut Self>,
        _: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        polled(self.stream.write(bytes))
    }

    fn poll_flush(mut self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        polled(self.stream.flush())
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
