//! One connection, and what has been learnt through it.

use std::sync::Arc;

use foldhash::HashMap;
use xebec_heap::Interrupt;

use super::dialect::Dialect;
use super::engine::{Connection, Engine, Layout, Result, Sink, Value, Written};
use super::script::{Statement, Verb};

pub(super) struct Session {
    pub dialect: Dialect,
    connection: Box<dyn Connection>,
    /// Forgotten whenever a schema may have changed.
    layouts: HashMap<Box<str>, Arc<Layout>>,
}

impl Session {
    pub fn open(engine: &dyn Engine) -> Result<Session> {
        let connection = engine.connect()?;
        Ok(Session { dialect: engine.dialect(), connection, layouts: HashMap::default() })
    }

    pub fn query(&mut self, statement: Statement, params: &[Value], sink: Sink) -> Result<Written> {
        let outcome = self.connection.run(statement, params, sink);
        if outcome.is_err() || matches!(statement.verb, Verb::Other | Verb::Rollback) {
            self.layouts.clear();
        }
        outcome
    }

    /// Runs a statement and drops its rows.
    pub fn run(&mut self, statement: Statement, params: &[Value]) -> Result<Written> {
        self.query(statement, params, &mut |_| Ok(()))
    }

    pub fn heed(&mut self, interrupt: Option<Arc<Interrupt>>) {
        self.connection.heed(interrupt);
    }

    pub fn in_transaction(&self) -> bool {
        self.connection.in_transaction()
    }

    pub fn is_alive(&mut self) -> bool {
        self.connection.is_alive()
    }

    pub fn commit(&mut self) -> Result<()> {
        self.run(Verb::Commit.of("COMMIT"), &[]).map(drop)
    }

    pub fn roll_back(&mut self) -> Result<()> {
        self.run(Verb::Rollback.of("ROLLBACK"), &[]).map(drop)
    }

    /// Does `work` in a transaction: the open one, or else its own. A failure leaves it open, to be
    /// rolled back as the session goes back to its pool.
    pub fn atomically<T>(&mut self, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        if self.in_transaction() {
            return work(self);
        }
        self.run(Verb::Begin.of(self.dialect.begin()), &[])?;
        let result = work(self)?;
        self.commit().map(|()| result)
    }

    /// The layout of a table. One seen earlier will do if it is `enough`.
    pub fn layout(&mut self, table: &str, enough: impl Fn(&Layout) -> bool) -> Result<Arc<Layout>> {
        if let Some(known) = self.layouts.get(table).filter(|known| enough(known)) {
            return Ok(known.clone());
        }
        let layout = Arc::new(self.connection.inspect(table)?);
        self.layouts.insert(table.into(), layout.clone());
        Ok(layout)
    }
}
