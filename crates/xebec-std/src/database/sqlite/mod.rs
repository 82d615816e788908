//! The SQLite engine.
//!
//! The connections of a `:memory:` database share one store of SQLite's `memdb` file system. Its
//! own locks would shut readers out for the whole of a transaction, so they are off, and [`Locks`]
//! does their work. That is sound because changed pages reach the store only at a commit.

mod connection;
mod locks;
mod names;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use rusqlite::{ErrorCode, FileControl, OpenFlags};
use xebec_heap::{Raise, memory_limit};

use super::declaration::Settings;
use super::dialect::Dialect;
use super::engine::{Connection, Engine, Result, unopened};
use crate::fault::quoted;
use connection::{SqliteConnection, describe};
use locks::Locks;

pub(super) struct Sqlite {
    path: String,
    /// The URI of the store of a `:memory:` database.
    store: Option<String>,
    timeout: Duration,
    readonly: bool,
    locks: Arc<Locks>,
}

impl Sqlite {
    pub fn new(&Settings { location: path, timeout, readonly }: &Settings) -> Result<Sqlite> {
        static STORES: AtomicU64 = AtomicU64::new(0);
        if leaves_working_directory(path) {
            let path = quoted(path.as_bytes());
            let message = format!("the database path {path} must be relative and have no `..`");
            return Err(Raise::Fatal { code: None, message });
        }
        if path.is_empty() {
            return Err(unopened("SQLite needs a `path`"));
        }
        let store = (path == ":memory:").then(|| {
            format!("file:/xebec-{}?vfs=memdb&nolock=1", STORES.fetch_add(1, Ordering::Relaxed))
        });
        let locks = Arc::new(Locks::new(timeout, store.is_some()));
        Ok(Sqlite { path: path.into(), store, timeout, readonly, locks })
    }

    fn open(&self) -> rusqlite::Result<SqliteConnection> {
        let access = match self.readonly {
            true => OpenFlags::SQLITE_OPEN_READ_ONLY,
            false => OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE,
        };
        let flags = access | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        // The prefix keeps a path that starts with `file:` from being read as a URI.
        let name = self.store.clone().unwrap_or_else(|| format!("./{}", self.path));
        let _reading = self.locks.read_store();
        let connection = rusqlite::Connection::open_with_flags(name, flags)?;
        if self.store.is_some() {
            // A store would otherwise stop at 1 GiB.
            connection.file_control(None::<&str>, FileControl::SizeLimit(&mut { i64::MAX }))?;
        }
        // Spilling the pages of a large transaction would lock readers out of a file, and show
        // them uncommitted data in a store.
        connection.execute_batch("PRAGMA foreign_keys = ON; PRAGMA cache_spill = OFF")?;
        // SQLite's memory is no object's. No SQL can raise this limit again.
        if let Some(limit) = memory_limit() {
            connection.execute_batch(&format!("PRAGMA hard_heap_limit = {}", limit.bytes()))?;
        }
        // Opening reads nothing, so this is what finds out that a file is no database. A locked
        // one is left for the first statement to wait for.
        connection.busy_timeout(Duration::ZERO)?;
        match connection.execute_batch("PRAGMA schema_version") {
            Err(error) if error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy) => {
                return Err(error);
            }
            _ => connection.busy_timeout(self.timeout)?,
        }
        SqliteConnection::new(connection, self.locks.clone())
    }
}

fn leaves_working_directory(path: &str) -> bool {
    let has_drive = matches!(path.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    has_drive || path.starts_with(['/', '\\']) || path.contains("..")
}

impl Engine for Sqlite {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }

    fn location(&self) -> &str {
        &self.path
    }

    fn capacity(&self) -> usize {
        usize::MAX
    }

    fn is_transient(&self) -> bool {
        self.store.is_some()
    }

    fn connect(&self) -> Result<Box<dyn Connection>> {
        let failure = |why: String| unopened(format!("{}: {why}", quoted(self.path.as_bytes())));
        if let Some(folder) = Path::new(&self.path).parent().filter(|_| !self.readonly) {
            std::fs::create_dir_all(folder).map_err(|error| failure(error.to_string()))?;
        }
        Ok(Box::new(self.open().map_err(|error| failure(describe(error)))?))
    }
}
