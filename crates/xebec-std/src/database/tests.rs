//! What no program can show: several owners on one thread, and the plans of queries.

use std::io;

use xebec_bytecode::{Column, ColumnRule, Type};
use xebec_heap::{Console, Context, Dyn, JsonArray, Parcel, Raise, Schema, Str, Table};

use super::declaration::Database;
use super::engine::{Result, Value};
use super::script::Verb;
use super::select::Selection;
use super::transaction::{end_request_transactions, has_open_transaction};
use super::{declaration, methods};

fn owner() -> Context {
    Context::new(Console::new(Box::new(io::sink()), Box::new(io::sink()), false), Vec::new())
}

fn exec(cx: &mut Context, db: &Dyn, sql: &str) -> Result<()> {
    methods::exec(cx, db, &"".into(), 0, &sql.into(), &Dyn::NULL, true).map(drop)
}

fn count(cx: &mut Context, db: &Dyn) -> usize {
    let sql = Str::from("SELECT 1 FROM t");
    let rows = methods::query(cx, db, &"".into(), &Dyn::NULL, &sql, &Dyn::NULL).unwrap();
    JsonArray::from_dyn(&rows).unwrap().len()
}

/// Runs `test` on a database in memory and on one in a file, each with an empty table `t`.
fn on_both(test: fn(&mut Context, &Dyn)) {
    let folder = tempfile::tempdir_in(".").unwrap();
    let file = format!("{}/test.db", folder.path().file_name().unwrap().display());
    for path in [":memory:", &file] {
        let (cx, no_url) = (&mut owner(), &"".into());
        let db =
            declaration::declare(cx, &"sqlite".into(), &path.into(), no_url, 600_000, false, &[]);
        let db = db.unwrap().into();
        exec(cx, &db, "CREATE TABLE t (n)").unwrap();
        test(cx, &db);
    }
}

#[test]
fn another_owner_reads_what_is_committed_and_cannot_write() {
    on_both(|first, db| {
        let second = &mut owner();
        // More than the page cache holds.
        exec(first, db, "BEGIN; INSERT INTO t VALUES (zeroblob(9000000))").unwrap();
        assert!(has_open_transaction(first) && !has_open_transaction(second));
        assert_eq!((count(first, db), count(second, db)), (1, 0));
        let refused = exec(second, db, "INSERT INTO t VALUES (2)");
        assert!(matches!(refused, Err(Raise::Fault { code: 403, .. })));
        exec(second, db, "COMMIT").unwrap();
        assert_eq!(count(second, db), 0);
        exec(first, db, "COMMIT").unwrap();
        exec(second, db, "INSERT INTO t VALUES (2)").unwrap();
        assert_eq!((count(first, db), count(second, db)), (2, 2));
    });
}

#[test]
fn the_end_of_a_request_or_of_its_context_rolls_back() {
    on_both(|cx, db| {
        exec(cx, db, "BEGIN; INSERT INTO t VALUES (1)").unwrap();
        end_request_transactions(cx).unwrap();
        assert!(!has_open_transaction(cx));
        exec(&mut owner(), db, "BEGIN; INSERT INTO t VALUES (1)").unwrap();
        exec(cx, db, "INSERT INTO t VALUES (1)").unwrap();
        assert_eq!(count(cx, db), 1);
    });
}

#[test]
fn threads_take_turns_and_see_whole_transactions() {
    on_both(|cx, db| {
        let work = |parcel: Parcel| {
            let (cx, db) = (&mut owner(), &parcel.open());
            for _ in 0..25 {
                let pair = "BEGIN; INSERT INTO t VALUES (1); INSERT INTO t VALUES (2); COMMIT";
                exec(cx, db, pair).unwrap();
                assert_eq!(count(cx, db) % 2, 0);
            }
        };
        std::thread::scope(|scope| {
            for parcel in std::iter::repeat_with(|| Parcel::copy_of(db)).take(4) {
                scope.spawn(move || work(parcel));
            }
        });
        assert_eq!(count(cx, db), 200);
    });
}

#[test]
fn filters_use_indexes() {
    on_both(|cx, db| {
        let create = "CREATE TABLE p (id INTEGER PRIMARY KEY, n INTEGER UNIQUE, s TEXT UNIQUE)";
        exec(cx, db, create).unwrap();
        let column = |(name, ty): (&str, Type)| {
            let rule = ColumnRule::Required;
            (Column { name: name.into(), ty, rule, primary_key: false, unique: false }, None)
        };
        let schema =
            Schema::new([("id", Type::INT), ("n", Type::INT), ("s", Type::STR)].map(column));
        schema.set_name("p");
        let (table, session) =
            (Table::new(schema), &mut *Database::of(db).unwrap().connect().unwrap());
        let cases: [(&str, Dyn); _] =
            [("= id ?", 1.into()), ("= n ?", 0.into()), ("> n ?", 5.into()), ("= s ?", "a".into())];
        for (filter, value) in cases {
            let values = [value];
            let selection = Selection::new(session, &table, filter.as_bytes(), &values).unwrap();
            let sql = format!("EXPLAIN QUERY PLAN {}", selection.query(session.dialect, ""));
            let mut plan = String::new();
            let explained = session.query(Verb::Read.of(&sql), &selection.params, &mut |cells| {
                if let Value::Text(step) = cells.stored(3)? {
                    plan += &String::from_utf8_lossy(&step);
                }
                Ok(())
            });
            explained.unwrap();
            assert!(plan.contains("SEARCH") && !plan.contains("SCAN"), "{filter}: {plan}");
        }
    });
}
