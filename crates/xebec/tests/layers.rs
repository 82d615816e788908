//! The crates depend on each other as `ARCHITECTURE.md` says.

mod common;

use std::fs;

use common::repository;

fn read(path: &str) -> String {
    fs::read_to_string(repository().join(path)).unwrap()
}

/// The crates of the code map, from the top.
fn layers() -> Vec<String> {
    let name =
        |line: &str| Some(format!("xebec{}", line.strip_prefix("| `xebec")?.split('`').next()?));
    read("ARCHITECTURE.md").lines().filter_map(name).collect()
}

fn dependencies(name: &str) -> Vec<String> {
    let manifest = read(&format!("crates/{name}/Cargo.toml"));
    let section = manifest.lines().skip_while(|line| *line != "[dependencies]").skip(1);
    let ours =
        section.take_while(|line| !line.starts_with('[')).filter(|line| line.starts_with("xebec"));
    ours.map(|line| line.split(['.', ' ']).next().unwrap().to_owned()).collect()
}

#[test]
fn each_crate_is_on_the_map_and_depends_only_on_those_above_it() {
    let layers = layers();
    assert_eq!(layers.len(), fs::read_dir(repository().join("crates")).unwrap().count());
    for (at, name) in layers.iter().enumerate() {
        for dependency in dependencies(name) {
            assert!(layers[..at].contains(&dependency), "{name} depends on {dependency}");
        }
    }
}

#[test]
fn the_engine_knows_neither_the_front_end_nor_the_library() {
    for name in ["xebec-heap", "xebec-vm", "xebec-jit"] {
        let foreign = ["xebec-check", "xebec-compile", "xebec-std"];
        assert!(!dependencies(name).iter().any(|used| foreign.contains(&&**used)), "{name}");
    }
    assert!(!dependencies("xebec-std").contains(&"xebec-vm".to_owned()));
}

#[test]
fn unsafe_is_forbidden_outside_the_engine() {
    for name in layers() {
        let forbids =
            read(&format!("crates/{name}/src/lib.rs")).contains("#![forbid(unsafe_code)]");
        assert_eq!(forbids, !["xebec-heap", "xebec-vm", "xebec-jit"].contains(&&*name), "{name}");
    }
}
