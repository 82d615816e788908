//! `install`, `add`, `remove` and `clone` when all goes well.

use std::os::unix::fs::{PermissionsExt, symlink};

use super::*;

#[test]
fn dependencies_and_theirs_land_in_one_lib_and_the_first_mention_wins() {
    let project = Project::new(&["feeds@1.0.0", "ann/cages", "cages@9"]);
    let needs = manifest(&["cages@2", "hay", "feeds@3"]);
    project.offer("feeds@1.0.0", &[("project.pax", &needs), (".\\src\\feeds.xcx", ">! \"fed\";")]);
    project.offer("ann/cages", &[("./cages.xcx", "")]);
    let nested = json!({"files_list": listing(&[("hay.xcx", "")])});
    project.registry.on(&download("hay"), Reply::json(200, nested));
    project.succeeds(&["install"]);

    assert_eq!(project.files("lib"), ["cages/cages.xcx", "feeds/src/feeds.xcx", "hay/hay.xcx"]);
    let lock = concat!(
        r#"{"cages":{"version":"ann/cages","file":"lib/cages/"},"#,
        r#""feeds":{"version":"feeds@1.0.0","file":"lib/feeds/"},"#,
        r#""hay":{"version":"hay","file":"lib/hay/"}}"#,
    );
    assert_eq!(project.read("pax.lock").trim_end(), lock);
    assert_eq!(project.registry.requests().len(), 3);
    project.write("src/main.xcx", "include \"feeds/src/feeds.xcx\";");
    project.pax(&["run"]).assert_prints("fed\n");
}

#[test]
fn an_install_selects_files_and_a_clone_takes_all() {
    let project = Project::new(&["all", "some"]);
    let paths = ".GitHub/ci Docs/a LICENSE License.txt ReadMe.md docs.xcx src/docs/b tests/c";
    let files: Vec<_> = paths.split(' ').map(|path| (path, "")).collect();
    project.offer("all", &files);
    let picky = r#"/ files :: ["./src/", "docs\\a"] deps :: ["all"] /"#;
    project.offer("some", &[&files[..], &[("project.pax", picky), ("src2", "")]].concat());

    project.succeeds(&["clone", "some"]);
    assert_eq!(project.files("some").len(), files.len() + 2);
    assert!(!project.path("lib").exists() && !project.path("pax.lock").exists());
    project.refuses(&["clone", "ann/some@2"], &["`some` already exists"]);

    project.succeeds(&["install"]);
    assert_eq!(project.files("lib/all"), ["docs.xcx", "src/docs/b"]);
    assert_eq!(project.files("lib/some"), ["Docs/a", "src/docs/b"]);
}

#[test]
fn a_url_gives_a_file_or_a_directory() {
    let (project, host) = (Project::new(&[]), Server::start());
    host.on("/d/one.xcx?raw=1", Reply::text(200, ">! 1;"));
    host.on("/many.xcx", Reply::json(200, listing(&[("src/m.xcx", "")])));
    project.succeeds(&["add", &host.url("/d/one.xcx?raw=1")]);
    project.succeeds(&["add", &host.url("/many.xcx")]);
    assert_eq!(project.files("lib"), ["many/src/m.xcx", "one.xcx"]);
    assert_eq!(project.read("lib/one.xcx"), ">! 1;");
    let lock: Value = serde_json::from_str(&project.read("pax.lock")).unwrap();
    assert_eq!([&lock["one"]["file"], &lock["many"]["file"]], ["lib/one.xcx", "lib/many/"]);
}

