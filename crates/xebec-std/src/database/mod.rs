//! Databases: SQLite and PostgreSQL behind one set of methods.
//!
//! The checker expands every method into the helpers below. Their `place` is where the call is
//! written if that is top-level code, which survives a refusal, and is empty anywhere else.
//!
//! A call on PostgreSQL may give way to other stateless handlers, so its row says `CALLS`.
//!
//! Generated SQL binds every value and quotes every name.

#![cfg_attr(
    not(all(feature = "sqlite", feature = "postgres")),
    allow(dead_code, unused_variables, reason = "some of the shared code serves one engine")
)]

mod cells;
mod declaration;
mod dialect;
mod engine;
mod filter;
mod methods;
mod pool;
#[cfg(feature = "postgres")]
mod postgres;
mod raw;
mod script;
mod select;
mod session;
#[cfg(feature = "sqlite")]
mod sqlite;
mod tables;
#[cfg(all(test, feature = "sqlite"))]
mod tests;
pub(crate) mod transaction;
mod turns;
mod write;

use xebec_heap::{Builtin, Dyn, Str, TableOrRow};

use crate::row::rows;
use filter::Filter;

pub(crate) use declaration::text_of;
pub use transaction::roll_back_transactions;
pub(crate) use turns::minding_transactions;
#[cfg(feature = "http")]
pub(crate) use {
    transaction::end_request_transactions,
    turns::{keeps_turn, mark_worker_thread},
};

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Database {
        /// Creates the SQL table unless it exists. It never alters one.
        sync(table: Table) -> Bool [IO | FAULTS] as Expanded needs Db;
        /// Creates each table inside the database unless it exists.
        sync() -> Bool [IO | FAULTS] as Expanded needs Db;
        /// Drops the SQL table, given it or its name, if it exists.
        drop(table: Dynamic) -> Bool [IO | FAULTS] as Expanded needs Db;
        /// Inserts one row, given its values by position or by column name.
        insert(table: Table, values: Rest) -> Json [IO | FAULTS] as Expanded needs Db;
        /// Inserts all the rows that the table has in memory, or none of them.
        push(table: Table) -> Json [IO | FAULTS] as Expanded needs Db;
        /// Inserts or updates, by key, all the rows that the table has in memory, or none of them.
        save(table: Table) -> Json [IO | FAULTS] as Expanded needs Db;
        /// A new table of the stored rows. A `.where` after it narrows the query.
        fetch(table: Table) -> Chosen [IO | FAULTS] as Expanded needs Db;
        /// The rows of a query, in a new table with the columns of the one given.
        query(table: Table, sql: Str) -> Chosen [IO | FAULTS] as Expanded needs Db;
        /// The same, with an array of values for the `?` marks.
        query(table: Table, sql: Str, params: Dynamic) -> Chosen [IO | FAULTS] as Expanded needs Db;
        /// The rows of a query, as a JSON array of objects.
        queryRaw(sql: Str) -> Json [IO | FAULTS] as Expanded needs Db;
        /// The same, with an array of values for the `?` marks.
        queryRaw(sql: Str, params: Dynamic) -> Json [IO | FAULTS] as Expanded needs Db;
        /// Runs a statement, or all those of a string literal.
        exec(sql: Str) -> Json [IO | FAULTS] as Expanded needs Db;
        /// Runs a statement, with an array of values for the `?` marks.
        exec(sql: Str, params: Dynamic) -> Json [IO | FAULTS] as Expanded needs Db;
        /// Deletes the rows that the `.where` after it selects.
        remove(table: Table) -> Json [IO | FAULTS] as Expanded needs Db;
        /// Deletes every row of the SQL table, given it or its name.
        truncate(table: Dynamic) -> Json [IO | FAULTS] as Expanded needs Db;
        /// Whether the SQL table exists, given it or its name.
        has(table: Dynamic) -> Bool [IO | FAULTS] as Expanded needs Db;
        /// Begins a transaction. False if one is open.
        begin() -> Bool [IO | FAULTS] as Expanded needs Db;
        /// Commits the transaction. False if none is open.
        commit() -> Bool [IO | FAULTS] as Expanded needs Db;
        /// Rolls back the transaction. False if none is open.
        rollback() -> Bool [IO | FAULTS] as Expanded needs Db;
        /// Rolls back any transaction and closes the database for good.
        close() -> Bool [IO] needs Db = transaction::close;
        /// Whether the database has yet to be closed.
        isOpen() -> Bool [IO] needs Db = methods::is_open;
    }
    impl Runtime {
        /// Gives a new table its SQL name.
        NameTable(table: Table, name: Str) -> Void [IO]
            = |value: &TableOrRow, name: &Str| value.table().schema().set_name(&name.to_string_lossy());
        /// A database that is yet to be opened, given pairs of a name and a table to go inside.
        NewDatabase(engine: Str, path: Str, url: Str, timeout: Int, readonly: Bool, inside: Rest)
            -> Chosen [IO | READS | FRESH | FAULTS] needs Db = declaration::declare;
        /// An empty table like one inside a database.
        DbInsideTable(db: Dynamic, name: Str) -> Table [FRESH | FAULTS] needs Db
            = methods::inside_table;
        /// `sync(t)`.
        DbSync(db: Dynamic, table: Table) -> Bool [IO | READS | FAULTS | CALLS] needs Db = methods::sync;
        /// `sync()`.
        DbSyncInside(db: Dynamic) -> Bool [IO | FAULTS | CALLS] needs Db = methods::sync_inside;
        /// `drop`.
        DbDrop(db: Dynamic, table: Dynamic) -> Bool [IO | READS | FAULTS | CALLS] needs Db = methods::drop;
        /// `has`.
        DbHas(db: Dynamic, place: Str, table: Dynamic) -> Bool [IO | READS | FAULTS | CALLS] needs Db
            = methods::has;
        /// `truncate`.
        DbTruncate(db: Dynamic, place: Str, table: Dynamic) -> Json [IO | READS | FRESH | FAULTS | CALLS]
            needs Db = methods::truncate;
        /// `insert`, given positional values and then pairs of a name and a value.
        DbInsert(db: Dynamic, place: Str, table: Table, positional: Int, values: Rest) -> Json
            [IO | READS | FRESH | FAULTS | CALLS] needs Db = methods::insert;
        /// `push`.
        DbPush(db: Dynamic, place: Str, table: Table) -> Json [IO | READS | FRESH | FAULTS | CALLS] needs Db
            = methods::push;
        /// `save`. The table comes first, as what it changes.
        DbSave(table: Table, db: Dynamic, place: Str) -> Json
            [IO | READS | WRITES | FRESH | FAULTS | CALLS] needs Db = methods::save;
        /// Whether SQL can decide a filter, for these columns and values.
        DbDecides(table: Table, filter: Str, values: Rest) -> Bool [READS]
            = |value: &TableOrRow, filter: &Str, values: &[Dyn]| {
                Filter::parse(filter.as_bytes(), values, value.table().schema()).is_some()
            };
        /// The rows that pass a filter, or all of them if SQL can't decide it.
        DbFetch(db: Dynamic, place: Str, table: Table, filter: Str, values: Rest) -> Chosen
            [IO | READS | FRESH | FAULTS | CALLS] needs Db = methods::fetch;
        /// Deletes the rows that pass a filter which SQL can decide.
        DbRemove(db: Dynamic, place: Str, table: Table, filter: Str, values: Rest) -> Json
            [IO | READS | FRESH | FAULTS | CALLS] needs Db = methods::remove;
        /// Starts a `remove` that goes row by row, through the rows that `DbFetch` would give.
        DbStartRemoval(db: Dynamic, place: Str, table: Table, filter: Str, values: Rest) -> Dynamic
            [IO | READS | FRESH | FAULTS | CALLS] needs Db = methods::start_removal;
        /// The rows that a removal chooses among.
        DbRemovalRows(table: Receiver, removal: Dynamic) -> Receiver [READS | FRESH]
            = methods::removal_rows;
        /// Chooses one of them.
        DbMarkRow(removal: Dynamic, row: Int) -> Void [IO] = methods::mark_row;
        /// Deletes the chosen rows.
        DbFinishRemoval(db: Dynamic, place: Str, removal: Dynamic) -> Json
            [IO | READS | FRESH | FAULTS | CALLS] needs Db = methods::finish_removal;
        /// `query`, or `queryRaw` if the table is null.
        DbQuery(db: Dynamic, place: Str, table: Dynamic, sql: Str, params: Dynamic) -> Chosen
            [IO | READS | FRESH | FAULTS | CALLS] needs Db = methods::query;
        /// The same, where the SQL is known to be a `SELECT`.
        DbSelect(db: Dynamic, place: Str, table: Dynamic, sql: Str, params: Dynamic) -> Chosen
            [IO | READS | FRESH | FAULTS | CALLS] needs Db = methods::query;
        /// `first()` of what `queryRaw` gave.
        DbFirstRow(rows: Json) -> Json [READS | FAULTS] = methods::first_row;
        /// `exec`.
        DbExec(db: Dynamic, place: Str, frame: Int, sql: Str, params: Dynamic, isScript: Bool)
            -> Json [IO | READS | FRESH | FAULTS | CALLS] needs Db = methods::exec;
        /// `begin`.
        DbBegin(db: Dynamic, place: Str, frame: Int) -> Bool [IO | FAULTS | CALLS] needs Db
            = methods::begin;
        /// `commit`.
        DbCommit(db: Dynamic, place: Str) -> Bool [IO | FAULTS | CALLS] needs Db = methods::commit;
        /// `rollback`.
        DbRollback(db: Dynamic, place: Str) -> Bool [IO | FAULTS | CALLS] needs Db = methods::rollback;
        /// A new number for a call of a function that may begin a transaction.
        DbEnterFrame() -> Int [IO] = transaction::enter_frame;
        /// Ends that call. If it failed, the transactions that it began are rolled back.
        DbLeaveFrame(frame: Int, failed: Bool) -> Void [IO] = transaction::leave_frame;
    }
};
