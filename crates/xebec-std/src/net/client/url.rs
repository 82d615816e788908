//! URLs, split no further than a request needs.
//!
//! The path and query go out as they were written, so a parser that normalises them won't do. Only
//! bytes that can't stand in a request line are escaped.

use std::fmt::Write;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::{Error, Verdict};
use crate::allowance::is_host_name;
use crate::fault::quoted;

#[derive(Clone, Debug)]
pub(super) struct Url {
    pub(super) is_secure: bool,
    /// What stood before `@`, still escaped.
    pub(super) credentials: Option<String>,
    /// The host and port as written.
    pub(super) authority: String,
    /// In lower case, without brackets.
    pub(super) host: String,
    /// What the host spells, unless it is a name.
    pub(super) address: Option<IpAddr>,
    pub(super) port: u16,
    /// The path and query.
    pub(super) target: String,
}

impl Url {
    pub(super) fn parse(text: &[u8]) -> Result<Url, Error> {
        let escaped = escape(text);
        if scheme_of(&escaped).is_some_and(|scheme| scheme.eq_ignore_ascii_case("file")) {
            let message = format!("SSRF guard: {} is a file URL", quoted(text));
            return Err(Error::Refused { verdict: Verdict::Forbidden, message });
        }
        Url::split(&escaped)
            .map_err(|why| Error::Failed(format!("bad URL {}: {why}", quoted(text))))
    }

    fn split(text: &str) -> Result<Url, &'static str> {
        let (is_secure, rest) = match text.split_once("://") {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("http") => (false, rest),
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("https") => (true, rest),
            _ => return Err("it must start with http:// or https://"),
        };
        if rest.contains(char::is_control) {
            return Err("it has a control character");
        }
        let (origin, target) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        if origin.contains('\\') {
            return Err("it has a backslash before its path");
        }
        let (credentials, authority) = match origin.rsplit_once('@') {
            Some((credentials, authority)) => (Some(credentials.to_owned()), authority),
            None => (None, origin),
        };
        let (host, port) = match authority.rsplit_once(':') {
            Some(parts) if !authority.ends_with(']') => parts,
            _ => (authority, ""),
        };
        let port = match port {
            "" => Some(if is_secure { 443 } else { 80 }),
            _ => port.parse().ok().filter(|_| !port.starts_with('+')),
        };
        Ok(Url {
            is_secure,
            credentials,
            authority: authority.to_owned(),
            address: address_of(host).ok_or("the host is not a name or an address")?,
            host: host.trim_matches(['[', ']']).to_ascii_lowercase(),
            port: port.ok_or("the port is not a number up to 65535")?,
            target: if target.starts_with('/') { target.to_owned() } else { format!("/{target}") },
        })
    }

    /// Where a `Location` leads from here.
    pub(super) fn join(&self, location: &[u8]) -> Result<Url, Error> {
        let reference = escape(location);
        if scheme_of(&reference).is_some() {
            return Url::parse(location);
        }
        let scheme = if self.is_secure { "https" } else { "http" };
        if reference.starts_with("//") {
            return Url::parse(format!("{scheme}:{reference}").as_bytes());
        }
        let (own_path, _) = split_query(&self.target);
        let target = match split_query(&reference) {
            ("", "") => self.target.clone(),
            ("", query) => format!("{own_path}{query}"),
            (path, query) if path.starts_with('/') => without_dots(path) + query,
            (path, query) => {
                let (directory, _) = own_path.rsplit_once('/').unwrap_or_default();
                without_dots(&format!("{directory}/{path}")) + query
            }
        };
        Ok(Url { target, ..self.clone() })
    }

    pub(super) fn has_origin_of(&self, other: &Url) -> bool {
        (self.is_secure, &self.host, self.port) == (other.is_secure, &other.host, other.port)
    }
}

/// `text` without its fragment and outer spaces, and with what a request line can't hold escaped.
fn escape(text: &[u8]) -> String {
    let mut escaped = String::with_capacity(text.len());
    let mut in_query = false;
    for &byte in text.trim_ascii().iter().take_while(|&&byte| byte != b'#') {
        in_query |= byte == b'?';
        let misfit = if in_query { b'"' } else { b'`' };
        if matches!(byte, b' ' | b'<' | b'>' | 0x80..) || byte == misfit {
            let _ = write!(escaped, "%{byte:02X}");
        } else {
            escaped.push(byte.into());
        }
    }
    escaped
}

