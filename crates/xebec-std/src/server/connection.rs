//! One connection: reading its requests, and closing it so that the client gets its last answer.

use std::cell::Cell;
use std::convert::Infallible;
use std::net::IpAddr;
use std::pin::pin;
use std::rc::Rc;
use std::time::Duration;

use http_body_util::BodyExt;
use hyper::StatusCode;
use hyper::body::{Body, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::{self, AsyncWriteExt};
use tokio::net::TcpStream;

use super::request::Request;
use super::response::{self, MAX_BODY, Response};
use super::socket::{Socket, Stage, Watch};
use super::worker::Worker;

/// How long a refused client has to stop sending and read why.
const LINGER: Duration = Duration::from_secs(5);

struct Connection<'a> {
    worker: &'a Rc<Worker>,
    peer: IpAddr,
    watch: Watch,
    /// Whether a request was answered before all of it had been read.
    refused: Cell<bool>,
}

pub(super) async fn serve(worker: &Rc<Worker>, stream: std::net::TcpStream, peer: IpAddr) {
    let Ok(mut stream) = TcpStream::from_std(stream) else { return };
    _ = stream.set_nodelay(true);
    let connection =
        Connection { worker, peer, watch: Watch::default(), refused: Cell::new(false) };
    let outcome = connection.converse(&mut stream).await;
    let is_malformed =
        outcome.is_err_and(|error| error.is_parse()) && connection.watch.stage() == Stage::Idle;
    if is_malformed {
        part(stream, &response::last_as_bytes(StatusCode::BAD_REQUEST)).await;
    } else if connection.refused.get() {
        part(stream, b"").await;
    }
}

/// Says `last_words` and drops what the client still sends. To close a socket with unread input
/// would reset it, and the client might lose the answer.
async fn part(mut stream: TcpStream, last_words: &[u8]) {
    let parting = async {
        stream.write_all(last_words).await?;
        stream.shutdown().await?;
        io::copy(&mut stream, &mut io::sink()).await
    };
    _ = tokio::time::timeout(LINGER, parting).await;
}

impl Connection<'_> {
    /// Answers requests until either side has had enough.
    async fn converse(&self, stream: &mut TcpStream) -> hyper::Result<()> {
        let socket = TokioIo::new(Socket { stream, watch: &self.watch });
        let service = service_fn(async |request| Ok::<_, Infallible>(self.answer(request).await));
        let mut http =
            pin!(http1::Builder::new().half_close(true).serve_connection(socket, service));
        let mut expired = pin!(self.watch.expired());
        let mut closing = self.worker.closing.subscribe();
        tokio::select! {
            biased;
            outcome = &mut http => return outcome,
            () = &mut expired => return Ok(()),
            _ = closing.wait_for(|&closing| closing) => http.as_mut().graceful_shutdown(),
        }
        http.await
    }

    async fn answer(&self, request: hyper::Request<Incoming>) -> Response {
        let (head, body) = request.into_parts();
        self.watch.enter(Stage::ReadingBody);
        let response = match self.read_body(body).await {
            Ok(body) => {
                self.watch.enter(Stage::Handling);
                self.worker.answer(Request { head, body, peer: self.peer }).await
            }
            Err(status) => {
                self.refused.set(true);
                response::last(status)
            }
        };
        self.watch.enter(Stage::Replying);
        response
    }

    /// Takes memory only for bytes that have come, whatever length was declared.
    async fn read_body(&self, mut body: Incoming) -> Result<Vec<u8>, StatusCode> {
        let mut bytes = Vec::new();
        if body.size_hint().lower() > MAX_BODY as u64 {
            return Err(StatusCode::PAYLOAD_TOO_LARGE);
        }
        while let Some(frame) = body.frame().await {
            self.watch.note_progress();
            let frame = frame.map_err(|_| StatusCode::BAD_REQUEST)?;
            let Some(data) = frame.data_ref() else { continue };
            if bytes.len() + data.len() > MAX_BODY {
                return Err(StatusCode::PAYLOAD_TOO_LARGE);
            }
            bytes.extend_from_slice(data);
        }
        Ok(bytes)
    }
}
