//! An install that stops between any two of its renames.

use super::*;
use crate::dependency::Dependency;

/// Stages a new package and lock over old ones, does `steps`, and settles as the next command
/// would. Gives the package's and the lock's text.
fn after(steps: impl Fn(&Workspace)) -> [String; 2] {
    let project = tempfile::tempdir().unwrap();
    let workspace = Workspace::open(project.path()).unwrap();
    let paths = ["lib/n/n.xcx", LOCK_FILE];
    paths.iter().for_each(|path| workspace.folder.write(path, b"old").unwrap());
    let package = Resolved {
        dependency: Dependency::parse("n").unwrap(),
        entry: "n/".to_owned(),
        files: vec![File::new("n/n.xcx", "new")],
    };
    workspace.stage_install(&[package], &[File::new(LOCK_FILE, "new")]).unwrap();
    steps(&workspace);
    workspace.settle().unwrap();
    assert!(!project.path().join(STAGE).exists());
    paths.map(|path| fs::read_to_string(project.path().join(path)).unwrap())
}

fn move_aside(workspace: &Workspace) {
    fs::rename(workspace.root.join(LIB), workspace.in_stage(OLD_LIB)).unwrap();
}

#[test]
fn before_the_swap_the_old_install_stands() {
    assert_eq!(after(|_| {}), ["old", "old"]);
    assert_eq!(after(move_aside), ["old", "old"]);
}

#[test]
fn after_the_swap_the_lock_catches_up() {
    assert_eq!(after(|workspace| workspace.swap_lib().unwrap()), ["new", "new"]);
    let in_two_renames = |workspace: &Workspace| {
        move_aside(workspace);
        workspace.swap_lib().unwrap();
    };
    assert_eq!(after(in_two_renames), ["new", "new"]);
}

#[test]
fn a_swap_can_be_undone() {
    let there_and_back = |workspace: &Workspace| {
        workspace.swap_lib().and_then(|()| workspace.unswap_lib()).unwrap();
    };
    assert_eq!(after(there_and_back), ["old", "old"]);
    let in_two_renames = |workspace: &Workspace| {
        move_aside(workspace);
        there_and_back(workspace);
    };
    assert_eq!(after(in_two_renames), ["old", "old"]);
}
