//! The guard within an exchange. Every address here is pretended: whatever the client asks for, the
//! fake network connects it to a mock on loopback.

use std::io;
use std::net::{IpAddr, SocketAddr, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use xebec_std::net::client::{Client, Error, Network, Request, Verdict};

use crate::assert_fails;
use crate::mock::{Mock, redirector};

const PUBLIC: &str = "203.0.113.1";
const UNREACHABLE: &str = "203.0.113.99";

struct Fake {
    mock: Mock,
    /// The addresses that each lookup gives in turn, whatever the name.
    answers: Mutex<Vec<&'static str>>,
    dialled: Mutex<Vec<String>>,
}

impl Network for Fake {
    fn resolve(&self, _: &str) -> io::Result<Vec<IpAddr>> {
        let mut answers = self.answers.lock().unwrap();
        let answer = answers.pop().ok_or_else(|| io::Error::other("no such name"))?;
        Ok(answer.split_whitespace().map(|address| address.parse().unwrap()).collect())
    }

    fn connect(&self, address: SocketAddr, _: Duration) -> io::Result<TcpStream> {
        let address = address.ip().to_string();
        self.dialled.lock().unwrap().push(address.clone());
        if address == UNREACHABLE {
            return Err(io::ErrorKind::HostUnreachable.into());
        }
        TcpStream::connect(self.mock.address)
    }
}

struct World {
    fake: Arc<Fake>,
    client: Client,
}

impl World {
    fn new(answers: &[&'static str], allowances: &[&str]) -> World {
        let answers = Mutex::new(answers.iter().rev().copied().collect());
        let fake =
            Arc::new(Fake { mock: Mock::start(redirector), answers, dialled: Mutex::default() });
        let allowances: Vec<_> = allowances.iter().map(|text| text.parse().unwrap()).collect();
        World { client: Client::over(fake.clone(), &allowances), fake }
    }

    fn verdict(&self, url: &str) -> Verdict {
        match self.client.send(Request::new("GET", url)) {
            Ok(_) => Verdict::Allowed,
            Err(Error::Refused { verdict, .. }) => verdict,
            Err(error) => panic!("{url}: {error}"),
        }
    }

    fn dialled(&self) -> Vec<String> {
        self.fake.dialled.lock().unwrap().clone()
    }
}

#[test]
fn a_refusal_names_the_host_and_makes_no_connection() {
    let world = World::new(&["10.0.0.1", "169.254.0.1"], &[]);
    for host in ["inner.test", "link.test", "0xa.1"] {
        let error = world.client.send(Request::new("GET", format!("http://{host}/"))).unwrap_err();
        assert!(error.to_string().contains("SSRF") && error.to_string().contains(host), "{error}");
    }
    assert!(world.dialled().is_empty());
}

#[test]
fn each_hop_is_judged() {
    for (location, verdict) in [
        ("http://192.168.0.1/", Verdict::Private),
        ("//inner.test/", Verdict::Private),
        ("/same-name", Verdict::Private),
        ("http://[::ffff:169.254.0.1]/", Verdict::Forbidden),
        ("FiLe:///nothing", Verdict::Forbidden),
    ] {
        let world = World::new(&[PUBLIC, "10.0.0.1"], &[]);
        assert_eq!(world.verdict(&format!("http://outer.test/302?{location}")), verdict);
        assert_eq!(world.dialled(), [PUBLIC]);
        assert_eq!(world.fake.mock.take_seen().len(), 1);
    }
}

#[test]
fn the_strictest_of_several_addresses_counts() {
    let world = World::new(&["203.0.113.1 fd00::1", "10.0.0.1 fe80::1 127.0.0.1"], &[]);
    assert_eq!(world.verdict("http://a.test"), Verdict::Private);
    assert_eq!(world.verdict("http://a.test"), Verdict::Forbidden);
    assert!(world.dialled().is_empty());
}

#[test]
fn addresses_are_tried_in_order() {
    let world = World::new(&["203.0.113.99 203.0.113.1 203.0.113.2", UNREACHABLE, ""], &[]);
    assert_eq!(world.verdict("http://a.test"), Verdict::Allowed);
    assert_eq!(world.dialled(), [UNREACHABLE, PUBLIC]);
    for cause in ["unreachable", "no address", "can't resolve b.test"] {
        assert_fails(world.client.send(Request::new("GET", "http://b.test")), cause);
    }
}

#[test]
fn a_changing_answer_never_leads_anywhere_unjudged() {
    let world = World::new(&[PUBLIC, "10.0.0.1", "203.0.113.2", PUBLIC], &[]);
    let verdicts = [(); 4].map(|()| world.verdict("http://a.test"));
    assert_eq!(verdicts, [Verdict::Allowed, Verdict::Private, Verdict::Allowed, Verdict::Allowed]);
    assert_eq!(world.dialled(), [PUBLIC, "203.0.113.2"]);
    let seen = world.fake.mock.take_seen();
    assert_eq!(seen.iter().map(|seen| seen.connection).collect::<Vec<_>>(), [0, 1, 0]);
}

#[test]
fn an_allowed_name_covers_only_its_own_hops() {
    let world = World::new(&["10.0.0.1", "10.0.0.1", "10.0.0.1", "169.254.0.1"], &["Inner.Test"]);
    assert_eq!(world.verdict("http://INNER.test/"), Verdict::Allowed);
    assert_eq!(world.verdict("http://inner.test/302?http://other.test/"), Verdict::Private);
    assert_eq!(world.verdict("http://10.0.0.1/"), Verdict::Private);
    assert_eq!(world.verdict("http://inner.test/"), Verdict::Forbidden);
}

#[test]
fn an_allowed_range_must_cover_every_address() {
    let world = World::new(&["10.1.0.1 10.1.0.2", "10.1.0.1 10.2.0.1"], &["10.1.0.0/16"]);
    assert_eq!(world.verdict("http://a.test"), Verdict::Allowed);
    assert_eq!(world.verdict("http://a.test"), Verdict::Private);
}
