use std::fs;
use std::io::{Cursor, ErrorKind, Write};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::root::{Failure, Root};

/// A root named `project`, beside a directory `outside` that holds the file `secret`.
struct Project {
    root: Root,
    around: TempDir,
}

impl Project {
    fn with(files: &[&str]) -> Project {
        let around = TempDir::new().unwrap();
        for directory in ["project", "outside"] {
            fs::create_dir(around.path().join(directory)).unwrap();
        }
        fs::write(around.path().join("outside/secret"), "secret").unwrap();
        let root = Root::open(&around.path().join("project")).unwrap();
        for file in files {
            root.write(file.as_bytes(), file.as_bytes()).unwrap();
        }
        Project { root, around }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.around.path().join("project").join(name)
    }

    fn link(&self, name: &str, target: impl AsRef<Path>) {
        symlink(target, self.path(name)).unwrap();
    }

    fn glob(&self, pattern: &str) -> String {
        String::from_utf8(self.root.glob(pattern.as_bytes()).unwrap().join(&b' ')).unwrap()
    }

    fn assert_outside_untouched(&self) {
        assert_eq!(fs::read_dir(self.path("..")).unwrap().count(), 2);
        assert_eq!(fs::read_dir(self.path("../outside")).unwrap().count(), 1);
        assert_eq!(fs::read(self.path("../outside/secret")).unwrap(), b"secret");
    }

    /// Asserts that extracting `archive` into `out` fails softly and changes nothing.
    fn assert_refuses(&self, archive: &[u8]) {
        self.root.write(b"in.zip", archive).unwrap();
        let before = self.glob("**/*");
        assert!(matches!(self.root.unzip(b"in.zip", b"out"), Err(Failure::Io(_))));
        assert_eq!(self.glob("**/*"), before);
        self.assert_outside_untouched();
    }
}

fn escapes<T>(result: Result<T, Failure>) -> bool {
    matches!(result, Err(Failure::Escape { .. }))
}

/// An archive of `first.txt` and then whatever `add` puts in.
fn archive(add: impl FnOnce(&mut ZipWriter<Cursor<Vec<u8>>>, SimpleFileOptions)) -> Vec<u8> {
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    writer.start_file("first.txt", options).unwrap();
    add(&mut writer, options);
    writer.finish().unwrap().into_inner()
}

fn archive_with(name: &str) -> Vec<u8> {
    archive(|writer, options| {
        writer.start_file(name, options).unwrap();
        writer.write_all(b"payload").unwrap();
    })
}

#[test]
fn spellings_that_could_escape_are_refused() {
    let project = Project::with(&[]);
    for path in ["/a", "\\a", "c:a", "..", "a/../b", "a\\..", "a\0b"] {
        assert!(escapes(project.root.resolve(path.as_bytes())), "{path}");
        assert!(escapes(project.root.glob(path.as_bytes())), "{path}");
    }
    for path in ["", ".", "./a/", "a..b", "...", "ab:c", "a//b"] {
        assert!(project.root.resolve(path.as_bytes()).is_ok(), "{path}");
    }
}

#[test]
fn links_that_end_inside_are_followed() {
    let project = Project::with(&["sub/file"]);
    project.link("relative", "sub");
    project.link("absolute", project.path("sub"));
    project.link("roundabout", "../project/relative");
    for link in ["relative", "absolute", "roundabout"] {
        assert_eq!(project.root.read(format!("{link}/file").as_bytes()).unwrap(), b"sub/file");
    }
    project.link("dangling", "new/file");
    project.root.write(b"dangling", b"made").unwrap();
    assert_eq!(fs::read(project.path("new/file")).unwrap(), b"made");
    assert!(project.path("dangling").is_symlink());
}

#[test]
fn links_that_lead_outside_stop_every_operation() {
    let project = Project::with(&["file"]);
    project.link("out", "../outside");
    project.link("absolute", project.path("../outside/secret"));
    project.link("dangling", "../outside/missing");
    project.link("chain", "out");
    project.link("up", "..");
    let root = &project.root;
    for path in ["out/secret", "absolute", "dangling", "chain/new/file", "up/project/file"] {
        let path = path.as_bytes();
        assert!(escapes(root.read(path)) && escapes(root.list(path)));
        assert!(escapes(root.write(path, b"")) && escapes(root.append(path, b"x")));
        assert!(escapes(root.mkdir(path)) && escapes(root.delete(path)));
        assert!(escapes(root.zip(path, b"a.zip")) && escapes(root.zip(b"missing", path)));
        assert!(escapes(root.unzip(path, b"a")) && escapes(root.unzip(b"missing", path)));
    }
    project.assert_outside_untouched();
}

