//! The routing table: which handler takes a method and a path.

use std::ops::Index;

pub(super) struct Routes(Vec<Route>);

/// A position in the table, and in each thread's list of handlers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RouteId(pub(super) usize);

pub(super) struct Route {
    /// As the program wrote it, with its white space tidied.
    pub(super) key: String,
    pub(super) takes_request: bool,
    pub(super) is_stateful: bool,
    /// `None` for any but `OPTIONS`.
    method: Option<String>,
    path: Vec<Piece>,
    /// Whether anything may follow the pieces.
    is_prefix: bool,
}

enum Piece {
    Text(String),
    /// One segment that is not empty, by its name.
    Parameter(String),
}

impl Routes {
    pub(super) fn new(routes: Vec<Route>) -> Routes {
        Routes(routes)
    }

    pub(super) fn find(&self, method: &str, path: &str) -> Option<RouteId> {
        let takes = |route: &Route| route.allows(method) && route.matches(path, |_, _| {});
        self.0.iter().position(takes).map(RouteId)
    }

    pub(super) fn has_stateless(&self) -> bool {
        self.0.iter().any(|route| !route.is_stateful)
    }
}

impl Index<RouteId> for Routes {
    type Output = Route;

    fn index(&self, id: RouteId) -> &Route {
        &self.0[id.0]
    }
}

pub(super) fn is_preflight(method: &str) -> bool {
    method.eq_ignore_ascii_case("OPTIONS")
}

impl Route {
    pub(super) fn new(key: &str, takes_request: bool, is_stateful: bool) -> Route {
        let key = key.split_whitespace().collect::<Vec<_>>().join(" ");
        let (method, path) = key.split_once(' ').unwrap_or(("*", &key));
        let fixed = path.strip_suffix('*');
        Route {
            method: (method != "*").then(|| method.to_owned()),
            path: pieces(fixed.unwrap_or(path)),
            is_prefix: fixed.is_some(),
            key,
            takes_request,
            is_stateful,
        }
    }

    fn allows(&self, method: &str) -> bool {
        match &self.method {
            Some(own) => own.eq_ignore_ascii_case(method),
            None => !is_preflight(method),
        }
    }

    /// Whether `path` fits. On the way, `found` is given each parameter's name and segment.
    pub(super) fn matches(&self, path: &str, mut found: impl FnMut(&str, &[u8])) -> bool {
        let rest = self.path.iter().try_fold(path.as_bytes(), |rest, piece| match piece {
            Piece::Text(text) => {
                let (head, rest) = rest.split_at_checked(text.len())?;
                head.eq_ignore_ascii_case(text.as_bytes()).then_some(rest)
            }
            Piece::Parameter(name) => {
                let end = memchr::memchr(b'/', rest).unwrap_or(rest.len());
                let (segment, rest) = rest.split_at(end);
                found(name, segment);
                (end > 0).then_some(rest)
            }
        });
        rest.is_some_and(|rest| self.is_prefix || rest.is_empty())
    }
}

fn pieces(path: &str) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut text = String::new();
    for (position, segment) in path.split('/').enumerate() {
        text.extend((position > 0).then_some('/'));
        match segment.strip_prefix(':').filter(|name| !name.is_empty()) {
            Some(name) => {
                pieces.push(Piece::Text(std::mem::take(&mut text)));
                pieces.push(Piece::Parameter(name.to_owned()));
            }
            None => text.push_str(segment),
        }
    }
    pieces.push(Piece::Text(text));
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    fn takes(key: &str, request: &str) -> bool {
        let (method, path) = request.split_once(' ').unwrap();
        Routes::new(vec![Route::new(key, false, false)]).find(method, path).is_some()
    }

    #[test]
    fn each_form_of_key_takes_its_requests_and_no_others() {
        let cases: [(&str, &[&str], &[&str]); 10] = [
            (" get \t /A ", &["GET /a", "Get /A"], &["HEAD /a", "GET /a/", "GET /%61", "GET /"]),
            ("* /a", &["GET /a", "PURGE /a"], &["OPTIONS /a", "GET /ab"]),
            ("/a", &["POST /a"], &["options /a"]),
            ("OPTIONS *", &["OPTIONS /", "OPTIONS *"], &["GET /"]),
            ("GET /a/*", &["GET /a/", "GET /a/b/c"], &["GET /a"]),
            ("GET /a*", &["GET /a", "GET /ab"], &["GET /b"]),
            ("*", &["DELETE /x/y"], &["OPTIONS /"]),
            ("GET /a/:id/b", &["GET /a/7/b"], &["GET /a//b", "GET /a/7/8/b", "GET /a/7"]),
            ("GET /:dir/*", &["GET /a/", "GET /a/b/c"], &["GET /a", "GET //"]),
            ("GET /a:b/:/*/c", &["GET /a:b/:/*/c"], &["GET /ax/:/*/c", "GET /a:b/x/y/c"]),
        ];
        for (key, taken, missed) in cases {
            taken.iter().for_each(|request| assert!(takes(key, request), "{key}: {request}"));
            missed.iter().for_each(|request| assert!(!takes(key, request), "{key}: {request}"));
        }
    }
}
