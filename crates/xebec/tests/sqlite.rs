//! What SQLite files hold after a process has gone, or while several use them.

#![cfg(feature = "sqlite")]

mod common;

use common::Sandbox;
use common::dialogue::Dialogue;

const OPEN: &str = r#"
database: db {
    engine = "sqlite", path = "app.db", timeout = 600000
    log = table { columns = [id :: i @auto, n :: i] rows = [EMPTY] }
};
s: line;
"#;

fn start(sandbox: &Sandbox, source: &str) -> Dialogue {
    sandbox.write("main.xcx", [OPEN, source].concat());
    Dialogue::start(sandbox.xebec().arg("main.xcx"))
}

fn run(sandbox: &Sandbox, source: &str) -> String {
    sandbox.write("check.xcx", [OPEN, source].concat());
    sandbox.run(&["check.xcx"]).stdout
}

#[test]
fn a_killed_process_loses_only_what_it_had_not_committed() {
    let sandbox = Sandbox::new();
    let source = r#"
        db.log.add(1);
        db.begin(); db.log.add(2); db.commit();
        db.begin(); db.log.add(3);
        >! "written"; >? line;"#;
    assert_eq!(start(&sandbox, source).hear(), "written");
    assert_eq!(run(&sandbox, ">! db.log.toJson();"), "[{\"id\":1,\"n\":1},{\"id\":2,\"n\":2}]\n");
}

#[test]
fn transactions_of_two_processes_lose_no_update() {
    let sandbox = Sandbox::new();
    let source = r#"
        >! "ready"; >? line;
        for k in 1 to 20 do db.begin(); db.log.add(db.log.count() + 1); db.commit(); end
        >! "done";"#;
    let ready = |_| {
        let mut process = start(&sandbox, source);
        assert_eq!(process.hear(), "ready");
        process
    };
    let mut processes = [1, 2].map(ready);
    processes.iter_mut().for_each(|process| process.say("go"));
    processes.iter_mut().for_each(|process| assert_eq!(process.hear(), "done"));
    assert_eq!(run(&sandbox, ">! db.log.where(id == n).count();"), "40\n");
}

#[test]
fn an_exit_leaves_one_file() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "main.xcx",
        [OPEN, r#"db.exec("PRAGMA journal_mode = WAL"); db.log.add(1);"#].concat(),
    );
    let status = sandbox.xebec().env_remove("XEBEC_CHECK_LEAKS").arg("main.xcx").status();
    assert!(status.unwrap().success());
    assert!(!sandbox.path().join("app.db-wal").exists());
    assert_eq!(run(&sandbox, ">! db.log.count();"), "1\n");
}
