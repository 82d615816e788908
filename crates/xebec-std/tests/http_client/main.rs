//! The HTTP client, against servers on loopback and on a network that is only pretended.

#![cfg(feature = "http")]

mod exchanges;
mod guard;
mod mock;
mod redirects;

use xebec_std::net::client::{Client, Error, Request, Response};

fn get(url: impl AsRef<[u8]>) -> Result<Response, Error> {
    Client::default().send(Request::new("GET", url))
}

fn with_header(mut request: Request, name: &'static str, value: &str) -> Request {
    request.headers.append(name, value.parse().unwrap());
    request
}

#[track_caller]
fn assert_fails(outcome: Result<Response, Error>, cause: &str) {
    assert!(matches!(&outcome, Err(Error::Failed(text)) if text.contains(cause)), "{outcome:?}");
}
