//! One request of an exchange, and how a redirect turns it into the next.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http_body_util::Full;
use hyper::body::Bytes;
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::http::response::Parts;
use hyper::{HeaderMap, Method, StatusCode};
use percent_encoding::percent_decode_str;

use super::url::Url;
use super::{Body, Error, Request};
use crate::fault::quoted;

const USER_AGENT: &str = concat!("xebec/", env!("CARGO_PKG_VERSION"));

pub(super) type Outgoing = hyper::Request<Full<Bytes>>;

pub(super) struct Hop {
    pub(super) url: Url,
    method: Method,
    /// The caller's own.
    headers: HeaderMap,
    body: Option<Body>,
}

impl Hop {
    pub(super) fn first(request: Request) -> Result<Hop, Error> {
        let Request { method, url, mut headers, body, .. } = request;
        let url = Url::parse(&url)?;
        let Ok(method) = method.to_ascii_uppercase().parse() else {
            return Err(Error::Failed(format!("{} is not a method", quoted(method.as_bytes()))));
        };
        headers.remove(header::CONTENT_LENGTH);
        headers.remove(header::TRANSFER_ENCODING);
        Ok(Hop { url, method, headers, body })
    }

    /// Whether sending this twice does no more than sending it once.
    pub(super) fn is_repeatable(&self) -> bool {
        self.method.is_idempotent()
    }

    pub(super) fn to_request(&self) -> Result<Outgoing, Error> {
        let mut request = hyper::Request::builder().method(&self.method).uri(&self.url.target);
        for (name, value) in self.default_headers() {
            if !self.headers.contains_key(&name) {
                request = request.header(name, value);
            }
        }
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        let bytes = self.body.as_ref().map(|body| body.bytes.clone()).unwrap_or_default();
        request.body(Full::new(bytes)).map_err(|error| Error::during("bad request", &error))
    }

    fn default_headers(&self) -> impl Iterator<Item = (HeaderName, String)> {
        let basic = |credentials: &String| {
            let colon = if credentials.contains(':') { "" } else { ":" };
            let plain: Vec<u8> = percent_decode_str(credentials).chain(colon.bytes()).collect();
            format!("Basic {}", BASE64_STANDARD.encode(plain))
        };
        let body = self.body.as_ref();
        // Some servers insist on a length with these methods.
        let expects_body = matches!(self.method, Method::POST | Method::PUT | Method::PATCH);
        let length = body.map(|body| body.bytes.len()).or(expects_body.then_some(0));
        [
            (header::HOST, Some(self.url.authority.clone())),
            (header::USER_AGENT, Some(USER_AGENT.into())),
            (header::ACCEPT, Some("*/*".into())),
            (header::ACCEPT_ENCODING, Some("gzip".into())),
            (header::AUTHORIZATION, self.url.credentials.as_ref().map(basic)),
            (
                header::CONTENT_TYPE,
                body.filter(|body| body.is_json).map(|_| "application/json".into()),
            ),
            (header::CONTENT_LENGTH, length.map(|length| length.to_string())),
        ]
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
    }

    /// The location to go on to, if `response` is a redirect that this request follows.
    pub(super) fn redirection<'a>(&self, response: &'a Parts) -> Option<&'a HeaderValue> {
        let is_followed = match response.status.as_u16() {
            301..=303 => true,
            307 | 308 => matches!(self.method, Method::GET | Method::HEAD | Method::OPTIONS),
            _ => false,
        };
        response.headers.get(header::LOCATION).filter(|_| is_followed)
    }

    pub(super) fn follow(
        mut self,
        status: StatusCode,
        location: &HeaderValue,
    ) -> Result<Hop, Error> {
        let url = self.url.join(location.as_bytes())?;
        if !url.has_origin_of(&self.url) {
            self.headers.clear();
        }
        if matches!(status.as_u16(), 301..=303) {
            if self.method != Method::HEAD {
                self.method = Method::GET;
            }
            if self.body.take().is_some() {
                self.headers.remove(header::CONTENT_TYPE);
                self.headers.remove(header::CONTENT_ENCODING);
            }
        }
        Ok(Hop { url, ..self })
    }
}
