//! Programs that use `net`, run by the command against servers on loopback.

#![cfg(feature = "http")]

mod common;
#[path = "../../xebec-std/tests/http_client/mock.rs"]
mod mock;

use std::io::{self, Write};
use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use common::{MODES, Outcome, Sandbox, run_source};
use mock::{Mock, Seen, hang_up, reply};

/// Answers with a line that shows the request, except at a few special targets.
fn site(seen: &Seen, out: &mut dyn Write) -> io::Result<()> {
    match seen.target.as_str() {
        "/json" => reply(out, 201, "X-B: 1\r\nX-A: 2\r\nx-b: 3\r\n", br#"{"n": [7]}"#),
        "/missing" => reply(out, 404, "", b"{1, 2} \xFF"),
        "/huge" => out.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 99999999\r\n\r\n"),
        "/silent" => Ok(()),
        "/size" => reply(out, 200, "", seen.body.len().to_string().as_bytes()),
        "/long" => reply(out, 200, "", &vec![b'x'; 3 << 20]),
        "/unframed" => out.write_all(b"HTTP/1.0 200 OK\r\n\r\nall").and_then(|()| hang_up()),
        _ if seen.method == "HEAD" => reply(out, 200, "", b""),
        _ => {
            let (kind, body) = (seen.header("content-type"), String::from_utf8_lossy(&seen.body));
            let line = format!("{} ({kind}) ({}) ({body})", seen.method, seen.header("x-a"));
            reply(out, 200, "", line.as_bytes())
        }
    }
}

/// Runs `source` in every mode, with `u` the URL of a [`site`], and gives what that was sent last.
#[track_caller]
fn expect(source: &str, expected: &[&str]) -> Vec<Seen> {
    let mock = Mock::start(site);
    let source = format!("s: u = \"{}\";\n{source}", mock.url(""));
    let mut seen = Vec::new();
    for (mode, flags) in MODES {
        let outcome = run_source(&source, flags);
        assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""), "{mode}");
        assert_eq!(outcome.stdout.lines().collect::<Vec<_>>(), expected, "{mode}");
        seen = mock.take_seen();
    }
    seen
}

#[test]
fn each_method_takes_an_optional_body() {
    let source = r#"
        json: j <<< {"a": 1} >>>;
        table: t = table { columns = [n :: i] rows = [(1)] };
        >! net.get(u).text;
        >! net.post(u, "a=1").text;
        >! net.put(u, j).text;
        >! net.patch(u, ["k" :: "v"]).text;
        >! net.delete(u, [1, 2]).text;
        >! net.options(u, t).text;
        >! net.post(u, {}).text;
        >! net.head(u).ok;
        net.post(u);"#;
    let expected = [
        "GET () () ()",
        "POST () () (a=1)",
        r#"PUT (application/json) () ({"a":1})"#,
        r#"PATCH (application/json) () ({"k":"v"})"#,
        "DELETE (application/json) () ([1,2])",
        r#"OPTIONS (application/json) () ([{"n":1}])"#,
        "POST (application/json) () ({})",
        "true",
    ];
    assert_eq!(expect(source, &expected)[8].header("content-length"), "0");
}

#[test]
fn the_response_has_the_keys_of_its_outcome() {
    let source = r#"
        net.get(u + "/json") as r;
        >! r;
        net.get(u + "/missing") as r;
        >! [r.status, r.ok, r.body, r.exists("error")];
        >! net.get(u + "/huge");
        net.request { url = u + "/silent", timeout = 50 } as r;
        >! [r.status, r.ok, r.text, r.has("body"), r.has("headers")];
        >! s(r.error) HAS "timed out";"#;
    let expected = [
        concat!(
            r#"{"status":201,"ok":true,"body":{"n":[7]},"#,
            r#""headers":{"content-length":"10","x-a":"2","x-b":"1"},"text":"{\"n\": [7]}"}"#
        ),
        "[404,false,{1, 2} \u{FFFD},false]",
        r#"{"status":413,"ok":false,"error":"Body too large","text":""}"#,
        "[0,false,,false,false]",
        "true",
    ];
    expect(source, &expected);
}

