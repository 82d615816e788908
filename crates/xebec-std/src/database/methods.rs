//! The functions behind the rows, and what a call gives when top-level code survives its failure.

use xebec_heap::{Context, Dyn, JsonArray, JsonObject, Opaque, Raise, Str, Table, TableOrRow};

use super::cells::{JsonReader, TableReader};
use super::declaration::Database;
use super::engine::{REFUSED, Result, Written};
use super::pool::closed;
use super::select::{Removal, Selection};
use super::session::Session;
use super::transaction::{Call, Frame, NO_FRAME};
use super::{raw, tables, write};

/// A database, and the place of the call if that is in top-level code.
struct Site<'a> {
    cx: &'a mut Context,
    database: &'a Dyn,
    place: &'a Str,
    frame: Frame,
}

fn site<'a>(cx: &'a mut Context, database: &'a Dyn, place: &'a Str) -> Site<'a> {
    Site { cx, database, place, frame: NO_FRAME }
}

impl Site<'_> {
    /// In top-level code a refusal is only printed, and the result is made from its message.
    fn call<T>(
        self,
        work: impl FnOnce(&mut Call) -> Result<T>,
        if_refused: impl FnOnce(String) -> T,
    ) -> Result<T> {
        match Call::make(self.cx, self.database, self.frame, work) {
            Err(Raise::Fault { code: REFUSED, message }) if !self.place.is_empty() => {
                let message = format!("R{REFUSED}: {message}");
                let report = format!("XCX Error: {message}\n  at top level ({})", self.place);
                self.cx.console.error_line(report.as_bytes())?;
                Ok(if_refused(message))
            }
            outcome => outcome,
        }
    }

    fn ask(self, work: impl FnOnce(&mut Call) -> Result<bool>) -> Result<bool> {
        self.call(work, |_| false)
    }

    fn change(self, work: impl FnOnce(&mut Call) -> Result<Written>) -> Result<JsonObject> {
        self.call(|call| work(call).map(summary), refusal)
    }

    fn write(self, work: impl FnOnce(&mut Session) -> Result<Written>) -> Result<JsonObject> {
        self.change(|call| call.write(work))
    }
}

fn summary(written: Written) -> JsonObject {
    let members = [("affected", written.affected), ("insertId", written.insert_id.unwrap_or(0))];
    members.into_iter().map(|(key, number)| (Str::from(key), Dyn::int(number))).collect()
}

fn refusal(message: String) -> JsonObject {
    let result = summary(Written::default());
    result.insert(&"error".into(), message.into());
    result
}

fn empty_like(table: &Table) -> Table {
    Table::new(table.schema().clone())
}

pub(super) fn is_open(db: &Dyn) -> bool {
    Database::of(db).is_some_and(|database| database.pool.is_open())
}

pub(super) fn inside_table(db: &Dyn, name: &Str) -> Result<Table> {
    Database::of(db).ok_or_else(closed)?.inside_table(name)
}

pub(super) fn sync(cx: &mut Context, db: &Dyn, table: &TableOrRow) -> Result<bool> {
    let work = |call: &mut Call| call.write(|session| tables::sync(session, table.table()));
    Call::make(cx, db, NO_FRAME, work).map(|()| true)
}

pub(super) fn sync_inside(cx: &mut Context, db: &Dyn) -> Result<bool> {
    let work = |call: &mut Call| {
        let database = call.database;
        call.write(|session| database.sync_inside(session))
    };
    Call::make(cx, db, NO_FRAME, work).map(|()| true)
}

pub(super) fn drop(cx: &mut Context, db: &Dyn, table: &Dyn) -> Result<bool> {
    let drop = |session: &mut Session| tables::drop(session, &tables::name_in(table)?);
    Call::make(cx, db, NO_FRAME, |call| call.write(drop)).map(|()| true)
}

pub(super) fn has(cx: &mut Context, db: &Dyn, place: &Str, table: &Dyn) -> Result<bool> {
    site(cx, db, place).ask(|call| tables::has(call.session()?, &tables::name_in(table)?))
}

pub(super) fn truncate(cx: &mut Context, db: &Dyn, place: &Str, table: &Dyn) -> Result<JsonObject> {
    site(cx, db, place).write(|session| tables::truncate(session, &tables::name_in(table)?))
}

pub(super) fn insert(
    cx: &mut Context,
    db: &Dyn,
    place: &Str,
    table: &TableOrRow,
    positional: i64,
    values: &[Dyn],
) -> Result<JsonObject> {
    site(cx, db, place).write(|session| write::insert(session, table.table(), positional, values))
}

pub(super) fn push(
    cx: &mut Context,
    db: &Dyn,
    place: &Str,
    rows: &TableOrRow,
) -> Result<JsonObject> {
    site(cx, db, place).write(|session| write::push(session, rows.table()))
}

