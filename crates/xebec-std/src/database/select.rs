//! `fetch` and `remove`, which pick rows by a filter.

use std::cell::RefCell;
use std::sync::Arc;

use xebec_heap::{Dyn, Table};

use super::cells::TableReader;
use super::dialect::Dialect;
use super::engine::{Layout, Result, Value, Written, refused};
use super::filter::Filter;
use super::script::Verb;
use super::session::Session;
use super::tables::name_of;

/// The rows of an SQL table that a filter lets through. One that SQL can't decide lets all through.
pub(super) struct Selection<'a> {
    table: &'a Table,
    layout: Arc<Layout>,
    /// The `FROM` clause, and the `WHERE` clause if there is one.
    source: String,
    pub params: Vec<Value<'a>>,
}

impl<'a> Selection<'a> {
    pub fn new(
        session: &mut Session,
        table: &'a Table,
        filter: &'a [u8],
        values: &'a [Dyn],
    ) -> Result<Selection<'a>> {
        let (name, dialect) = (name_of(table)?, session.dialect);
        let filter = Filter::parse(filter, values, table.schema());
        let layout =
            session.layout(name, |known| filter.iter().all(|filter| filter.fits(known)))?;
        let (mut source, mut params) = (format!("FROM {}", dialect.quote(name)), Vec::new());
        if let Some(filter) = filter {
            source.extend([" WHERE ", &filter.to_sql(dialect, &layout, &mut params)]);
        }
        Ok(Selection { table, layout, source, params })
    }

    /// The query for every column and then those in `more`, which starts with a comma.
    pub fn query(&self, dialect: Dialect, more: &str) -> String {
        let order = match &self.layout.identity[..] {
            [] => String::new(),
            // For the sake of order alone, SQLite would pass over an index and scan the table.
            [row_id] if dialect == Dialect::Sqlite && self.params.len() > 1 => {
                format!(" ORDER BY +{row_id}")
            }
            identity => format!(" ORDER BY {}", identity.join(", ")),
        };
        format!("SELECT *{more} {}{order}", self.source)
    }

    pub fn fetch(&self, session: &mut Session) -> Result<Table> {
        let (sql, mut reader) =
            (self.query(session.dialect, ""), TableReader::new(self.table, false));
        session.query(Verb::Read.of(&sql), &self.params, &mut |cells| reader.read(cells))?;
        Ok(reader.table)
    }

    pub fn remove(&self, session: &mut Session) -> Result<Written> {
        session.run(Verb::Change.of(&format!("DELETE {}", self.source)), &self.params)
    }

    /// Fetches the rows, for the program to say which of them go.
    pub fn start_removal(&self, session: &mut Session) -> Result<Removal> {
        let (identity, dialect) = (&self.layout.identity, session.dialect);
        let name = dialect.quote(name_of(self.table)?);
        if identity.is_empty() {
            return Err(refused(format!("can't remove from {name}: nothing tells its rows apart")));
        }
        // PostgreSQL reads any type back from its text.
        let cast = if dialect == Dialect::Postgres { "::text" } else { "" };
        let more: String = identity.iter().map(|part| format!(", {part}{cast} AS \"#\"")).collect();
        let (mut reader, mut keys) = (TableReader::new(self.table, false), Vec::new());
        session.query(Verb::Read.of(&self.query(dialect, &more)), &self.params, &mut |cells| {
            for at in cells.len() - identity.len()..cells.len() {
                keys.push(cells.stored(at)?.into_owned());
            }
            reader.read(cells)
        })?;
        let matches: Vec<_> = identity.iter().map(|part| format!("{part} = ?")).collect();
        let delete = format!("DELETE FROM {name} WHERE {}", matches.join(" AND "));
        let (key_length, marked) = (identity.len(), RefCell::default());
        Ok(Removal { rows: reader.table, delete, keys, key_length, marked })
    }
}

/// A `remove` whose predicate the program evaluates itself.
pub(super) struct Removal {
    pub rows: Table,
    delete: String,
    /// The parameters of `delete` for each row in turn.
    keys: Vec<Value<'static>>,
    key_length: usize,
    marked: RefCell<Vec<usize>>,
}

impl Removal {
    pub fn mark(&self, row: usize) {
        self.marked.borrow_mut().push(row);
    }

    pub fn finish(&self, session: &mut Session) -> Result<Written> {
        session.atomically(|session| {
            let mut written = Written::default();
            for row in self.marked.take() {
                if let Some(key) = self.keys.chunks(self.key_length).nth(row) {
                    written.add(session.run(Verb::Change.of(&self.delete), key)?);
                }
            }
            Ok(written)
        })
    }
}
