//! A request as it was received, and as the object that a handler is given.

use std::borrow::Cow;
use std::net::IpAddr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use hyper::http::request::Parts;
use percent_encoding::percent_decode;
use xebec_heap::{Dyn, JsonObject, Str};

use super::routes::Route;
use crate::net::body::{decode, text_of};
use crate::net::headers;

const KEYS: [&str; 9] =
    ["body", "headers", "ip", "method", "params", "path", "query", "raw_body", "url"];

pub(super) struct Request {
    pub(super) head: Parts,
    pub(super) body: Vec<u8>,
    pub(super) peer: IpAddr,
}

/// The keys that all of one thread's request objects share. They are sorted, as parsed keys are.
pub(super) struct Keys([Str; KEYS.len()]);

impl Keys {
    pub(super) fn new() -> Keys {
        Keys(KEYS.map(Str::from))
    }
}

impl Request {
    pub(super) fn into_object(self, route: &Route, keys: &Keys) -> Dyn {
        let Request { head, body, peer } = self;
        let path = head.uri.path();
        let url = head.uri.path_and_query().map_or(path, |url| url.as_str());
        let values: [Dyn; KEYS.len()] = [
            decode(&text_of(&body)),
            headers::to_json(&head.headers).into(),
            Str::from(peer.to_canonical().to_string()).into(),
            Str::from(head.method.as_str()).into(),
            parameters(route, path).into(),
            Str::from(path).into(),
            query(head.uri.query().unwrap_or_default()).into(),
            Str::from(BASE64.encode(&body)).into(),
            Str::from(url).into(),
        ];
        keys.0.iter().cloned().zip(values).collect::<JsonObject>().into()
    }
}

fn parameters(route: &Route, path: &str) -> JsonObject {
    let object = JsonObject::new();
    route.matches(path, |name, segment| object.insert(&name.into(), unescape(segment).into()));
    object
}

/// Decodes each valid `%XX`.
fn unescape(text: &[u8]) -> Str {
    text_of(&Cow::from(percent_decode(text)))
}

fn query(text: &str) -> JsonObject {
    // Before decoding, so that `%2B` stays a plus.
    let text = if text.contains('+') { &text.replace('+', " ") } else { text };
    let object = JsonObject::new();
    for pair in text.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        let name = unescape(name.as_bytes());
        if !object.contains(&name) {
            object.insert(&name, unescape(value.as_bytes()).into());
        }
    }
    object
}
