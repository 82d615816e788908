//! What the client is given, and what it gives back.

use std::fmt::{self, Display, Write};
use std::time::Duration;

use hyper::HeaderMap;
use hyper::body::Bytes;

use super::Verdict;

#[derive(Clone, Debug)]
pub struct Request {
    /// Any HTTP token. It is sent in upper case.
    pub method: String,
    pub url: Vec<u8>,
    /// Sent to the URL's origin only, wherever redirects lead.
    pub headers: HeaderMap,
    pub body: Option<Body>,
    /// For the whole exchange, redirects included.
    pub timeout: Duration,
}

impl Request {
    /// A request with no headers or body, and the default time-out.
    pub fn new(method: &str, url: impl AsRef<[u8]>) -> Request {
        Request {
            method: method.to_owned(),
            url: url.as_ref().to_vec(),
            headers: HeaderMap::new(),
            body: None,
            timeout: Duration::from_secs(10),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Body {
    pub(super) bytes: Bytes,
    pub(super) is_json: bool,
}

impl Body {
    /// Bytes that imply no content type.
    pub fn raw(bytes: impl Into<Vec<u8>>) -> Body {
        Body { bytes: bytes.into().into(), is_json: false }
    }

    /// JSON text, labelled so unless the request has a `Content-Type`.
    pub fn json(text: impl Into<Vec<u8>>) -> Body {
        Body { is_json: true, ..Body::raw(text) }
    }
}

#[derive(Clone, Debug)]
pub struct Response {
    pub status: u16,
    pub headers: HeaderMap,
    /// With gzip undone.
    pub body: Vec<u8>,
}

impl Response {
    pub fn is_ok(&self) -> bool {
        (200..300).contains(&self.status)
    }
}

/// Why there is no response.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The guard stopped a hop before any connection was made for it.
    Refused {
        verdict: Verdict,
        message: String,
    },
    /// The decoded body is over 50 MiB.
    TooLarge,
    Failed(String),
}

impl Error {
    /// The failure of `step`, with the whole chain of its causes.
    pub(super) fn during(step: impl Display, cause: &dyn std::error::Error) -> Error {
        let mut message = step.to_string();
        for cause in std::iter::successors(Some(cause), |&cause| cause.source()) {
            let _ = write!(message, ": {cause}");
        }
        Error::Failed(message)
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Error::Refused { message, .. } | Error::Failed(message) => message,
            Error::TooLarge => "Body too large",
        })
    }
}

impl std::error::Error for Error {}
