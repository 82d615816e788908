//! The built-ins that make requests, and the response object that they give.

use std::time::Duration;

use xebec_heap::{Builtin, Context, Dyn, JsonObject, Raise, Str};

use super::client::{Body, Client, Error, Request, Response, Verdict};
use super::{body, headers};
use crate::Allowance;
use crate::database::keeps_turn;
use crate::row::rows;
use crate::server::listens_at;

/// Two rows for each method: without a body and with one.
macro_rules! request_rows {
    ($($name:ident $plain:literal $with_body:literal)*) => {rows! {
        impl "net" {
            $(
                #[doc = $plain]
                $name(url: Str) -> Json [READS | FRESH | IO | FAULTS | CALLS] needs Net
                    = |cx: &mut Context, url: &Str| short(cx, stringify!($name), url, None);
                #[doc = $with_body]
                $name(url: Str, body: Dynamic) -> Json
                    [READS | FRESH | IO | FAULTS | CALLS] needs Net
                    = |cx: &mut Context, url: &Str, body: &Dyn| {
                        short(cx, stringify!($name), url, Some(body))
                    };
            )*
        }
        impl Runtime {
            /// The response to a `net.request`.
            Request(method: Str, url: Str, headers: Dynamic, timeout: Int, body: Rest) -> Json
                [READS | FRESH | IO | FAULTS | CALLS] needs Net = general;
        }
    }};
}

pub(crate) const ROWS: &[Builtin] = request_rows! {
    get "The response to a GET request." "The response to a GET request with a body."
    post "The response to a POST request." "The response to a POST request with a body."
    put "The response to a PUT request." "The response to a PUT request with a body."
    patch "The response to a PATCH request." "The response to a PATCH request with a body."
    delete "The response to a DELETE request." "The response to a DELETE request with a body."
    head "The response to a HEAD request." "The response to a HEAD request with a body."
    options "The response to an OPTIONS request." "The response to an OPTIONS request with a body."
};

/// Lets every thread of a run reach these private targets. Call it before the run starts.
pub fn allow(cx: &Context, allowances: &[Allowance]) {
    cx.shared(|| Client::new(allowances));
}

fn short(cx: &mut Context, method: &str, url: &Str, body: Option<&Dyn>) -> Result<Dyn, Raise> {
    perform(cx, Request::new(method, url), body)
}

fn general(
    cx: &mut Context,
    method: &Str,
    url: &Str,
    headers: &Dyn,
    timeout: i64,
    body: &[Dyn],
) -> Result<Dyn, Raise> {
    let headers = match headers::from_value(headers) {
        Ok(headers) => headers,
        Err(refusal) => return Ok(failure(0, refusal)),
    };
    let timeout = Duration::from_millis(timeout.try_into().unwrap_or(0));
    let request = Request { headers, timeout, ..Request::new(&method.to_string_lossy(), url) };
    perform(cx, request, body.first())
}

fn perform(cx: &mut Context, mut request: Request, body: Option<&Dyn>) -> Result<Dyn, Raise> {
    if let Some(value) = body {
        let bytes = body::encode(value)?;
        request.body =
            Some(if value.as_str().is_some() { Body::raw(bytes) } else { Body::json(bytes) });
    }
    let (client, interrupt) = (cx.shared(Client::default), cx.interrupt.clone());
    // A handler in a transaction keeps its turn, unless its own server needs one to answer.
    let stays = keeps_turn(cx)
        && !client.destinations(&request).into_iter().any(|address| listens_at(cx, address));
    let send = move || client.send_unless(request, &|| interrupt.is_pending());
    let outcome = if stays { send() } else { cx.give_way(send) };
    cx.interrupt.check()?;
    match outcome {
        Ok(response) => answer(&response),
        Err(Error::Refused { verdict: Verdict::Private, message }) => Err(Raise::Halt(message)),
        Err(Error::Refused { message, .. }) => Err(Raise::Fatal { code: None, message }),
        Err(error @ Error::TooLarge) => Ok(failure(413, error.to_string())),
        Err(Error::Failed(message)) => Ok(failure(0, message)),
    }
}

fn answer(response: &Response) -> Result<Dyn, Raise> {
    let text = body::text_of(&response.body);
    let body = body::decode(&text);
    // JSON whose reading was stopped must not pass for text.
    xebec_heap::heed()?;
    Ok(object([
        ("status", i64::from(response.status).into()),
        ("ok", response.is_ok().into()),
        ("body", body),
        ("headers", headers::to_json(&response.headers).into()),
        ("text", text.into()),
    ]))
}

fn failure(status: i64, message: String) -> Dyn {
    object([
        ("status", status.into()),
        ("ok", false.into()),
        ("error", message.into()),
        ("text", "".into()),
    ])
}

fn object<const N: usize>(members: [(&str, Dyn); N]) -> Dyn {
    members.into_iter().map(|(key, value)| (key.into(), value)).collect::<JsonObject>().into()
}

#[cfg(test)]
mod tests {
    use std::io;
    use std::net::{IpAddr, SocketAddr, TcpStream};
    use std::sync::Arc;

    use xebec_heap::Console;

    use super::*;
    use crate::net::client::Network;

    /// A network on which nothing is ever sent.
    struct Unplugged;

    impl Network for Unplugged {
        fn resolve(&self, _: &str) -> io::Result<Vec<IpAddr>> {
            Err(io::Error::other("unplugged"))
        }

        fn connect(&self, _: SocketAddr, _: Duration) -> io::Result<TcpStream> {
            Err(io::Error::other("unplugged"))
        }
    }

    #[test]
    fn every_thread_of_a_run_has_its_guard() {
        let main = Context::new(
            Console::new(Box::new(io::sink()), Box::new(io::sink()), false),
            Vec::new(),
        );
        main.shared(|| Client::over(Arc::new(Unplugged), &["10.1.0.0/16".parse().unwrap()]));
        let mut task = main.inheritance().into_context(Arc::default());
        let mut get = |url: &str| short(&mut task, "get", &url.into(), None);

        let allowed = crate::text::of(&get("http://10.1.2.3/").unwrap()).unwrap();
        assert!(allowed.to_string().contains("unplugged"), "{allowed}");
        assert!(matches!(get("http://10.2.0.1/"), Err(Raise::Halt(text)) if text.contains("SSRF")));
        for url in ["http://169.254.0.1/", "FILE:///nothing"] {
            assert!(matches!(get(url), Err(Raise::Fatal { code: None, .. })), "{url}");
        }
    }
}
