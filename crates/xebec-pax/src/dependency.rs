//! What a dependency's text says: a name, and where to get it.

use percent_encoding::percent_decode_str;

use crate::error::{Context, Result, fail};
use crate::paths::check_name;

#[derive(Clone, Debug)]
pub struct Dependency {
    pub written: String,
    /// Safe as a file name.
    pub name: String,
    pub source: Source,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    Registry { author: Option<String>, version: String },
    Url,
}

impl Dependency {
    pub fn parse(written: &str) -> Result<Dependency> {
        let (name, source) = split(written).context(format_args!("bad dependency `{written}`"))?;
        Ok(Dependency { written: written.to_owned(), name, source })
    }

    /// Whether `name` is this one's name, with or without its author.
    pub fn is_called(&self, name: &str) -> bool {
        match (&self.source, name.split_once('/')) {
            (Source::Registry { author: Some(own), .. }, Some((author, name))) => {
                own == author && self.name == name
            }
            _ => self.name == name,
        }
    }
}

fn split(written: &str) -> Result<(String, Source)> {
    if written.contains(char::is_control) {
        fail!("it has a control character");
    }
    if let Some((scheme, rest)) = written.split_once("://") {
        return Ok((name_in_url(scheme, rest)?, Source::Url));
    }
    let (path, version) = written.split_once('@').unwrap_or((written, "latest"));
    let (author, name) = path.split_once('/').map_or((None, path), |(a, name)| (Some(a), name));
    author.into_iter().chain([name]).try_for_each(check_name)?;
    if version.is_empty() || version.starts_with(['^', '~', '<', '>', '=', '*']) {
        fail!("an exact version or `latest` must follow `@`");
    }
    let (author, version) = (author.map(str::to_owned), version.to_owned());
    Ok((name.to_owned(), Source::Registry { author, version }))
}

fn name_in_url(scheme: &str, rest: &str) -> Result<String> {
    if !matches!(&*scheme.to_ascii_lowercase(), "http" | "https") {
        fail!("the SSRF guard admits only http:// and https:// URLs");
    }
    let path = rest.split(['?', '#']).next().unwrap_or_default().trim_end_matches('/');
    let Some((_, file)) = path.rsplit_once('/') else { fail!("the URL names no file") };
    let file = percent_decode_str(file).decode_utf8_lossy();
    let name = file.strip_suffix(".xcx").or(file.strip_suffix(".json")).unwrap_or(&file);
    check_name(name)?;
    Ok(name.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_has_a_name() {
        let forms = "n n@latest n@1.2.0 ann/n ann/n@2 https://a.test/d/n.xcx HTTP://u@a.test/n \
            http://a.test/%6E.json?at=/x#y";
        for written in forms.split(' ') {
            assert_eq!(Dependency::parse(written).unwrap().name, "n", "{written}");
        }
    }

    #[test]
    fn what_is_no_plain_name_is_refused() {
        let forms = "|.|..|../n|a/..|/n|a/b/c|a\\n|C:n|n@|n@^1|@1|n\n| n|file:///n.xcx|\
            http://a.test|http://a.test/..|http://a.test/%2E%2E%2Fn.xcx|http://a.test/a%5Cn.xcx";
        for written in forms.split('|') {
            assert!(Dependency::parse(written).is_err(), "{written:?}");
        }
    }
}
