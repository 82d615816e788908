//! Reading a `postgres://` URL. No message here quotes it, since it may hold a password.

use postgres::Config;
use postgres::config::SslMode;

use super::connection::describe;

pub(super) struct Url {
    pub config: Config,
    /// The file that `sslrootcert` names.
    pub roots: Option<String>,
    /// The URL without its password and parameters.
    pub shown: String,
}

impl Url {
    pub fn parse(url: &str) -> Result<Url, String> {
        let (scheme, rest) = url
            .split_once("://")
            .filter(|(scheme, _)| matches!(*scheme, "postgres" | "postgresql"))
            .ok_or("PostgreSQL needs a `url` that starts with postgres://")?;
        let (login, rest) = rest.split_once('@').unwrap_or(("", rest));
        // Part of the password would be taken for something that is printed.
        if rest.contains('@') || login.contains(['/', '?']) {
            return Err(
                "in the `url`, write `@`, `/` and `?` inside a part as %40, %2F, %3F".into()
            );
        }
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));

        // The driver knows only some of the TLS parameters.
        let (mut mode, mut roots, mut others) = (None, None, Vec::new());
        for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
            match parameter.split_once('=') {
                Some(("sslmode", name)) => mode = Some(ssl_mode(name)?),
                Some(("sslrootcert", path)) => roots = Some(decode(path)?),
                _ => others.push(parameter),
            }
        }
        let with_login = |login: &str| match login {
            "" => format!("{scheme}://{place}"),
            _ => format!("{scheme}://{login}@{place}"),
        };
        let mut config = parse_config(&format!("{}?{}", with_login(login), others.join("&")))?;
        let implied = if roots.is_some() { SslMode::Require } else { SslMode::Disable };
        config.ssl_mode(mode.unwrap_or(implied));
        let user = login.split(':').next().unwrap_or_default();
        Ok(Url { config, roots: roots.filter(|path| path != "system"), shown: with_login(user) })
    }
}

fn parse_config(url: &str) -> Result<Config, String> {
    url.parse().map_err(|error| match describe(&error) {
        // The name could be the end of a password that has an `&` in it.
        why if why.contains("unknown option") => "the `url` has an unknown parameter".into(),
        why => why,
    })
}

/// Undoes percent-encoding, by the driver's own rules.
fn decode(text: &str) -> Result<String, String> {
    let config = parse_config(&format!("postgres://?dbname={text}"))?;
    Ok(config.get_dbname().unwrap_or_default().into())
}

fn ssl_mode(name: &str) -> Result<SslMode, String> {
    match name {
        "disable" | "allow" => Ok(SslMode::Disable),
        "prefer" => Ok(SslMode::Prefer),
        "require" | "verify-ca" | "verify-full" => Ok(SslMode::Require),
        _ => Err("the `url` has an unknown `sslmode`".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_part_of_a_password_is_shown() {
        for url in [
            "postgres://ann:secret@db:5432/shop",
            "postgres://db/shop?password=secret",
            "postgres://db/shop?password=x&secret=y",
            "postgres://db:1/shop?password=x@secret",
            "postgres://ann:x@secret@db/shop",
            "postgres://ann:x/secret@db/shop",
            "postgres://ann:secret",
            "mysql://ann:secret@db",
        ] {
            let shown = Url::parse(url).map_or_else(|message| message, |url| url.shown);
            assert!(!shown.contains("secret"), "{shown}");
        }
    }

    #[test]
    fn tls_is_used_when_asked_for() {
        let parse = |query: &str| Url::parse(&format!("postgres://db/shop{query}")).unwrap();
        assert_eq!(parse("").config.get_ssl_mode(), SslMode::Disable);
        assert_eq!(parse("?sslmode=verify-full").config.get_ssl_mode(), SslMode::Require);
        let url = parse("?sslrootcert=my%20ca.pem&application_name=shop");
        assert_eq!(url.config.get_ssl_mode(), SslMode::Require);
        assert_eq!(url.roots.as_deref(), Some("my ca.pem"));
    }
}