pub(super) fn save(
    cx: &mut Context,
    rows: &TableOrRow,
    db: &Dyn,
    place: &Str,
) -> Result<JsonObject> {
    site(cx, db, place).write(|session| write::save(session, rows.table()))
}

pub(super) fn fetch(
    cx: &mut Context,
    db: &Dyn,
    place: &Str,
    table: &TableOrRow,
    filter: &Str,
    values: &[Dyn],
) -> Result<Table> {
    let work = |call: &mut Call| {
        let session = call.session()?;
        Selection::new(session, table.table(), filter.as_bytes(), values)?.fetch(session)
    };
    site(cx, db, place).call(work, |_| empty_like(table.table()))
}

pub(super) fn remove(
    cx: &mut Context,
    db: &Dyn,
    place: &Str,
    table: &TableOrRow,
    filter: &Str,
    values: &[Dyn],
) -> Result<JsonObject> {
    site(cx, db, place).write(|session| {
        Selection::new(session, table.table(), filter.as_bytes(), values)?.remove(session)
    })
}

/// Gives a [`Removal`], or else the result of the whole call.
pub(super) fn start_removal(
    cx: &mut Context,
    db: &Dyn,
    place: &Str,
    table: &TableOrRow,
    filter: &Str,
    values: &[Dyn],
) -> Result<Dyn> {
    let work = |call: &mut Call| {
        let removal = call.write(|session| {
            let selection = Selection::new(session, table.table(), filter.as_bytes(), values)?;
            selection.start_removal(session).map(Some)
        })?;
        Ok(removal.map_or_else(|| summary(Written::default()).into(), |it| Opaque::new(it).into()))
    };
    site(cx, db, place).call(work, |message| refusal(message).into())
}

fn as_removal(value: &Dyn) -> Option<&Removal> {
    Opaque::from_dyn(value)?.downcast()
}

pub(super) fn removal_rows(table: &TableOrRow, removal: &Dyn) -> Table {
    as_removal(removal).map_or_else(|| empty_like(table.table()), |removal| removal.rows.clone())
}

pub(super) fn mark_row(removal: &Dyn, row: i64) {
    as_removal(removal).inspect(|removal| removal.mark(row as usize));
}

pub(super) fn finish_removal(
    cx: &mut Context,
    db: &Dyn,
    place: &Str,
    started: &Dyn,
) -> Result<Dyn> {
    let Some(removal) = as_removal(started) else { return Ok(started.clone()) };
    site(cx, db, place).write(|session| removal.finish(session)).map(Dyn::from)
}

pub(super) fn query(
    cx: &mut Context,
    db: &Dyn,
    place: &Str,
    table: &Dyn,
    sql: &Str,
    params: &Dyn,
) -> Result<Dyn> {
    let site = site(cx, db, place);
    if let Some(table) = TableOrRow::from_dyn(table).map(TableOrRow::table) {
        let mut reader = TableReader::new(table, true);
        let work = |call: &mut Call| {
            raw::run(call, sql, params, false, &mut |cells| reader.read(cells))?;
            Ok(reader.table)
        };
        return site.call(work, |_| empty_like(table)).map(Dyn::from);
    }
    let mut reader = JsonReader::new();
    let work = |call: &mut Call| {
        raw::run(call, sql, params, false, &mut |cells| reader.read(cells))?;
        Ok(reader.rows)
    };
    site.call(work, |_| JsonArray::new()).map(Dyn::from)
}

pub(super) fn exec(
    cx: &mut Context,
    db: &Dyn,
    place: &Str,
    frame: Frame,
    sql: &Str,
    params: &Dyn,
    is_script: bool,
) -> Result<JsonObject> {
    let work = |call: &mut Call| raw::run(call, sql, params, is_script, &mut |_| Ok(()));
    Site { frame, ..site(cx, db, place) }.change(work)
}

pub(super) fn begin(cx: &mut Context, db: &Dyn, place: &Str, frame: Frame) -> Result<bool> {
    Site { frame, ..site(cx, db, place) }.ask(|call| call.begin(None))
}

pub(super) fn commit(cx: &mut Context, db: &Dyn, place: &Str) -> Result<bool> {
    site(cx, db, place).ask(|call| call.end(Session::commit))
}

pub(super) fn rollback(cx: &mut Context, db: &Dyn, place: &Str) -> Result<bool> {
    site(cx, db, place).ask(|call| call.end(Session::roll_back))
}

pub(super) fn first_row(rows: &Dyn) -> Result<Dyn> {
    let first = JsonArray::from_dyn(rows).and_then(|rows| rows.get(0));
    first.ok_or_else(|| Raise::fault(303, "the query gave no rows, so there is no first"))
}
