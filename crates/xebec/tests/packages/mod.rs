//! A project whose `.pax_config` points at a mock registry, and nowhere else.

mod account;
mod install;
mod projects;
mod safety;
mod server;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::common::{Outcome, Sandbox};
use server::{Reply, Server};

const TOKEN: &str = "s3cret-t0ken";

struct Project {
    sandbox: Sandbox,
    registry: Server,
}

impl Project {
    fn new(deps: &[&str]) -> Project {
        let project = Project { sandbox: Sandbox::new(), registry: Server::start() };
        project.write(".pax_config", json!({"registry": project.registry.host}).to_string());
        project.write("project.pax", manifest(deps));
        project
    }

    /// Has the registry serve these files for `[author/]name@version`.
    fn offer(&self, package: &str, files: &[(&str, &str)]) {
        self.registry.on(&download(package), Reply::json(200, listing(files)));
    }

    fn command(&self, args: &[&str]) -> Command {
        assert!(self.path(".pax_config").is_file(), "the default registry is out of bounds");
        let mut command = self.sandbox.xebec();
        command.arg("pax").args(args);
        command
    }

    fn pax(&self, args: &[&str]) -> Outcome {
        Outcome::of(self.command(args), "")
    }

    #[track_caller]
    fn succeeds(&self, args: &[&str]) {
        let outcome = self.pax(args);
        assert_eq!((outcome.status, &*outcome.stderr), (Some(0), ""));
    }

    /// Asserts that a command fails with `parts` in its message, and changes no file.
    #[track_caller]
    fn refuses(&self, args: &[&str], parts: &[&str]) {
        let before = self.snapshot("");
        let outcome = self.pax(args);
        outcome.assert_fails_with(parts);
        assert!(!outcome.stderr.contains(TOKEN), "{}", outcome.stderr);
        assert_eq!(self.snapshot(""), before);
        assert!(!self.path(".pax_stage").exists());
    }

    fn path(&self, name: &str) -> PathBuf {
        self.sandbox.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        self.sandbox.write(name, contents);
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The files and links below a directory, by their paths from it.
    fn snapshot(&self, directory: &str) -> BTreeMap<String, Vec<u8>> {
        let (top, mut found) = (self.path(directory), BTreeMap::new());
        let mut pending = vec![top.clone()];
        while let Some(path) = pending.pop() {
            if path.is_dir() && !path.is_symlink() {
                pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
            } else {
                let name = path.strip_prefix(&top).map(Path::display).unwrap().to_string();
                found.insert(name, fs::read(path).unwrap_or_default());
            }
        }
        found
    }

    fn files(&self, directory: &str) -> Vec<String> {
        self.snapshot(directory).into_keys().collect()
    }
}

fn manifest(deps: &[&str]) -> String {
    format!("/\n    name :: \"zoo\",\n    deps :: {deps:?}\n/\n")
}

fn listing(files: &[(&str, &str)]) -> Value {
    let entries = files.iter().map(|(path, content)| json!({"path": path, "content": content}));
    json!({"files_list": entries.collect::<Vec<_>>()})
}

fn route(route: &str) -> String {
    format!("/api?route=api/{route}")
}

fn download(package: &str) -> String {
    let (name, version) = package.split_once('@').unwrap_or((package, "latest"));
    route(&format!("packages/{name}/download&v={version}&format=json"))
}