#[test]
fn every_header_form_is_sent() {
    let forms = [
        (r#"["X-A" :: 9007199254740993, "X-B" :: 0.5]"#, "9007199254740993"),
        (r#"[["X-A" :: 1], ["x-a" :: true], own]"#, "1|true|m"),
        (r#"["X-A :: a :: b "]"#, "a :: b"),
        (r#"[{"X-A": 3 + 4, "Content-Length": 5}]"#, "7"),
        (r#"{"X-A": u.length > 0}"#, "true"),
        (r#"<<< {"X-A": "j"} >>>"#, "j"),
        ("own", "m"),
        ("[]", ""),
    ];
    let requests = forms.map(|(form, _)| format!("net.request {{ url = u headers = {form} }};\n"));
    let seen = expect(&(r#"var own = ["X-A" :: "m"];"#.to_owned() + &requests.concat()), &[]);
    let values: Vec<_> = seen.iter().map(|seen| seen.header("x-a")).collect();
    assert_eq!(values, forms.map(|(_, value)| value));
}

#[test]
fn a_header_that_would_inject_sends_nothing() {
    let source = r#"
        >! net.request { url = u, headers = ["X-A" :: "1\r\nX-B: 2"] }.status;
        >! net.request { url = u, headers = ["X-A: 1\r\nX-B :: 2"] }.exists("error");"#;
    assert!(expect(source, &["0", "true"]).is_empty());
}

#[test]
fn fields_are_evaluated_as_written() {
    let source = r#"
        func said(s: text -> s) { >! text.length > 9; return text; }
        >! net.request {
            body = [said("b")], Method = "purge",
            headers = ["content-type" :: "a/b"], url = said(u),
        }.text;"#;
    expect(source, &["false", "true", r#"PURGE (a/b) () (["b"])"#]);
}

#[test]
fn a_yield_suspends_only_where_it_can_deliver() {
    let source = r#"
        fiber responses(-> json) { json: r = yield net.get(u + "/json"); return r.status; }
        fiber statuses(-> i) {
            json: r = yield net.get(u);
            yield net.get(u + "/missing") as r;
            yield net.get(u + "/json").status;
            return r.status;
        }
        fiber quiet() { yield net.get(u); yield net.request { url = u } as r; >! r.ok; }
        func plain(-> i) { return (yield net.get(u)).status; }
        for item in responses() do >! item.exists("ok"); end
        for status in statuses() do >! status; end
        fiber: job = quiet();
        >! job.run();
        >! plain();
        yield net.get(u) as top;
        >! top.status;"#;
    expect(source, &["true", "false", "201", "404", "true", "false", "200", "200"]);
}

#[test]
fn a_hot_loop_and_a_task_share_one_connection() {
    let source = r#"
        func total(s: url -> i) {
            i: sum = 0;
            for n in 1 to 60 do net.get(url + "/json") as r; sum = sum + i(r.status); end
            return sum;
        }
        >! total(u);
        var job = spawn total(u);
        >! job.wait().unwrap();"#;
    let seen = expect(source, &["12060", "12060"]);
    assert_eq!(seen.len(), 120);
    assert!(seen.iter().all(|request| request.connection == seen[0].connection));
}

#[test]
fn mistakes_in_a_request_are_reported_before_it_runs() {
    for (fields, status, report) in [
        (r#"url = "", timeot = 5"#, 0, "did you mean `timeout`?"),
        (r#"url = "", url = """#, 0, "`url` is given twice"),
        (r#"method = "GET""#, 1, "`net.request` needs a `url`"),
        (r#"url = "", timeout = "soon""#, 1, "S103"),
        (r#"url = "", headers = 5"#, 1, "these are not headers"),
        (r#"url = "", headers = [1, 2]"#, 1, "these are not headers"),
    ] {
        let outcome = run_source(format!("net.request {{ {fields} }};"), &["--check"]);
        assert!(outcome.status == Some(status) && outcome.stderr.contains(report), "{outcome:?}");
    }
}

fn authority(name: &str) -> CertifiedIssuer<'static, KeyPair> {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(DnType::CommonName, name);
    CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap()
}

/// A [`site`] behind TLS, with a certificate for `host`.
fn secure_site(host: &str, issuer: &CertifiedIssuer<KeyPair>) -> Mock {
    let key = KeyPair::generate().unwrap();
    let certificate =
        CertificateParams::new([host.into()]).unwrap().signed_by(&key, issuer).unwrap();
    let key = PrivatePkcs8KeyDer::from(key.serialize_der()).into();
    #[allow(deprecated, reason = "ring is the provider that the client uses")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let versions =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let builder = versions.unwrap().with_no_client_auth();
    let config = Arc::new(builder.with_single_cert(vec![certificate.into()], key).unwrap());
    let wrap =
        move |stream| StreamOwned::new(ServerConnection::new(config.clone()).unwrap(), stream);
    Mock::start_over(wrap, |seen: &Seen, out: &mut dyn Write| {
        site(seen, out).and_then(|()| out.flush())
    })
}

/// What `source` prints when only `roots` are trusted, with `u` the URL of `mock` as `host`.
fn run_trusting(roots: &str, host: &str, mock: &Mock, source: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("roots.pem", roots);
    sandbox
        .write("main.xcx", format!("s: u = \"https://{host}:{}\";\n{source}", mock.address.port()));
    let mut command = sandbox.xebec();
    command.arg("main.xcx").env("SSL_CERT_FILE", "roots.pem").env_remove("SSL_CERT_DIR");
    let outcome = Outcome::of(command, "");
    assert_eq!(outcome.status, Some(0), "{outcome:?}");
    outcome.stdout
}

#[test]
fn a_trusted_certificate_carries_long_messages_on_one_connection() {
    let source = r#"
        s: long = net.get(u + "/long").text;
        >! net.post(u + "/size", long + long).body;
        >! net.get(u + "/unframed").text;"#;
    let issuer = authority("trusted");
    for host in ["localhost", "127.0.0.1"] {
        let mock = secure_site(host, &issuer);
        assert_eq!(run_trusting(&issuer.pem(), host, &mock, source), "6291456\nall\n");
        assert!(mock.take_seen().iter().all(|seen| seen.connection == 0));
    }
}

#[test]
fn a_certificate_that_proves_nothing_is_refused() {
    let (trusted, stranger) = (authority("trusted"), authority("stranger"));
    for (roots, mock) in [
        (trusted.pem(), secure_site("127.0.0.1", &stranger)),
        (trusted.pem(), secure_site("other.test", &trusted)),
        (String::new(), secure_site("127.0.0.1", &trusted)),
    ] {
        let error = run_trusting(&roots, "127.0.0.1", &mock, ">! net.get(u).error;");
        assert!(error.contains("TLS: invalid peer certificate"), "{error}");
        assert!(mock.take_seen().is_empty());
    }
}