fn scheme_of(text: &str) -> Option<&str> {
    let (scheme, _) = text.split_once(':')?;
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "+-.".contains(c);
    let is_scheme = scheme.starts_with(char::is_alphabetic) && scheme.chars().all(is_allowed);
    is_scheme.then_some(scheme)
}

/// The path, and the query with its `?`.
fn split_query(target: &str) -> (&str, &str) {
    target.split_at(target.find('?').unwrap_or(target.len()))
}

/// An absolute path with its `.` and `..` segments applied.
fn without_dots(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => kept.truncate(kept.len().saturating_sub(1)),
            _ => kept.push(segment),
        }
    }
    if path.ends_with("/.") || path.ends_with("/..") {
        kept.push("");
    }
    format!("/{}", kept.join("/"))
}

/// The address that `host` spells, `Some(None)` for a name, and `None` if it is neither.
fn address_of(host: &str) -> Option<Option<IpAddr>> {
    if let Some(inside) = host.strip_prefix('[') {
        let without_zone = inside.strip_suffix(']')?.split('%').next()?;
        return Some(Some(without_zone.parse::<Ipv6Addr>().ok()?.into()));
    }
    is_host_name(host).then(|| ipv4(host).map(IpAddr::from))
}

/// Reads one to four numbers as C's `inet_aton` does: the last fills the bytes that are left.
fn ipv4(host: &str) -> Option<Ipv4Addr> {
    let parts = host.strip_suffix('.').unwrap_or(host).split('.');
    let numbers: Vec<u32> = parts.map(number).collect::<Option<_>>()?;
    let (&last, leading) = numbers.split_last().filter(|_| numbers.len() <= 4)?;
    let mut octets = last.to_be_bytes();
    for (octet, &number) in octets.iter_mut().zip(leading) {
        *octet = u8::try_from(number).ok().filter(|_| *octet == 0)?;
    }
    Some(octets.into())
}

fn number(text: &str) -> Option<u32> {
    match text.as_bytes() {
        [b'0', b'x' | b'X'] => Some(0),
        [b'0', b'x' | b'X', ..] => u32::from_str_radix(&text[2..], 16).ok(),
        [b'0', ..] => u32::from_str_radix(text, 8).ok(),
        _ => text.parse().ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn url(text: &str) -> Url {
        Url::parse(text.as_bytes()).unwrap()
    }

    #[test]
    fn the_target_is_kept_as_written() {
        for (text, target) in [
            ("http://a.test", "/"),
            ("http://a.test?x=/1#top", "/?x=/1"),
            ("http://a.test//b/../%2e/{c}|?q=[1]&r=%zz", "//b/../%2e/{c}|?q=[1]&r=%zz"),
            (" http://a.test/a b/ż?q=\"<\"\n", "/a%20b/%C5%BC?q=%22%3C%22"),
        ] {
            assert_eq!(url(text).target, target);
        }
    }

    #[test]
    fn an_origin_is_a_scheme_a_host_and_a_port() {
        let same = |other| url("http://a.test/x").has_origin_of(&url(other));
        assert!(same("HTTP://u:p@A.Test:80") && same("http://a.test:/y"));
        assert!(!same("https://a.test:80") && !same("http://a.test:81") && !same("http://b.test"));
    }

    #[test]
    fn malformed_urls_are_failures() {
        let texts = "|a.test|ftp://a.test|http:/a|http://|http://:80|http://a:65536|http://a:+1|\
            http://a b|http://[::1|http://[x]|http://::1|http://a/\r\nB: 1|http://a\\@b|http://%61";
        for text in texts.split('|') {
            assert!(matches!(Url::parse(text.as_bytes()), Err(Error::Failed(_))), "{text:?}");
        }
    }

    #[test]
    fn numbers_that_spell_no_address_are_names() {
        for host in ["256.1.1.1", "1.2.3.4.5", "1.2.65536", "4294967296", "08.1", "1..2", "1.2.x"] {
            assert_eq!(address_of(host), Some(None), "{host}");
        }
    }

    #[test]
    fn a_location_is_relative_to_its_url() {
        for (location, joined) in [
            ("g", "a/b/c/g"),
            ("./g/?y=../z", "a/b/c/g/?y=../z"),
            ("/g?u=http://x", "a/g?u=http://x"),
            ("//g:1/h", "g:1/h"),
            ("?y", "a/b/c/d?y"),
            ("#s", "a/b/c/d?q"),
            ("..", "a/b/"),
            ("../../../g", "a/g"),
            ("https://g", "g/"),
        ] {
            let next = url("http://a/b/c/d?q").join(location.as_bytes()).unwrap();
            assert_eq!(next.authority + &next.target, joined);
        }
    }
}
