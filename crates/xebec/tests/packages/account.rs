//! The token, and the commands that only talk to the registry.

use std::os::unix::fs::{PermissionsExt, symlink};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::*;

fn logged_in() -> Project {
    let project = Project::new(&[]);
    project.succeeds(&["login", TOKEN]);
    project
}

fn tokens_seen_by(server: &Server) -> Vec<bool> {
    server.requests().iter().map(|request| request.token.as_deref() == Some(TOKEN)).collect()
}

#[test]
fn the_token_file_is_private_whatever_was_there() {
    let project = Project::new(&[]);
    project.write("public", "public");
    symlink("public", project.path(".pax_token")).unwrap();
    assert!(!project.pax(&["login", TOKEN]).stdout.contains(TOKEN));
    assert_eq!([project.read(".pax_token"), project.read("public")], [TOKEN, "public"]);
    assert_eq!(project.path(".pax_token").metadata().unwrap().permissions().mode() & 0o777, 0o600);

    project.refuses(&["login", &format!("{TOKEN}\r\nA: b")], &["one line"]);
    project.refuses(&["login", TOKEN, TOKEN], &["one TOKEN"]);
    project.succeeds(&["logout"]);
    project.succeeds(&["logout"]);
    project.refuses(&["whoami"], &["not logged in"]);
    project.refuses(&["publish"], &["not logged in"]);
    assert!(project.registry.requests().is_empty());
}

#[test]
fn whoami_shows_the_account_and_never_the_token() {
    let project = logged_in();
    let answer = |status, body| project.registry.on(&route("whoami"), Reply::json(status, body));
    answer(200, json!({"username": "ann", "role": "admin"}));
    project.pax(&["whoami"]).assert_prints("Account: ann [admin]\n");
    answer(200, json!({"username": TOKEN, "role": "user"}));
    project.pax(&["whoami"]).assert_prints("Account: [token] [user]\n");
    answer(401, json!({"error": format!("{TOKEN} has expired")}));
    project.refuses(&["whoami"], &["401", "[token] has expired"]);
}

#[test]
fn the_token_stays_with_the_registry() {
    let (project, other) = (logged_in(), Server::start());
    project.registry.on(&download("far"), Reply::redirect("/moved"));
    project.registry.on("/moved", Reply::redirect(&other.url("/far")));
    other.on("/far", Reply::json(200, listing(&[("project.pax", &manifest(&[&other.url("/u")]))])));
    other.on("/u", Reply::text(200, ""));
    project.succeeds(&["add", "far"]);
    assert_eq!(tokens_seen_by(&project.registry), [true, true]);
    assert_eq!(tokens_seen_by(&other), [false, false]);
}

#[test]
fn search_prints_a_line_for_each_hit() {
    let project = Project::new(&[]);
    let hits = json!([
        {"name": "feeds", "version": "1.0.0", "author_name": "ann"},
        {"name": "a\nb", "version": 2},
    ]);
    project.registry.on(&route("search&q=a%20%26%2B%23%25%C5%BC"), Reply::json(200, hits));
    project
        .pax(&["search", "a &+#%ż"])
        .assert_prints("- feeds (v1.0.0) by ann\n- a\\nb (v2) by ?\n");
    project.registry.on(&route("search&q=-x"), Reply::json(200, json!([])));
    project.pax(&["search", "--", "-x"]).assert_prints("");
}

#[test]
fn publish_uploads_the_project_without_what_is_private() {
    let project = logged_in();
    for name in
        ["README.md", "src/main.xcx", ".git/HEAD", "src/.gitignore", "a.ZIP", "s/.pax_token"]
    {
        project.write(name, "text");
    }
    symlink(".pax_token", project.path("alias")).unwrap();
    project.registry.on(&route("publish"), Reply::json(201, json!({"message": "thanks"})));
    project.pax(&["publish"]).assert_prints("Published zoo@0.1.0\n");

    let request = project.registry.requests().remove(0);
    assert_eq!((&*request.method, request.token.as_deref()), ("POST", Some(TOKEN)));
    let mut sent: Value = serde_json::from_slice(&request.body).unwrap();
    let archive = BASE64_STANDARD.decode(sent["zip_content"].take().as_str().unwrap()).unwrap();
    let rest = json!({"name": "zoo", "version": "0.1.0", "description": "",
        "readme_content": "text", "zip_content": null, "contents_json": "[]"});
    assert_eq!(sent, rest);
    project.write("sent.zip", archive);
    project.write("unpack.xcx", ">! store.unzip(\"sent.zip\", \"sent\");");
    project.pax(&["run", "unpack.xcx"]).assert_prints("true\n");
    assert_eq!(project.files("sent"), [".pax_config", "README.md", "project.pax", "src/main.xcx"]);
}

#[test]
fn a_refused_publish_gives_the_reason() {
    let project = logged_in();
    for (status, key) in [(409, "message"), (403, "error"), (200, "error")] {
        project.registry.on(&route("publish"), Reply::json(status, json!({key: "taken"})));
        project.refuses(&["publish"], &["zoo@0.1.0", "taken"]);
    }
}
