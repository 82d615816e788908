//! Creating, finding and dropping SQL tables.

use xebec_bytecode::Type;
use xebec_heap::{Dyn, Raise, Table, TableOrRow};

use super::dialect::Dialect;
use super::engine::{REFUSED, Result, Value, Written};
use super::script::Verb;
use super::session::Session;
use crate::fault::{inconvertible, quoted};

const SYNC_FAILED: u16 = 406;
pub(super) const NAMELESS: u16 = 407;
const DROP_FAILED: u16 = 408;

/// The SQL name of a table.
pub(super) fn name_of(table: &Table) -> Result<&str> {
    let why = "the table has no SQL name: only one that a declaration's literal made has";
    table.schema().name().ok_or_else(|| Raise::fault(NAMELESS, why))
}

/// The SQL name that a table or a string stands for.
pub(super) fn name_in(value: &Dyn) -> Result<String> {
    match (TableOrRow::from_dyn(value), value.as_str()) {
        (Some(table), _) => name_of(table.table()).map(String::from),
        (_, Some(name)) => Ok(name.to_string()),
        _ => Err(inconvertible(value, Type::OPEN_TABLE)),
    }
}

pub(super) fn has(session: &mut Session, name: &str) -> Result<bool> {
    let mut found = false;
    // No table has such a name, and PostgreSQL would refuse to look.
    if !name.is_empty() && !name.contains('\0') {
        let find = Verb::Read.of(session.dialect.find_table());
        session.query(find, &[Value::text(name)], &mut |_| {
            found = true;
            Ok(())
        })?;
    }
    Ok(found)
}

pub(super) fn sync(session: &mut Session, table: &Table) -> Result<()> {
    let name = name_of(table)?;
    create(session, name, table).map_err(|error| recode(error, SYNC_FAILED, "sync", name))
}

fn create(session: &mut Session, name: &str, table: &Table) -> Result<()> {
    // Looking first needs neither a write lock nor the right to create tables.
    if has(session, name)? {
        return Ok(());
    }
    let sql = session.dialect.create_table(name, table.schema())?;
    match session.run(Verb::Other.of(&sql), &[]) {
        // Of two processes that create a table at the same moment, PostgreSQL refuses one.
        Err(_) if session.dialect == Dialect::Postgres && has(session, name) == Ok(true) => Ok(()),
        outcome => outcome.map(|_| ()),
    }
}

pub(super) fn drop(session: &mut Session, name: &str) -> Result<()> {
    let sql = format!("DROP TABLE IF EXISTS {}", session.dialect.quote(name));
    let outcome = session.run(Verb::Other.of(&sql), &[]);
    outcome.map(|_| ()).map_err(|error| recode(error, DROP_FAILED, "drop", name))
}

pub(super) fn truncate(session: &mut Session, name: &str) -> Result<Written> {
    let sql = format!("DELETE FROM {}", session.dialect.quote(name));
    session.run(Verb::Change.of(&sql), &[])
}

/// Gives the engine's refusal the code of the method that met it.
fn recode(error: Raise, code: u16, method: &str, table: &str) -> Raise {
    match error {
        Raise::Fault { code: REFUSED, message } => {
            Raise::fault(code, format!("can't {method} {}: {message}", quoted(table.as_bytes())))
        }
        other => other,
    }
}
