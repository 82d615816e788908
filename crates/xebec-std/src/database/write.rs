//! `insert`, `push` and `save`.

use xebec_bytecode::{Column, ColumnRule, Type};
use xebec_heap::{Dyn, Raise, Table};

use super::cells::{decode, encode_cell};
use super::dialect::{Dialect, key_of};
use super::engine::{Result, Value, Written};
use super::script::Verb;
use super::session::Session;
use super::tables::name_of;
use crate::table::Draft;

const KEYLESS: u16 = 410;

/// Keeps an identity column from later handing out a key that was inserted explicitly.
const PASS_IDENTITY: &str = "SELECT setval(counter, ?) \
    FROM pg_get_serial_sequence(quote_ident(?), ?) AS counter \
    WHERE ? > coalesce(pg_sequence_last_value(counter::regclass), 0)";

pub(super) fn insert(
    session: &mut Session,
    table: &Table,
    positional: i64,
    values: &[Dyn],
) -> Result<Written> {
    let target = Target::new(session, table)?;
    let given = Draft::of_new_row(table, positional, values)?;
    let cells =
        given.cells().iter().enumerate().filter_map(|(at, cell)| {
            Some((at, cell.as_ref().or_else(|| table.schema().default(at))?))
        });
    let (columns, cells): (Vec<_>, Vec<_>) = cells.unzip();
    let params = columns.iter().zip(cells).map(|(&at, cell)| encode_cell(cell, target.ty(at)));
    let params = params.collect::<Result<Vec<_>>>()?;
    target.insertion(columns, Vec::new()).run(session, &params, &mut Vec::new())
}

pub(super) fn push(session: &mut Session, table: &Table) -> Result<Written> {
    let target = Target::new(session, table)?;
    let insertion = target.insertion(target.select(|at| !target.is_auto(at)), Vec::new());
    session.atomically(|session| {
        let mut written = Written::default();
        for row in 0..table.len() {
            let params = target.encode(row, &insertion.columns)?;
            written.add(insertion.run(session, &params, &mut Vec::new())?);
        }
        Ok(written)
    })
}

pub(super) fn save(session: &mut Session, table: &Table) -> Result<Written> {
    let saver = Saver::new(Target::new(session, table)?)?;
    let mut numbered = Vec::new();
    let written = session.atomically(|session| {
        let mut written = Written::default();
        for row in 0..table.len() {
            written.add(saver.save(session, row, &mut numbered)?);
        }
        Ok(written)
    })?;
    // The table changes only once nothing can fail.
    for (row, column, number) in numbered {
        table.set_cell(row, column, number);
    }
    (0..table.len()).for_each(|row| table.mark_stored(row));
    Ok(written)
}

/// A table in memory, as the description of one in SQL.
struct Target<'a> {
    table: &'a Table,
    name: &'a str,
    columns: &'a [Column],
    key: Vec<usize>,
    dialect: Dialect,
}

impl<'a> Target<'a> {
    fn new(session: &Session, table: &'a Table) -> Result<Target<'a>> {
        let (schema, dialect) = (table.schema(), session.dialect);
        let (name, columns) = (name_of(table)?, schema.columns());
        Ok(Target { table, name, columns, key: key_of(schema), dialect })
    }

    fn ty(&self, column: usize) -> Type {
        self.columns[column].ty
    }

    fn is_auto(&self, column: usize) -> bool {
        self.columns[column].rule == ColumnRule::Auto
    }

    fn select(&self, wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.columns.len()).filter(|&at| wanted(at)).collect()
    }

    /// The quoted names of columns, each followed by `suffix`.
    fn list(&self, columns: &[usize], suffix: &str, separator: &str) -> String {
        let items = columns.iter().map(|&at| self.dialect.quote(&self.columns[at].name) + suffix);
        items.collect::<Vec<_>>().join(separator)
    }

