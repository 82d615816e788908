//! `.pax_config`: where the registry is.

use std::path::Path;

use serde_json::{Map, Value};

use crate::error::Result;
use crate::text;

const CONFIG_FILE: &str = ".pax_config";
const DEFAULT_REGISTRY: &str = "https://pax.xcxlang.com/";

/// The registry's URL, ending in `/`. A broken file is an error, and never means the default.
pub fn registry_base(directory: &Path) -> Result<String> {
    let configured = text::read(&directory.join(CONFIG_FILE), |text, _| base_in(&text))?;
    Ok(configured.unwrap_or_else(|| DEFAULT_REGISTRY.to_owned()))
}

fn base_in(config: &str) -> Result<String> {
    let settings: Map<_, _> = text::json(config, |text| serde_json::from_str(text))?;
    let Some(registry) = settings.get("registry") else { return Ok(DEFAULT_REGISTRY.to_owned()) };
    Value::as_str(registry).and_then(base_of).ok_or_else(|| {
        let problem = "`registry` must be a string with a host, or a URL without `?` or `#`";
        text::error_at(config, config.find("\"registry\"").unwrap_or(0), problem)
    })
}

fn base_of(registry: &str) -> Option<String> {
    let registry = registry.trim().trim_end_matches('/');
    if registry.is_empty() || registry.ends_with(':') || registry.contains(['?', '#']) {
        return None;
    }
    let authority = registry.split('/').next()?;
    let host = authority.rsplit_once(':').map_or(authority, |(host, _)| host);
    let scheme = match &*host.to_ascii_lowercase() {
        _ if registry.contains("://") => "",
        "localhost" | "127.0.0.1" => "http://",
        _ => "https://",
    };
    Some(format!("{scheme}{registry}/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_holds_when_no_registry_is_named() {
        assert_eq!(base_in(r#"{"colour": true}"#).unwrap(), "https://pax.xcxlang.com/");
    }

    #[test]
    fn only_a_local_host_gets_plain_http() {
        for (registry, base) in [
            ("localhost", "http://localhost/"),
            (" LocalHost:81/pax/ ", "http://LocalHost:81/pax/"),
            ("127.0.0.1:8080", "http://127.0.0.1:8080/"),
            ("localhost.a.test", "https://localhost.a.test/"),
            ("127.0.0.10", "https://127.0.0.10/"),
            ("http://a.test", "http://a.test/"),
        ] {
            assert_eq!(base_of(registry).unwrap(), base);
        }
    }

    #[test]
    fn a_broken_file_is_reported_with_its_line() {
        for value in ["7", "\"\"", "\"http://\"", "\"a.test/?x\"", "'a.test'"] {
            for end in ["\n", "\r\n", "\r"] {
                let error = base_in(&format!("{{{end}{end}\"registry\": {value}}}")).unwrap_err();
                assert!(error.to_string().starts_with("line 3: "), "{error}");
            }
        }
    }
}
