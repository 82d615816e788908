//! `new`, `run` and the command line itself.

use super::*;

#[test]
fn a_new_project_runs() {
    let project = Project::new(&[]);
    for name in ["zoo", "żu\"br"] {
        project.succeeds(&["new", name]);
        assert_eq!(project.files(name), ["README.md", "project.pax", "src/main.xcx"]);
        project.pax(&["run", name]).assert_prints(&format!("Hello from {name}!\n"));
        project.refuses(&["new", name], &["already exists"]);
    }
}

#[test]
fn run_is_xebec_with_the_file() {
    let project = Project::new(&[]);
    project.write("project.pax", "/ main :: \"app.xcx\" /");
    project.write("app.xcx", ">! env.args();\nhalt.fatal >! \"stop\";");
    let cases: [(&[&str], &[&str]); 9] = [
        (&[], &["app.xcx"]),
        (&["go", "--no-jit", "-v"], &["app.xcx", "go", "-v"]),
        (&["--th=5 | --no-inline", "app.xcx", "--x"], &["app.xcx", "--x"]),
        (&["--", "app.xcx", "--check"], &["app.xcx", "--", "app.xcx", "--check"]),
        (&["."], &["./app.xcx"]),
        (&["--check"], &["--check", "app.xcx"]),
        (&["app.xcx", "--bytecode"], &["--bytecode", "app.xcx"]),
        (&["--jit-stats"], &["--jit-stats", "app.xcx"]),
        (&["typo.xcx"], &["typo.xcx"]),
    ];
    let seen = |outcome: Outcome| (outcome.status, outcome.stdout, outcome.stderr);
    for (words, plain) in cases {
        let through_pax = project.pax(&[&["run"], words].concat());
        assert_eq!(seen(through_pax), seen(project.sandbox.run(plain)), "{words:?}");
    }
    assert!(project.pax(&["run", "go"]).stdout.contains("go"));
    project.sandbox.run(&["--check", "pax", "run"]).assert_prints("");
}

#[test]
fn usage_is_shown_and_misuse_fails() {
    let project = Project::new(&[]);
    for args in [&[][..], &["--help"], &["add", "-h"]] {
        let outcome = project.pax(args);
        assert!(outcome.status == Some(0) && outcome.stdout.contains("Usage:"), "{outcome:?}");
    }
    project.refuses(&["frob"], &["unknown command `pax frob`"]);
    project.refuses(&["add"], &["one DEP"]);
    project.refuses(&["install", "x"], &["no arguments"]);
    project.refuses(&["run", "--fast"], &["unknown option `--fast`"]);
    project.refuses(&["upgrade", "--all"], &["not supported"]);
    fs::remove_file(project.path("project.pax")).unwrap();
    for args in [&["install"][..], &["add", "x"], &["remove", "x"], &["run"]] {
        project.refuses(args, &["project.pax", "pax new"]);
    }
}
