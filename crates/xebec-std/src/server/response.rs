//! Responses: a handler's, through `net.respond`, and the server's own.

use std::sync::LazyLock;

use http_body_util::Full;
use hyper::body::Bytes;
use hyper::header::{self, HeaderValue};
use hyper::{HeaderMap, StatusCode};
use xebec_heap::{Context, Dyn, Raise};

use crate::console::alert;
use crate::net::{body, headers};

pub(super) type Response = hyper::Response<Full<Bytes>>;

/// The largest body of a request or a response.
pub(super) const MAX_BODY: usize = 10 << 20;

/// The headers of a response that says nothing else. To copy them is quicker than to insert them.
static JSON_HEADERS: LazyLock<HeaderMap> = LazyLock::new(|| usual_headers("application/json"));
static TEXT_HEADERS: LazyLock<HeaderMap> =
    LazyLock::new(|| usual_headers("text/plain; charset=utf-8"));

fn usual_headers(content_type: &'static str) -> HeaderMap {
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, OPTIONS, DELETE, PATCH"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "Content-Type, Authorization, X-CSRF-TOKEN"),
    ];
    headers.into_iter().map(|(name, value)| (name, HeaderValue::from_static(value))).collect()
}

/// What a context has of the request that it serves.
#[derive(Default)]
pub(super) enum Exchange {
    /// It serves none.
    #[default]
    None,
    Unanswered,
    Answered(Response),
}

pub(crate) fn has_responded(cx: &mut Context) -> bool {
    matches!(cx.state(), Exchange::Answered(_))
}

/// `net.respond`. The first answer stands, whatever deferred statements do after it.
pub(super) fn respond(
    cx: &mut Context,
    status: i64,
    body: &Dyn,
    headers: &Dyn,
) -> Result<Dyn, Raise> {
    match cx.state() {
        Exchange::None => return Ok(Dyn::NULL),
        Exchange::Unanswered => {
            *cx.state() = Exchange::Answered(chosen(cx, status, body, headers)?)
        }
        Exchange::Answered(_) => {}
    }
    Err(Raise::Responded)
}

fn chosen(cx: &mut Context, status: i64, body: &Dyn, headers: &Dyn) -> Result<Response, Raise> {
    let refuse = |reason| Raise::Halt(format!("net.respond: {reason}"));
    let code = u16::try_from(status).ok().filter(|code| (200..600).contains(code));
    let Some(status) = code.and_then(|code| StatusCode::from_u16(code).ok()) else {
        return Err(refuse(format!("the status must be from 200 to 599, not {status}")));
    };
    let headers = headers::from_value(headers).and_then(completed).map_err(refuse)?;
    let body = match status {
        StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED => Vec::new(),
        _ => body::encode(body)?,
    };
    if body.len() > MAX_BODY {
        let warning = format!("a response of {} bytes is over 10 MiB: 413 was sent", body.len());
        alert(cx, warning.as_bytes())?;
        return Ok(own(StatusCode::PAYLOAD_TOO_LARGE));
    }
    Ok(assemble(status, headers, body.into()))
}

/// A handler's headers, with each of the usual ones that it has not set.
fn completed(mut headers: HeaderMap) -> Result<HeaderMap, String> {
    if headers.is_empty() {
        return Ok(JSON_HEADERS.clone());
    }
    for (name, value) in &*JSON_HEADERS {
        if !headers.contains_key(name) {
            headers.try_insert(name, value.clone()).map_err(|_| "there are too many headers")?;
        }
    }
    Ok(headers)
}

fn assemble(status: StatusCode, headers: HeaderMap, body: Bytes) -> Response {
    let mut response = Response::new(Full::new(body));
    *response.status_mut() = status;
    *response.headers_mut() = headers;
    response
}

/// The server's own answer with this status.
pub(super) fn own(status: StatusCode) -> Response {
    let (headers, body) = own_content(status);
    assemble(status, headers.clone(), body.into())
}

fn own_content(status: StatusCode) -> (&'static HeaderMap, &'static str) {
    match status {
        StatusCode::NO_CONTENT => (&TEXT_HEADERS, ""),
        StatusCode::PAYLOAD_TOO_LARGE => (&JSON_HEADERS, r#"{"error":"payload too large"}"#),
        _ => (&TEXT_HEADERS, status.canonical_reason().unwrap_or_default()),
    }
}

/// The server's own answer, after which the connection can't be used again.
pub(super) fn last(status: StatusCode) -> Response {
    let mut response = own(status);
    response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    response
}

/// [`last`] as bytes, for a connection that hyper has given up.
pub(super) fn last_as_bytes(status: StatusCode) -> Vec<u8> {
    let (_, body) = own_content(status);
    let mut bytes = format!("HTTP/1.1 {status}\r\n").into_bytes();
    for (name, value) in last(status).headers() {
        bytes.extend([name.as_ref(), &b": "[..], value.as_bytes(), b"\r\n"].concat());
    }
    bytes.extend(format!("content-length: {}\r\n\r\n{body}", body.len()).bytes());
    bytes
}