#[test]
fn loops_and_endless_paths_merely_fail() {
    let project = Project::with(&[]);
    project.link("loop", "loop");
    assert!(matches!(project.root.read(b"loop"), Err(Failure::Io(_))));
    assert!(matches!(project.root.mkdir(&b"a/".repeat(100_000)), Err(Failure::Io(_))));
    project.root.delete(b"loop").unwrap();
    assert_eq!(project.glob("*"), "");
}

#[test]
fn delete_follows_no_link_and_spares_the_root() {
    let project = Project::with(&["kept/file", "doomed/file"]);
    project.link("doomed/out", "../../outside");
    project.link("shortcut", "kept");
    project.root.delete(b"doomed").unwrap();
    project.root.delete(b"shortcut/").unwrap();
    assert!(project.root.delete(b"./").is_err());
    assert_eq!(project.glob("**/*"), "kept kept/file");
    project.assert_outside_untouched();
}

#[test]
fn writing_replaces_the_file_whole_and_keeps_its_permissions() {
    let project = Project::with(&["file"]);
    fs::set_permissions(project.path("file"), fs::Permissions::from_mode(0o640)).unwrap();
    let reader = fs::File::open(project.path("file")).unwrap();
    project.root.write(b"file", b"new").unwrap();
    assert_eq!(std::io::read_to_string(reader).unwrap(), "file");
    assert_eq!(project.root.read(b"file").unwrap(), b"new");
    assert_eq!(project.path("file").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let project = Project::with(&["file"]);
    let result = project.root.replace(&project.root.resolve(b"file").unwrap(), |file| {
        file.write_all(b"half")?;
        Err(ErrorKind::StorageFull.into())
    });
    assert!(result.is_err());
    assert_eq!(project.root.read(b"file").unwrap(), b"file");
    assert_eq!(project.glob("*"), "file");
}

#[test]
fn glob_gives_each_path_once_in_byte_order() {
    let project = Project::with(&["a/a/x", "a/x", "a.b/x", "x"]);
    assert_eq!(project.glob("**/x"), "a.b/x a/a/x a/x x");
    assert_eq!(project.glob("**/a/**/**/x"), "a/a/x a/x");
    assert_eq!(project.glob("./a/**"), "a/a");
    assert_eq!(project.glob("x/*"), "");
    assert_eq!(project.glob(""), "");
}

#[test]
fn glob_follows_links_but_not_outside_or_in_circles() {
    let project = Project::with(&["a/x", "b/y"]);
    project.link("a/to_b", "../b");
    project.link("b/to_a", "../a");
    project.link("a/top", "..");
    project.link("out", "../outside");
    assert_eq!(project.glob("**/[xy]"), "a/to_b/y a/x b/to_a/x b/y");
    assert_eq!(project.glob("*"), "a b");
    assert_eq!(project.glob("out/*"), "");
}

#[test]
fn an_archive_holds_all_but_links_tokens_and_itself() {
    let project = Project::with(&["src/żuk", "src/in/b", "src/in/.pax_token", "src/all.zip"]);
    project.root.mkdir(b"src/hollow").unwrap();
    project.link("src/link", "in");
    project.root.zip(b"src", b"src/all.zip").unwrap();
    project.root.unzip(b"src/all.zip", b"out").unwrap();
    assert_eq!(project.glob("out/**/*"), "out/hollow out/in out/in/b out/żuk");
    assert_eq!(project.root.read(b"out/in/b").unwrap(), b"src/in/b");
}

#[test]
fn an_entry_that_would_land_elsewhere_stops_the_whole_archive() {
    let project = Project::with(&["out/old", "beside/file"]);
    project.link("out/far", "../../outside");
    project.link("out/near", "../beside");
    let absolute = project.path("../outside/new");
    for name in ["../new", "a\\..\\..\\new", absolute.to_str().unwrap(), "far/new", "near/new"] {
        project.assert_refuses(&archive_with(name));
    }
    project.assert_refuses(&archive(|zip, options| zip.add_symlink("l", "old", options).unwrap()));
}

#[test]
fn a_clash_of_file_and_directory_stops_the_whole_archive() {
    let project = Project::with(&["out/file", "out/directory/file"]);
    for name in ["first.txt/below", "file/below", "directory", "."] {
        project.assert_refuses(&archive_with(name));
    }
}

#[test]
fn a_damaged_archive_extracts_nothing() {
    let project = Project::with(&[]);
    let mut archive = archive_with("second.txt");
    project.assert_refuses(&archive[..archive.len() / 2]);
    let payload = memchr::memmem::find(&archive, b"payload").unwrap();
    archive[payload] ^= 1;
    project.assert_refuses(&archive);
}
