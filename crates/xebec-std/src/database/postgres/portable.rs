//! A connection that goes to another thread for each step that an HTTP worker may not take.

use std::sync::Arc;

use xebec_heap::Interrupt;

use super::cancel::Canceller;
use super::connection::PostgresConnection;
use crate::database::engine::{Connection, Layout, Result, Sink, Value, Written};
use crate::database::script::Statement;
use crate::database::turns::{is_worker, off_worker};

pub(super) struct Portable {
    /// It is `None` only during a step.
    connection: Option<Box<PostgresConnection>>,
    canceller: Canceller,
}

const AT_HOME: &str = "a connection comes back from each step";

impl Portable {
    pub fn new(connection: PostgresConnection, canceller: Canceller) -> Portable {
        Portable { connection: Some(Box::new(connection)), canceller }
    }

    fn step<T: Send + 'static>(
        &mut self,
        step: impl FnOnce(&mut PostgresConnection) -> T + Send + 'static,
    ) -> T {
        let mut connection = self.connection.take().expect(AT_HOME);
        let result;
        (result, self.connection) = off_worker(move || (step(&mut connection), Some(connection)));
        result
    }
}

impl Connection for Portable {
    fn run(&mut self, statement: Statement, params: &[Value], sink: Sink) -> Result<Written> {
        if !is_worker() {
            return self
                .connection
                .as_mut()
                .expect(AT_HOME)
                .run(statement, params, &mut |row| sink(&row));
        }
        // The sink makes the program's objects, so the rows come back to it.
        let (text, verb) = (statement.text.to_owned(), statement.verb);
        let params: Vec<_> = params.iter().cloned().map(Value::into_owned).collect();
        let (written, rows) = self.step(move |connection| {
            let mut rows = Vec::new();
            let written = connection.run(verb.of(&text), &params, &mut |row| {
                rows.push(row);
                Ok(())
            });
            written.map(|written| (written, rows))
        })?;
        rows.iter().try_for_each(|row| sink(row)).map(|()| written)
    }

    fn heed(&mut self, interrupt: Option<Arc<Interrupt>>) {
        self.canceller.heed(interrupt);
    }

    fn in_transaction(&self) -> bool {
        self.connection.as_ref().expect(AT_HOME).in_transaction()
    }

    fn is_alive(&mut self) -> bool {
        !self.canceller.was_used() && self.step(PostgresConnection::is_alive)
    }

    fn inspect(&mut self, table: &str) -> Result<Layout> {
        let table = table.to_owned();
        self.step(move |connection| connection.inspect(&table))
    }
}

impl Drop for Portable {
    fn drop(&mut self) {
        let connection = self.connection.take();
        off_worker(move || drop(connection));
    }
}
