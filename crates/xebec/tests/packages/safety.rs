//! Installs that fail or are killed, which must leave the project as it was.

use std::os::unix::fs::symlink;
use std::sync::mpsc;

use super::*;

/// A project with `feeds@1` installed, which now asks for `feeds@2` and then `bad`.
fn upgrading() -> Project {
    let project = Project::new(&["feeds@1"]);
    project.offer("feeds@1", &[("f.xcx", "old")]);
    project.offer("feeds@2", &[("f.xcx", "new")]);
    project.succeeds(&["install"]);
    project.write("project.pax", manifest(&["feeds@2", "bad"]));
    project
}

#[test]
fn a_path_that_leaves_its_package_fails_the_install() {
    let project = upgrading();
    let absolute = project.path("planted").display().to_string();
    let paths = ["../x", "a/../../x", "..\\x", "\\x", "C:\\x", "./c:x", "docs/../../x", "a\0"];
    for path in paths.into_iter().chain([&*absolute]) {
        project.offer("bad", &[("ok.xcx", ""), (path, "")]);
        project.refuses(&["install"], &["`bad`", "would leave"]);
        project.refuses(&["clone", "bad"], &["would leave"]);
    }
    project.offer("bad", &[("project.pax", "/\nfiles :: [\"../x\"] /")]);
    project.refuses(&["install"], &["its project.pax: line 2", "would leave"]);
}

#[test]
fn a_name_that_leaves_lib_fails_the_install() {
    let project = upgrading();
    for name in ["..", "../x", "/x", "a\\b", "C:x"] {
        project.offer("bad", &[("project.pax", &manifest(&[name]))]);
        for args in [&["install"][..], &["add", name], &["clone", name], &["new", name]] {
            project.refuses(args, &["not a valid name"]);
        }
    }
}

#[test]
fn clashes_fail_the_install() {
    let project = upgrading();
    for (first, second, message) in [
        ("a.xcx", "A.xcx", "only in case"),
        ("Ż/a", "ż/b", "only in case"),
        ("a", "./a", "twice"),
        ("a", "a/b", "twice"),
    ] {
        project.offer("bad", &[(first, ""), (second, "")]);
        project.refuses(&["install"], &[message]);
    }
    project.offer("bad", &[("x", "")]);
    project.offer("Bad", &[("x", "")]);
    project.refuses(&["add", "Bad"], &["only in case"]);
    project.write("lib/BAD/x", "");
    project.refuses(&["install"], &["`lib/BAD`", "only in case"]);
}

#[test]
fn nothing_is_written_through_a_link() {
    let (project, outside) = (upgrading(), Sandbox::new());
    project.offer("bad", &[("x", "")]);
    outside.write("lock", "{}");
    for (name, target) in [("pax.lock", "lock"), ("lib/bad", ""), ("lib", "")] {
        _ = fs::rename(project.path(name), project.path(&format!("{name}.moved")));
        symlink(outside.path().join(target), project.path(name)).unwrap();
        project.refuses(&["install"], &[&format!("`{name}`"), "symbolic link"]);
    }
    symlink(outside.path(), project.path(".pax_stage")).unwrap();
    project.succeeds(&["login", TOKEN]);
    assert_eq!(fs::read_dir(outside.path()).unwrap().count(), 1);
}

#[test]
fn a_bad_answer_fails_the_install() {
    let project = upgrading();
    project.refuses(&["add", "bad@7"], &["`bad@7`", "404", "no such thing"]);
    for (reply, message) in [
        (Reply::text(500, "oops"), "500"),
        (Reply::text(200, "<html>"), "not JSON"),
        (Reply::text(200, &"[".repeat(100_000)), "not JSON"),
        (Reply::json(200, json!({"message": "gone\u{1b}[2J"})), "gone\\u{1b}[2J"),
        (Reply::json(200, json!({"files_list": 3})), "not a list"),
        (Reply::json(200, listing(&[])), "no files"),
        (Reply::json(200, json!({"files_list": [{"path": "a"}]})), "no `content`"),
        (Reply::json(200, listing(&[("project.pax", &manifest(&["lost"]))])), "which `bad` needs"),
        (Reply::json(200, listing(&[(&"n".repeat(300), "")])), "can't write"),
        (Reply::Raw("HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{".into()), "can't install"),
    ] {
        project.registry.on(&download("bad"), reply);
        project.refuses(&["install"], &[message]);
    }
}

#[test]
fn a_broken_file_is_reported_with_its_line() {
    let project = upgrading();
    project
        .write(".pax_config", format!("{{\r\"registry\": \"{}\"\roops}}", project.registry.host));
    project.refuses(&["install"], &[".pax_config: line 3"]);
    project.write("pax.lock", "{\n<<<<<<< HEAD");
    project.refuses(&["install"], &["pax.lock: line 2"]);
    project.write("project.pax", b"/\r\n\r\nname :: \"\xBF\"\r\n/");
    project.refuses(&["install"], &["project.pax: line 3", "UTF-8"]);
    project.write("project.pax", "/\r\nname : \"a\"\r\n/");
    project.refuses(&["run"], &["project.pax: line 2"]);
}

#[test]
fn a_killed_install_changes_nothing_and_the_next_one_cleans_up() {
    let project = upgrading();
    let before = project.snapshot("");
    let (keeper, stalled) = mpsc::channel();
    project.registry.on(&download("bad"), Reply::Stall(keeper));
    let mut install = project.command(&["install"]).spawn().unwrap();
    let _connection = stalled.recv().unwrap();
    install.kill().unwrap();
    install.wait().unwrap();
    assert_eq!(project.snapshot(""), before);

    project.write(".pax_stage/lib/feeds/half.xcx", "");
    project.offer("bad", &[("x", "")]);
    project.succeeds(&["install"]);
    assert_eq!(project.files("lib"), ["bad/x", "feeds/f.xcx"]);
    assert!(!project.path(".pax_stage").exists());
}