    fn encode(&self, row: usize, columns: &[usize]) -> Result<Vec<Value<'static>>> {
        let encode = |&at: &usize| {
            let cell = self.table.cell(row, at).unwrap_or_default();
            encode_cell(&cell, self.ty(at)).map(Value::into_owned)
        };
        columns.iter().map(encode).collect()
    }

    /// The statement that inserts `columns`, and gives back the int columns `returned`.
    fn insertion(&self, columns: Vec<usize>, mut returned: Vec<usize>) -> Insertion {
        let table = self.dialect.quote(self.name);
        let (mut named, mut values) = (columns.clone(), vec!["?"; columns.len()].join(", "));
        let mut gives_id = true;
        match (self.dialect, &self.key[..]) {
            // SQLite numbers only a whole key.
            (Dialect::Sqlite, key) => {
                for at in
                    self.select(|at| self.is_auto(at) && key != [at] && !columns.contains(&at))
                {
                    let comma = if named.is_empty() { "" } else { ", " };
                    let name = self.list(&[at], "", "");
                    values += &format!("{comma}(SELECT coalesce(max({name}), 0) + 1 FROM {table})");
                    named.push(at);
                }
            }
            (Dialect::Postgres, &[key]) if self.ty(key) == Type::INT => returned.insert(0, key),
            (Dialect::Postgres, _) => gives_id = false,
        }
        let mut sql = match named[..] {
            [] => format!("INSERT INTO {table} DEFAULT VALUES"),
            _ => format!("INSERT INTO {table} ({}) VALUES ({values})", self.list(&named, "", ", ")),
        };
        if !returned.is_empty() {
            sql.extend([" RETURNING ", &self.list(&returned, "", ", ")]);
        }
        Insertion { sql, columns, returned, gives_id }
    }
}

struct Insertion {
    sql: String,
    columns: Vec<usize>,
    returned: Vec<usize>,
    /// Whether what the engine reports as the id is one.
    gives_id: bool,
}

impl Insertion {
    /// Inserts one row, and adds each returned column and its value to `numbers`.
    fn run(
        &self,
        session: &mut Session,
        params: &[Value],
        numbers: &mut Vec<(usize, Dyn)>,
    ) -> Result<Written> {
        let written = session.query(Verb::Change.of(&self.sql), params, &mut |cells| {
            for (place, &column) in self.returned.iter().enumerate() {
                numbers.push((column, decode(&cells.cast(place, Type::INT)?, Type::INT)?));
            }
            Ok(())
        })?;
        Ok(Written { insert_id: written.insert_id.filter(|_| self.gives_id), ..written })
    }
}

struct Saver<'a> {
    target: Target<'a>,
    /// The `@auto` columns of the key.
    auto_key: Vec<usize>,
    update: String,
    update_columns: Vec<usize>,
    /// For a row whose key is yet to be given by the database.
    insert_new: Insertion,
    /// For a row that has its key, and isn't in the database.
    insert_keyed: Insertion,
}

impl<'a> Saver<'a> {
    fn new(target: Target<'a>) -> Result<Saver<'a>> {
        let (key, name) = (&target.key, target.name);
        if key.is_empty() {
            let why = format!("`save` needs a key, and `{name}` has no `@pk` or `@auto` column");
            return Err(Raise::fault(KEYLESS, why));
        }
        let mut set = target.select(|at| !target.is_auto(at) && !key.contains(&at));
        if set.is_empty() {
            set.clone_from(key);
        }
        let update = format!(
            "UPDATE {} SET {} WHERE {}",
            target.dialect.quote(name),
            target.list(&set, " = ?", ", "),
            target.list(key, " = ?", " AND ")
        );
        let autos = target.select(|at| target.is_auto(at));
        let keyed = target.select(|at| !target.is_auto(at) || key.contains(&at));
        Ok(Saver {
            auto_key: target.select(|at| target.is_auto(at) && key.contains(&at)),
            update,
            update_columns: [&set[..], key].concat(),
            insert_new: target.insertion(target.select(|at| !target.is_auto(at)), autos.clone()),
            insert_keyed: target.insertion(keyed, autos),
            target,
        })
    }

    /// Saves a row, and adds to `numbered` each of its cells that the database gave a value.
    fn save(
        &self,
        session: &mut Session,
        row: usize,
        numbered: &mut Vec<(usize, usize, Dyn)>,
    ) -> Result<Written> {
        let mut insertion = &self.insert_new;
        if self.auto_key.is_empty() || self.target.table.is_stored(row) {
            let params = self.target.encode(row, &self.update_columns)?;
            let updated = session.run(Verb::Change.of(&self.update), &params)?;
            if updated.affected > 0 {
                return Ok(updated);
            }
            self.reserve_key(session, row)?;
            insertion = &self.insert_keyed;
        }
        let (params, mut numbers) = (self.target.encode(row, &insertion.columns)?, Vec::new());
        let written = insertion.run(session, &params, &mut numbers)?;
        numbered.extend(numbers.into_iter().map(|(column, number)| (row, column, number)));
        Ok(written)
    }

    fn reserve_key(&self, session: &mut Session, row: usize) -> Result<()> {
        let Target { name, columns, dialect: Dialect::Postgres, .. } = self.target else {
            return Ok(());
        };
        for (&at, key) in self.auto_key.iter().zip(self.target.encode(row, &self.auto_key)?) {
            let params = [key.clone(), Value::text(name), Value::text(&columns[at].name), key];
            session.run(Verb::Read.of(PASS_IDENTITY), &params)?;
        }
        Ok(())
    }
}
