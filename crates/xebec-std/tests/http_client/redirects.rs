//! Which redirects are followed, and what the next request keeps.

use xebec_std::net::client::{Body, Client, Request};

use crate::mock::{Mock, redirector};
use crate::{assert_fails, get, with_header};

#[test]
fn the_status_and_method_decide_what_follows() {
    let mock = Mock::start(redirector);
    for (method, status, next) in [
        ("POST", 301, Some(("GET", ""))),
        ("PUT", 302, Some(("GET", ""))),
        ("GET", 303, Some(("GET", ""))),
        ("HEAD", 303, Some(("HEAD", ""))),
        ("GET", 307, Some(("GET", "[]"))),
        ("HEAD", 307, Some(("HEAD", "[]"))),
        ("OPTIONS", 308, Some(("OPTIONS", "[]"))),
        ("POST", 307, None),
        ("DELETE", 308, None),
        ("GET", 300, None),
    ] {
        let request = Request::new(method, mock.url(&format!("/{status}?/end")));
        let response = Client::default().send(Request { body: Some(Body::json("[]")), ..request });
        assert_eq!(response.unwrap().status, if next.is_some() { 200 } else { status });
        let seen = mock.take_seen();
        let second = seen.get(1).map(|seen| (&*seen.method, str::from_utf8(&seen.body).unwrap()));
        assert_eq!(second, next, "{method} {status}");
        assert!(
            seen.iter().all(|seen| seen.body.is_empty() == seen.header("content-type").is_empty())
        );
    }
}

#[test]
fn the_sixth_redirect_is_a_failure() {
    let mock = Mock::start(redirector);
    assert_eq!(get(mock.url(&("/302?".repeat(5) + "/end"))).unwrap().status, 200);
    assert_fails(get(mock.url(&("/302?".repeat(6) + "/end"))), "more than 5 redirects");
    assert_eq!(mock.take_seen().len(), 12);
}

#[test]
fn headers_stay_with_their_origin() {
    let (home, away) = (Mock::start(redirector), Mock::start(redirector));
    let url = home.url(&format!("/302?/302?{}", away.url(&format!("/302?{}", home.url("/back")))));
    Client::default().send(with_header(Request::new("GET", url), "x-token", "secret")).unwrap();
    let tokens =
        |mock: Mock| mock.take_seen().iter().map(|seen| seen.header("x-token")).collect::<Vec<_>>();
    assert_eq!(tokens(home), ["secret", "secret", ""]);
    assert_eq!(tokens(away), [""]);
}

#[test]
fn a_location_with_another_scheme_is_a_failure() {
    assert_fails(get(Mock::start(redirector).url("/302?ftp://127.0.0.1/")), "bad URL");
}
