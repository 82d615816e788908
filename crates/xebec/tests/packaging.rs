//! Each crate builds from its package, which has only `src/` and `build.rs` of its code.

mod common;

use std::fs;

use common::{files_under, repository};

/// What follows each way of naming another file in Rust source.
fn inclusions(source: &str) -> impl Iterator<Item = &str> {
    let openings = ["include_str!(", "include_bytes!(", "include!(", "#[path ="];
    openings.into_iter().flat_map(|opening| source.split(opening).skip(1)).map(str::trim_start)
}

#[test]
fn no_source_includes_a_file_that_its_package_lacks() {
    let mut count = 0;
    for entry in fs::read_dir(repository().join("crates")).unwrap() {
        let root = entry.unwrap().path().canonicalize().unwrap();
        let script = Some(root.join("build.rs")).filter(|path| path.exists());
        for file in files_under(&root.join("src"), "rs").into_iter().chain(script) {
            for rest in inclusions(&fs::read_to_string(&file).unwrap()) {
                let literal = rest.strip_prefix('"').and_then(|rest| rest.split('"').next());
                let path = literal.unwrap_or_else(|| panic!("{file:?} includes a computed path"));
                let target = file.with_file_name(path).canonicalize().unwrap();
                assert!(target.starts_with(root.join("src")), "{file:?} includes {path}");
                count += 1;
            }
        }
    }
    assert!(count > 0);
}

#[test]
fn each_published_crate_has_its_metadata_and_licence() {
    for entry in fs::read_dir(repository().join("crates")).unwrap() {
        let root = entry.unwrap().path();
        let manifest = fs::read_to_string(root.join("Cargo.toml")).unwrap();
        let has = |key: &str| manifest.lines().any(|line| line.starts_with(key));
        let is_whole = ["description", "license", "readme", "include"].into_iter().all(has)
            && root.join("LICENSE").is_file();
        assert!(is_whole || has("publish = false"), "{root:?}");
    }
}

/// The workspace has other binaries, so the README's `cargo run` depends on this.
#[test]
fn cargo_run_at_the_root_starts_the_command() {
    let mut cargo = std::process::Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--format-version=1"]).current_dir(repository());
    let metadata: serde_json::Value =
        serde_json::from_slice(&cargo.output().unwrap().stdout).unwrap();
    let packages = metadata["packages"].as_array().unwrap().iter();
    let defaults: Vec<_> = packages.filter_map(|package| package["default_run"].as_str()).collect();
    assert_eq!(defaults, ["xebec"]);
}
