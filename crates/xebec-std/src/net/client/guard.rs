//! The SSRF guard: which addresses a request may go to.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::Error;
use crate::Allowance;

/// What the guard makes of a target, mildest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Allowed,
    /// Refused, unless an [`Allowance`] covers it.
    Private,
    /// Always refused: a link-local address or a file.
    Forbidden,
}

/// Refuses `host` unless each one of its addresses may be reached.
pub(super) fn check(
    host: &str,
    addresses: &[IpAddr],
    allowances: &[Allowance],
) -> Result<(), Error> {
    let verdicts = addresses.iter().map(|&address| (judge(host, address, allowances), address));
    let Some((verdict, address)) = verdicts.max() else { return Ok(()) };
    let target = if host == address.to_string() { host } else { &format!("{host} ({address})") };
    let message = match verdict {
        Verdict::Allowed => return Ok(()),
        Verdict::Private => {
            format!("SSRF guard: {target} is a private address; `--allow-net={host}` permits it")
        }
        Verdict::Forbidden => format!("SSRF guard: {target} is a link-local address"),
    };
    Err(Error::Refused { verdict, message })
}

fn judge(host: &str, address: IpAddr, allowances: &[Allowance]) -> Verdict {
    let plain = match address {
        IpAddr::V6(address) if let Some(embedded) = embedded_ipv4(address) => embedded.into(),
        _ => address,
    };
    let covers = |allowance: &Allowance| allowance.covers(host, plain);
    match classify(plain) {
        Verdict::Private if allowances.iter().any(covers) => Verdict::Allowed,
        verdict => verdict,
    }
}

fn embedded_ipv4(address: Ipv6Addr) -> Option<Ipv4Addr> {
    match address.segments() {
        // `::` and `::1` only look like compatible addresses.
        [0, 0, 0, 0, 0, 0, 0, 0 | 1] => None,
        // Compatible and mapped, then the well-known and the local NAT64 prefix.
        [0, 0, 0, 0, 0, 0 | 0xFFFF, ..]
        | [0x64, 0xFF9B, 0, 0, 0, 0, ..]
        | [0x64, 0xFF9B, 1, ..] => Some(Ipv4Addr::from_bits(address.to_bits() as u32)),
        _ => None,
    }
}

fn classify(address: IpAddr) -> Verdict {
    match address {
        IpAddr::V4(address) => match address.octets() {
            [169, 254, ..] => Verdict::Forbidden,
            [0, 0, 0, 0] => Verdict::Allowed,
            [0 | 10 | 224.., ..] | [100, 64..128, ..] | [172, 16..32, ..] | [192, 168, ..] => {
                Verdict::Private
            }
            _ => Verdict::Allowed,
        },
        IpAddr::V6(address) => match address.segments()[0] {
            0xFE80..0xFEC0 => Verdict::Forbidden,
            0xFC00..0xFE00 | 0xFF00.. => Verdict::Private,
            _ => Verdict::Allowed,
        },
    }
}

#[cfg(test)]
mod tests {
    use super::super::url::Url;
    use super::*;

    /// Checks the verdict on each of `hosts`, which are addresses as a URL spells them.
    #[track_caller]
    fn expect(verdict: Verdict, allowances: &[&str], hosts: &str) {
        let allowances: Vec<_> = allowances.iter().map(|text| text.parse().unwrap()).collect();
        for host in hosts.split_whitespace() {
            let url = Url::parse(format!("http://{host}/").as_bytes()).unwrap();
            assert_eq!(judge(&url.host, url.address.unwrap(), &allowances), verdict, "{host}");
        }
    }

    #[test]
    fn each_range_ends_where_it_should() {
        expect(Verdict::Forbidden, &[], "169.254.0.0 169.254.255.255 [fe80::] [febf:ffff::1]");
        let private = "0.0.0.1 0.255.255.255 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255
            172.16.0.0 172.31.255.255 192.168.0.0 192.168.255.255 224.0.0.0 239.255.255.255
            240.0.0.0 255.255.255.255 [fc00::] [fdff:ffff::1] [ff00::] [ff02::1]";
        expect(Verdict::Private, &[], private);
        let outside = "1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 169.253.255.255
            169.255.0.0 172.15.255.255 172.32.0.0 192.167.255.255 192.169.0.0 223.255.255.255
            [fbff::1] [fe00::] [fe7f::1] [fec0::] [2001:db8::a00:1]";
        expect(Verdict::Allowed, &[], outside);
        expect(Verdict::Allowed, &[], "127.0.0.0 127.255.255.255 0.0.0.0 [::] [::1]");
    }

    #[test]
    fn every_spelling_counts_as_its_address() {
        let link_local = "2851995649 0xA9FE0001 0Xa9.0xfe.0.1 0251.0376.0.01 025177400001 169.254.1
            169.16646145 169.254.0.1. [::ffff:169.254.0.1] [::ffff:a9fe:1] [::169.254.0.1]
            [64:ff9b::a9fe:1] [64:ff9b:1::a9fe:1] [FE80::1%25eth0] a:b@169.254.0.1:81";
        expect(Verdict::Forbidden, &[], link_local);
        let private = "167772161 0xa000001 012.0.0.1 10.1 10.0.1 1 [::2] [::ffff:10.0.0.1]
            [::10.0.0.1] [64:ff9b::10.0.0.1] 127.0.0.1@10.0.0.1";
        expect(Verdict::Private, &[], private);
        let allowed =
            "2130706433 0x7f.1 0177.1 0 0x 010.0.0.1 [::ffff:127.0.0.1] [64:ff9b::1.2.3.4]";
        expect(Verdict::Allowed, &[], allowed);
    }

    #[test]
    fn an_allowance_lifts_only_what_is_private_and_its_own() {
        let allowances = ["10.1.0.0/16", "192.168.0.7", "[fd00::1]", "fd01::/16"];
        let covered =
            "10.1.0.0 10.1.255.255 0xa010001 [::ffff:10.1.0.1] 192.168.0.7 [fd00::1] [fd01::9]";
        expect(Verdict::Allowed, &allowances, covered);
        expect(Verdict::Private, &allowances, "10.2.0.0 192.168.0.8 [fd00::2]");
        expect(Verdict::Forbidden, &["0.0.0.0/0", "::/0", "169.254.0.1"], "169.254.0.1 [fe80::1]");
    }
}
