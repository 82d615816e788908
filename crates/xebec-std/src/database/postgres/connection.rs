//! Running statements on one PostgreSQL connection.
//!
//! A statement that meets a lost connection is never sent again, since it may have been committed.
//! Instead, a connection that has been idle is tested before it is used.

use std::error::Error as _;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use postgres::error::{Severity, SqlState};
use postgres::fallible_iterator::FallibleIterator;
use postgres::{Client, Error, Row};
use xebec_heap::Raise;

use super::wire::{parameter_type, program_type};
use crate::database::dialect::Dialect;
use crate::database::engine::{Cells, Layout, Result, Value, Written, refused};
use crate::database::script::{Statement, Verb, number_marks};

const CACHED_STATEMENTS: usize = 128;

/// A connection that answered this recently goes untested, which spares a busy one a round trip.
const TRUSTED_IDLENESS: Duration = Duration::from_millis(1);

/// The columns of a table's primary key, or else those that locate one version of a row.
const IDENTITY: &str = "\
    WITH target AS (SELECT to_regclass(quote_ident($1)) AS id), key AS ( \
        SELECT attname::text AS name, array_position(indkey::int2[], attnum) AS place \
        FROM target JOIN pg_index ON indrelid = id AND indisprimary \
        JOIN pg_attribute ON attrelid = id AND attnum = ANY (indkey)) \
    SELECT name, place FROM key UNION ALL \
    SELECT name, place FROM (VALUES ('tableoid', 1), ('ctid', 2)) AS physical (name, place), \
        target JOIN pg_class ON oid = id AND relkind IN ('r', 'p') \
    WHERE NOT EXISTS (SELECT FROM key) ORDER BY place";

pub(super) struct PostgresConnection {
    client: Client,
    /// By text and by the types of the parameters.
    prepared: HashMap<(String, Vec<postgres::types::Type>), postgres::Statement>,
    in_transaction: bool,
    is_lost: bool,
    last_used: Instant,
}

/// The server's words, or else the driver's and their causes.
pub(super) fn describe(error: &Error) -> String {
    if let Some(error) = error.as_db_error() {
        return error.message().into();
    }
    let causes = std::iter::successors(error.source(), |&cause| cause.source());
    causes.fold(error.to_string(), |text, cause| format!("{text}: {cause}"))
}

impl PostgresConnection {
    pub fn new(client: Client) -> PostgresConnection {
        let (prepared, last_used) = (HashMap::default(), Instant::now());
        Self { client, prepared, in_transaction: false, is_lost: false, last_used }
    }

    fn prepare(&mut self, sql: &str, params: &[Value]) -> Driver<postgres::Statement> {
        let key = (sql.to_owned(), params.iter().map(parameter_type).collect::<Vec<_>>());
        if let Some(prepared) = self.prepared.get(&key) {
            return Ok(prepared.clone());
        }
        if self.prepared.len() >= CACHED_STATEMENTS {
            self.prepared.clear();
        }
        // Types for parameters that the text lacks would make the server accept their values.
        let (numbered, marks) = number_marks(sql);
        let prepared = self.client.prepare_typed(&numbered, &key.1[..marks.min(params.len())])?;
        self.prepared.insert(key, prepared.clone());
        Ok(prepared)
    }

    /// The outer error is the driver's, and the inner one the sink's.
    fn execute(&mut self, sql: Statement, params: &[Value], sink: Sink) -> Driver<Result<Written>> {
        if matches!(sql.verb, Verb::Begin | Verb::Commit | Verb::Rollback) {
            // A `COMMIT` that fails has ended the transaction too.
            self.in_transaction = false;
            self.client.batch_execute(sql.text)?;
            self.in_transaction = sql.verb == Verb::Begin;
            return Ok(Ok(Written::default()));
        }
        let prepared = self.prepare(sql.text, params)?;
        let mut rows = self.client.query_raw(&prepared, params)?;
        let (mut taken, mut insert_id) = (Ok(()), None);
        while let Some(row) = rows.next()? {
            if sql.verb == Verb::Change
                && !row.is_empty()
                && let Ok(Value::Int(id)) = row.stored(0)
            {
                insert_id = Some(id);
            }
            taken = taken.and_then(|()| sink(row));
        }
        let affected = rows.rows_affected().filter(|_| sql.verb == Verb::Change).unwrap_or(0);
        Ok(taken.map(|()| Written { affected: affected as i64, insert_id }))
    }

    fn find_layout(&mut self, table: &str) -> Driver<Layout> {
        let all =
            self.client.prepare(&format!("SELECT * FROM {}", Dialect::Postgres.quote(table)))?;
        let columns = all.columns().iter().map(|it| (it.name().into(), program_type(it.type_())));
        let identity = self.client.query(IDENTITY, &[&table])?;
        let identity = identity.iter().map(|row| Ok(Dialect::Postgres.quote(row.try_get(0)?)));
        Ok(Layout { columns: columns.collect(), identity: identity.collect::<Driver<_>>()? })
    }

    fn refusal(&mut self, error: &Error) -> Raise {
        let severity = error.as_db_error().and_then(|error| error.parsed_severity());
        let is_io = error.source().is_some_and(|cause| cause.is::<std::io::Error>());
        self.is_lost |= is_io || matches!(severity, Some(Severity::Fatal | Severity::Panic));
        refused(describe(error))
    }
}

type Sink<'a> = &'a mut dyn FnMut(Row) -> Result<()>;

type Driver<T> = std::result::Result<T, Error>;

/// Whether a prepared statement was refused, before it ran, because a schema has changed since.
fn is_stale(error: &Error) -> bool {
    error.as_db_error().is_some_and(|error| {
        error.routine() == Some("RevalidateCachedQuery")
            || *error.code() == SqlState::INVALID_SQL_STATEMENT_NAME
    })
}

/// The methods of a `Connection`, except that the sink owns each row.
impl PostgresConnection {
    pub fn run(&mut self, statement: Statement, params: &[Value], sink: Sink) -> Result<Written> {
        let mut outcome = self.execute(statement, params, sink);
        if outcome.as_ref().is_err_and(is_stale) {
            self.prepared.clear();
            if !self.in_transaction {
                outcome = self.execute(statement, params, sink);
            }
        }
        if statement.verb == Verb::Other {
            self.prepared.clear();
        }
        self.last_used = Instant::now();
        outcome.map_err(|error| self.refusal(&error))?
    }

    pub fn in_transaction(&self) -> bool {
        self.in_transaction
    }

    pub fn is_alive(&mut self) -> bool {
        let is_fresh = self.last_used.elapsed() < TRUSTED_IDLENESS;
        !self.is_lost
            && !self.client.is_closed()
            && (is_fresh || self.client.is_valid(super::LEAST_PATIENCE).is_ok())
    }

    pub fn inspect(&mut self, table: &str) -> Result<Layout> {
        self.find_layout(table).map_err(|error| self.refusal(&error))
    }
}
