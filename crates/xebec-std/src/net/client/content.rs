//! Reading a response's body, within a limit on its decoded size.

use std::io::{self, BufRead, Read};

use flate2::bufread::MultiGzDecoder;
use hyper::HeaderMap;
use hyper::body::{Body, Buf, Bytes, Incoming};
use hyper::header::{CONTENT_ENCODING, CONTENT_LENGTH};

use super::Error;
use super::connection::Connection;
use super::deadline::Deadline;

const MAX_BODY: u64 = 50 << 20;

/// The longest unwanted body that is cheaper to read than a new connection is to make.
const MAX_SKIPPED: u64 = 16 << 10;

/// The decoded body. Headers that describe its encoded form are removed.
pub(super) fn read(
    connection: &mut Connection,
    headers: &mut HeaderMap,
    body: Incoming,
    deadline: Deadline,
) -> Result<Vec<u8>, Error> {
    let failed = |error| Error::during("can't read the response", &error);
    let declared = body.size_hint().lower();
    let mut reader = Reader { connection, body, piece: Bytes::new(), deadline };
    let mut bytes = Vec::new();
    if is_gzip(headers) && !reader.fill_buf().map_err(failed)?.is_empty() {
        headers.remove(CONTENT_ENCODING);
        headers.remove(CONTENT_LENGTH);
        MultiGzDecoder::new(reader).take(MAX_BODY + 1).read_to_end(&mut bytes).map_err(failed)?;
    } else if declared > MAX_BODY {
        return Err(Error::TooLarge);
    } else {
        bytes.reserve_exact(declared as usize);
        reader.take(MAX_BODY + 1).read_to_end(&mut bytes).map_err(failed)?;
    }
    if bytes.len() as u64 > MAX_BODY { Err(Error::TooLarge) } else { Ok(bytes) }
}

/// Passes over a short body, and says whether its end was reached.
pub(super) fn skip(connection: &mut Connection, body: Incoming, deadline: Deadline) -> bool {
    let is_short = body.size_hint().exact().is_some_and(|size| size <= MAX_SKIPPED);
    let mut reader = Reader { connection, body, piece: Bytes::new(), deadline };
    is_short && io::copy(&mut reader, &mut io::sink()).is_ok()
}

fn is_gzip(headers: &HeaderMap) -> bool {
    let coding = headers.get(CONTENT_ENCODING).map(|value| value.as_bytes().to_ascii_lowercase());
    matches!(coding.as_deref(), Some(b"gzip" | b"x-gzip"))
}

struct Reader<'a> {
    connection: &'a mut Connection,
    body: Incoming,
    piece: Bytes,
    deadline: Deadline<'a>,
}

impl BufRead for Reader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece.is_empty() {
            self.piece = self.connection.receive(&mut self.body, self.deadline)?;
        }
        Ok(&self.piece)
    }

    fn consume(&mut self, count: usize) {
        self.piece.advance(count);
    }
}

impl Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
