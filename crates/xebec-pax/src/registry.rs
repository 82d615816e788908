//! Requests to the registry, and for packages at other URLs. All pass the SSRF guard.
//!
//! The token is put only on requests to the registry's API, and the client drops it when a
//! redirect leaves that origin. It is blanked in whatever a server says back.

use std::path::Path;
use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use xebec_std::net::client::header::HeaderValue;
use xebec_std::net::client::{Body, Client, Request, Response};
use xebec_std::{Allowance, TOKEN_FILE};

use crate::dependency::{Dependency, Source};
use crate::error::{Error, Result, fail, printable};
use crate::package::{File, Package};
use crate::{config, text};

const TOKEN_HEADER: &str = "x-pax-token";
const TRANSFER_TIME: Duration = Duration::from_secs(60);
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// A shorter token turns up by chance in names, which blanking it would garble.
const DISTINCT_TOKEN_BYTES: usize = 8;

/// A secret that is fit for a header. It can't be formatted.
pub struct Token(HeaderValue);

impl Token {
    pub fn parse(text: &str) -> Result<Token> {
        match HeaderValue::from_str(text.trim()) {
            Ok(value) if !value.is_empty() && value.to_str().is_ok() => Ok(Token(value)),
            _ => fail!("a token must be one line of printable ASCII"),
        }
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    fn blank_in(&self, text: &str) -> String {
        text.replace(&*String::from_utf8_lossy(self.as_bytes()), "[token]")
    }
}

pub struct Registry {
    client: Client,
    base: String,
    token: Option<Token>,
}

impl Registry {
    /// The registry and token that the files in `directory` name.
    pub fn open(directory: &Path, allowances: &[Allowance]) -> Result<Registry> {
        let token = text::read(&directory.join(TOKEN_FILE), |text, _| {
            (!text.trim().is_empty()).then(|| Token::parse(&text)).transpose()
        })?;
        let base = config::registry_base(directory)?;
        Ok(Registry { client: Client::new(allowances), base, token: token.flatten() })
    }

    pub fn check_logged_in(&self) -> Result<()> {
        match self.token {
            Some(_) => Ok(()),
            None => fail!("not logged in: there is no token; run `xebec pax login TOKEN`"),
        }
    }

    pub fn download(&self, dependency: &Dependency) -> Result<Package> {
        let Source::Registry { author, version } = &dependency.source else {
            return self.download_url(dependency);
        };
        let author = author.as_ref().map(|author| escape(author) + "/").unwrap_or_default();
        let (name, version) = (escape(&dependency.name), escape(version));
        let route = format!("packages/{author}{name}/download&v={version}&format=json");
        let answer = self.ask(Request { timeout: TRANSFER_TIME, ..self.request("GET", &route) })?;
        match Package::from_listing(&answer) {
            Some(package) => package.map_err(|error| self.error(&error.to_string())),
            None => Err(self.lacks("a list of files", &answer)),
        }
    }

    fn download_url(&self, Dependency { written, name, .. }: &Dependency) -> Result<Package> {
        let request = Request { timeout: TRANSFER_TIME, ..Request::new("GET", written) };
        let response = self.send(request)?;
        let listed = json_in(&response).and_then(|answer| Package::from_listing(&answer));
        listed
            .unwrap_or_else(|| Ok(Package::Single(File::new(format!("{name}.xcx"), response.body))))
    }

    /// The name, version and author of each hit.
    pub fn search(&self, word: &str) -> Result<Vec<[String; 3]>> {
        let answer = self.ask(self.request("GET", &format!("search&q={}", escape(word))))?;
        let hits = answer.as_array().ok_or_else(|| self.lacks("a list of packages", &answer))?;
        Ok(hits.iter().map(|hit| self.fields(hit, ["name", "version", "author_name"])).collect())
    }

    /// The user's name and role.
    pub fn whoami(&self) -> Result<[String; 2]> {
        let answer = self.ask(self.request("GET", "whoami"))?;
        if answer["username"].is_null() {
            return Err(self.lacks("an account", &answer));
        }
        Ok(self.fields(&answer, ["username", "role"]))
    }

    pub fn publish(&self, release: &Value) -> Result<()> {
        let body = Some(Body::json(release.to_string()));
        let request = Request { body, timeout: TRANSFER_TIME, ..self.request("POST", "publish") };
        let answer = json_in(&self.send(request)?).unwrap_or_default();
        let has_error = answer["error"].as_str().is_some_and(|error| !error.is_empty());
        if has_error || answer["error"] == true || answer["success"] == false {
            return Err(self.refusal("the registry refused it", &answer));
        }
        Ok(())
    }

    fn request(&self, method: &str, route: &str) -> Request {
        let mut request = Request::new(method, format!("{}api?route=api/{route}", self.base));
        if let Some(Token(token)) = &self.token {
            request.headers.insert(TOKEN_HEADER, token.clone());
        }
        request
    }

    /// The response, if it is a success.
    fn send(&self, request: Request) -> Result<Response> {
        let response = self.client.send(request).map_err(|error| self.error(&error.to_string()))?;
        if !response.is_ok() {
            let status = format!("the server answered with status {}", response.status);
            return Err(self.refusal(&status, &json_in(&response).unwrap_or_default()));
        }
        Ok(response)
    }

    fn ask(&self, request: Request) -> Result<Value> {
        json_in(&self.send(request)?).ok_or_else(|| Error::new("the registry's answer is not JSON"))
    }

    fn lacks(&self, what: &str, answer: &Value) -> Error {
        self.refusal(&format!("the registry did not send {what}"), answer)
    }

    /// `problem`, with the reasons that the answer gives.
    fn refusal(&self, problem: &str, answer: &Value) -> Error {
        let reasons = ["error", "message"].into_iter().filter_map(|key| answer[key].as_str());
        self.error(&[problem].into_iter().chain(reasons).collect::<Vec<_>>().join(": "))
    }

    fn error(&self, message: &str) -> Error {
        self.token.as_ref().map_or_else(|| Error::new(message), |t| Error::new(t.blank_in(message)))
    }

    /// Members of an answer, ready to print.
    fn fields<const N: usize>(&self, object: &Value, keys: [&str; N]) -> [String; N] {
        let token = self.token.as_ref().filter(|token| token.0.len() >= DISTINCT_TOKEN_BYTES);
        keys.map(|key| {
            let text = match &object[key] {
                Value::String(text) => text.clone(),
                Value::Null => "?".to_owned(),
                other => other.to_string(),
            };
            printable(&token.map(|token| token.blank_in(&text)).unwrap_or(text))
        })
    }
}

fn json_in(response: &Response) -> Option<Value> {
    let body = &response.body;
    serde_json::from_slice(body.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(body)).ok()
}

fn escape(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}
