//! The private targets that a run's HTTP requests may reach.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use ipnet::IpNet;

/// A host name, an address or a CIDR range that the SSRF guard lets through although it is private.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Allowance(Scope);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Scope {
    Name(String),
    Range(IpNet),
}

impl Allowance {
    /// Whether this covers a request to `address` whose URL names `host`.
    pub fn covers(&self, host: &str, address: IpAddr) -> bool {
        match &self.0 {
            Scope::Name(name) => name.eq_ignore_ascii_case(host),
            Scope::Range(range) => range.contains(&address),
        }
    }
}

impl FromStr for Allowance {
    type Err = BadAllowance;

    fn from_str(text: &str) -> Result<Allowance, BadAllowance> {
        let bare = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
        let scope = match (bare.parse::<IpAddr>(), text.parse()) {
            (Ok(address), _) => Scope::Range(address.to_canonical().into()),
            (_, Ok(range)) => Scope::Range(range),
            _ if is_host_name(text) => Scope::Name(text.to_owned()),
            _ => return Err(BadAllowance(text.to_owned())),
        };
        Ok(Allowance(scope))
    }
}

pub(crate) fn is_host_name(text: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    !text.is_empty() && text.bytes().all(is_allowed)
}

/// Text that is not an [`Allowance`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BadAllowance(String);

impl fmt::Display for BadAllowance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` is not a host name, an address or a range such as 10.0.0.0/8", self.0)
    }
}

impl std::error::Error for BadAllowance {}
