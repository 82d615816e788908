//! An install that stops between any two of its renames.

use super::*;
use crate::dependency::Dependency;

/// Stages a new package, manifest and lock over old ones, does `steps`, and settles as the next
/// command would. Gives the text of each.
fn after(steps: impl Fn(&Workspace)) -> [String; 3] {
    let project = tempfile::tempdir().unwrap();
    let workspace = Workspace::open(project.path()).unwrap();
    let paths = ["lib/n/n.xcx", MANIFEST_FILE, LOCK_FILE];
    paths.iter().for_each(|path| workspace.folder.write(path, b"old").unwrap());
    let package = Resolved {
        dependency: Dependency::parse("n").unwrap(),
        entry: "n/".to_owned(),
        files: vec![File::new("n/n.xcx", "new")],
    };
    let files = [MANIFEST_FILE, LOCK_FILE].map(|path| File::new(path, "new"));
    workspace.stage_install(&[package], &files).unwrap();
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
    assert_eq!(after(|_| {}), ["old"; 3]);
    assert_eq!(after(move_aside), ["old"; 3]);
}

#[test]
fn after_the_swap_the_manifest_and_lock_catch_up() {
    assert_eq!(after(|workspace| workspace.swap_lib().unwrap()), ["new"; 3]);
    let in_two_renames = |workspace: &Workspace| {
        move_aside(workspace);
        workspace.swap_lib().unwrap();
    };
    assert_eq!(after(in_two_renames), ["new"; 3]);
}

#[test]
fn a_swap_can_be_undone() {
    let there_and_back = |workspace: &Workspace| {
        workspace.swap_lib().and_then(|()| workspace.unswap_lib()).unwrap();
    };
    assert_eq!(after(there_and_back), ["old"; 3]);
    let in_two_renames = |workspace: &Workspace| {
        move_aside(workspace);
        there_and_back(workspace);
    };
    assert_eq!(after(in_two_renames), ["old"; 3]);
}

#[test]
fn a_manifest_that_is_edited_after_the_kill_is_kept() {
    let swap_and_edit = |workspace: &Workspace| {
        workspace.swap_lib().unwrap();
        workspace.folder.write(MANIFEST_FILE, b"edited").unwrap();
    };
    assert_eq!(after(swap_and_edit), ["new", "edited", "new"]);
}

#[test]
fn the_old_packages_outlast_a_lib_that_is_made_in_their_absence() {
    let make_another = |workspace: &Workspace| {
        move_aside(workspace);
        workspace.folder.write("lib/own.xcx", b"").unwrap();
        assert!(workspace.settle().is_err());
        fs::remove_file(workspace.root.join("lib/own.xcx")).unwrap();
    };
    assert_eq!(after(make_another), ["old"; 3]);
}