#[test]
fn a_new_version_replaces_its_package_and_nothing_else() {
    let project = Project::new(&["feeds@1"]);
    project.offer("feeds@1", &[("old.xcx", "")]);
    project.offer("feeds@2", &[("new.xcx", "")]);
    project.succeeds(&["install"]);
    project.write("lib/mine/deep/own.xcx", "mine");
    symlink("mine", project.path("lib/alias")).unwrap();
    fs::set_permissions(project.path("lib/mine"), fs::Permissions::from_mode(0o710)).unwrap();

    project.pax(&["add", "feeds@2"]).assert_prints("Installed feeds@2 as lib/feeds/\n");
    assert_eq!(project.read("project.pax"), manifest(&["feeds@2"]));
    assert_eq!(project.files("lib"), ["alias", "feeds/new.xcx", "mine/deep/own.xcx"]);
    assert_eq!(project.read("lib/alias/deep/own.xcx"), "mine");
    assert_eq!(project.path("lib/mine").metadata().unwrap().permissions().mode() & 0o777, 0o710);
}

#[test]
fn the_lock_keeps_what_it_does_not_know() {
    let project = Project::new(&["b"]);
    project.offer("b", &[("b.xcx", "")]);
    project.write("pax.lock", r#"{"z": [1.10], "b": {"sum": 12345678901234567890123, "file": 0}}"#);
    for _ in 0..2 {
        project.succeeds(&["install"]);
        let lock =
            r#"{"b":{"version":"b","file":"lib/b/","sum":12345678901234567890123},"z":[1.10]}"#;
        assert_eq!(project.read("pax.lock").trim_end(), lock);
    }
}

#[test]
fn remove_takes_the_exact_name_and_leaves_lib() {
    let project = Project::new(&["ann/feed@1", "feeds"]);
    project.offer("ann/feed@1", &[("a", "")]);
    project.offer("feeds", &[("b", "")]);
    project.succeeds(&["install"]);
    project.refuses(&["remove", "fee"], &["`fee` is not a dependency"]);
    project.succeeds(&["remove", "feed"]);
    assert_eq!(project.read("project.pax"), manifest(&["feeds"]));
    assert!(!project.read("pax.lock").contains("ann/feed"));
    assert_eq!(project.files("lib"), ["feed/a", "feeds/b"]);
}

#[test]
fn files_are_read_and_edited_as_they_were_saved() {
    let encodings: [fn(String) -> Vec<u8>; 3] = [
        String::into_bytes,
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for (encode, end) in encodings.into_iter().zip(["\r", "\r\n", "\n"]) {
        let project = Project::new(&[]);
        let save = |text: &str| encode(format!("\u{FEFF}{text}").replace('\n', end));
        let file =
            |more| save(&format!("/ --- żubr 🦬\n\tDEPS::[\n\t\t\"a\", --- a\n{more}\t]\n/"));
        project.write(".pax_config", save(&format!("\n{}\n", project.read(".pax_config"))));
        project.write("project.pax", file(""));
        ["a", "b"].iter().for_each(|name| project.offer(name, &[("x", "")]));
        project.succeeds(&["add", "b"]);
        assert_eq!(project.snapshot("")["project.pax"], file("\t\t\"b\",\n"));
        project.succeeds(&["remove", "b"]);
        assert_eq!(project.snapshot("")["project.pax"], file(""));
    }
}

#[test]
fn names_and_versions_are_text_in_urls() {
    let project = Project::new(&[]);
    project.offer("%C5%BC/a%26v%3D1%20%23%22@1%2Bb%26x", &[("x", "")]);
    project.succeeds(&["add", "ż/a&v=1 #\"@1+b&x"]);
    project.succeeds(&["install"]);
    assert_eq!(project.files("lib"), ["a&v=1 #\"/x"]);
}

#[test]
fn commands_at_once_lose_no_edit() {
    let (project, names) = (Project::new(&[]), ["a", "b", "c", "d"]);
    names.iter().for_each(|name| project.offer(name, &[("x", "")]));
    std::thread::scope(|scope| {
        for name in &names {
            scope.spawn(|| project.succeeds(&["add", name]));
        }
    });
    assert_eq!(project.files("lib"), ["a/x", "b/x", "c/x", "d/x"]);
    assert!(names.iter().all(|name| project.read("project.pax").contains(&format!("{name:?}"))));
}
