//! Responses: a handler's, through `net.respond`, and the server's own.

use http_body_util::Full;
use hyper::body::Bytes;
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::{HeaderMap, StatusCode};
use xebec_heap::{Context, Dyn, Raise};

use crate::console::alert;
use crate::net::{body, headers};

pub(super) type Response = hyper::Response<Full<Bytes>>;

/// The largest body of a request or a response.
pub(super) const MAX_BODY: usize = 10 << 20;

static JSON: HeaderValue = HeaderValue::from_static("application/json");
static TEXT: HeaderValue = HeaderValue::from_static("text/plain; charset=utf-8");

static CORS: [(HeaderName, HeaderValue); 3] = [
    (header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*")),
    (
        header::ACCESS_CONTROL_ALLOW_METHODS,
        HeaderValue::from_static("GET, POST, OPTIONS, DELETE, PATCH"),
    ),
    (
        header::ACCESS_CONTROL_ALLOW_HEADERS,
        HeaderValue::from_static("Content-Type, Authorization, X-CSRF-TOKEN"),
    ),
];

/// What a context has of the request that it serves.
#[derive(Default)]
pub(super) enum Exchange {
    /// It serves none.
    #[default]
    None,
    Unanswered,
    Answered(Response),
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
    let headers = headers::from_value(headers).map_err(refuse)?;
    let body = match status {
        StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED => Vec::new(),
        _ => body::encode(body)?,
    };
    if body.len() > MAX_BODY {
        let warning = format!("a response of {} bytes is over 10 MiB: 413 was sent", body.len());
        alert(cx, warning.as_bytes())?;
        return Ok(own(StatusCode::PAYLOAD_TOO_LARGE));
    }
    complete(status, headers, &JSON, body.into()).ok_or_else(|| refuse("too many headers".into()))
}

/// Adds the headers that are missing. `None` if there is no room for them.
fn complete(
    status: StatusCode,
    mut headers: HeaderMap,
    content_type: &HeaderValue,
    body: Bytes,
) -> Option<Response> {
    headers.try_entry(header::CONTENT_TYPE).ok()?.or_try_insert(content_type.clone()).ok()?;
    for (name, value) in &CORS {
        headers.try_entry(name).ok()?.or_try_insert(value.clone()).ok()?;
    }
    let mut response = Response::new(Full::new(body));
    *response.status_mut() = status;
    *response.headers_mut() = headers;
    Some(response)
}

/// The server's own answer with this status.
pub(super) fn own(status: StatusCode) -> Response {
    let (content_type, body) = own_content(status);
    complete(status, HeaderMap::new(), content_type, body.into()).unwrap_or_default()
}

fn own_content(status: StatusCode) -> (&'static HeaderValue, &'static str) {
    match status {
        StatusCode::NO_CONTENT => (&TEXT, ""),
        StatusCode::PAYLOAD_TOO_LARGE => (&JSON, r#"{"error":"payload too large"}"#),
        _ => (&TEXT, status.canonical_reason().unwrap_or_default()),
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
