//! A connection's socket as hyper sees it, and the watch on how the exchange is getting on.

use std::cell::Cell;
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

/// How often a connection is looked at. Counting these spares each request a timer.
const TICK: Duration = Duration::from_secs(5);

/// A client is dropped when it has kept the server waiting for more ticks than this: a minute.
const PATIENCE: u32 = 12;

/// Up to this size, to join a head and a body costs less than a vectored write.
const SMALL_RESPONSE: usize = 2048;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Stage {
    /// Until a whole head has come. Part of one is no progress, so it can't be dripped for ever.
    #[default]
    Idle,
    ReadingBody,
    Handling,
    /// Until the response has been written.
    Replying,
}

#[derive(Default)]
pub(super) struct Watch {
    stage: Cell<Stage>,
    quiet_ticks: Cell<u32>,
}

impl Watch {
    pub(super) fn stage(&self) -> Stage {
        self.stage.get()
    }

    pub(super) fn enter(&self, stage: Stage) {
        self.stage.set(stage);
        self.note_progress();
    }

    pub(super) fn note_progress(&self) {
        self.quiet_ticks.set(0);
    }

    /// Completes when the client has been too slow.
    pub(super) async fn expired(&self) {
        while self.tick() {
            tokio::time::sleep(TICK).await;
        }
    }

    /// Counts the tick that starts now, and says whether the client may have it.
    fn tick(&self) -> bool {
        self.quiet_ticks.update(|ticks| ticks + u32::from(self.stage() != Stage::Handling));
        self.quiet_ticks.get() <= PATIENCE
    }
}

/// Lends a stream to hyper, which may neither close it nor answer on it by itself.
pub(super) struct Socket<'a> {
    pub(super) stream: &'a mut TcpStream,
    pub(super) watch: &'a Watch,
}

impl Socket<'_> {
    /// Whether these are the bare answer that hyper gives to a head that it can't parse. There is
    /// no setting to change that, and the server's own has a body and the CORS headers.
    fn is_unasked_answer(&self, bytes: &[u8]) -> bool {
        self.watch.stage() == Stage::Idle && bytes.starts_with(b"HTTP/1.")
    }
}

impl AsyncRead for Socket<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Socket<'_> {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if let [bytes] = slices
            && self.is_unasked_answer(bytes)
        {
            return Poll::Ready(Ok(bytes.len()));
        }
        let stream = Pin::new(&mut *self.stream);
        let written = ready!(match slices {
            [head, body] if head.len() + body.len() <= SMALL_RESPONSE => {
                let mut buffer = [0; SMALL_RESPONSE];
                let joined = &mut buffer[..head.len() + body.len()];
                joined[..head.len()].copy_from_slice(head);
                joined[head.len()..].copy_from_slice(body);
                stream.poll_write(cx, joined)
            }
            _ => stream.poll_write_vectored(cx, slices),
        });
        self.watch.note_progress();
        Poll::Ready(written)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    /// Hyper calls this once it has written all that it holds.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.watch.stage() == Stage::Replying {
            self.watch.enter(Stage::Idle);
        }
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks_allowed(watch: &Watch) -> u32 {
        (0..1000).take_while(|_| watch.tick()).count() as u32
    }

    #[test]
    fn only_a_quiet_client_runs_out_of_time() {
        let watch = Watch::default();
        assert_eq!(TICK * ticks_allowed(&watch), Duration::from_secs(60));
        watch.enter(Stage::ReadingBody);
        assert_eq!(ticks_allowed(&watch), PATIENCE);
        watch.note_progress();
        assert_eq!(ticks_allowed(&watch), PATIENCE);
        watch.enter(Stage::Handling);
        assert_eq!(ticks_allowed(&watch), 1000);
    }
}
