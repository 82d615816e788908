//! The methods of tables and rows, and the helpers that their expanded forms call.
//!
//! A table and its rows have one static type, so either can arrive anywhere. A method of whole
//! tables that is given a row acts on the row's table.

mod draft;
mod join;
mod show;
#[cfg(test)]
mod tests;

use xebec_bytecode::{ColumnRule, Type};
use xebec_heap::{Builtin, Dyn, JsonArray, JsonObject, Raise, Row, Schema, Str, Table, TableOrRow};

use crate::convert::convert;
use crate::fault::quoted;
use crate::json;
use crate::row::rows;

pub(crate) use draft::Draft;
pub(crate) use show::{write_grid, write_row};

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Table {
        /// The number of rows.
        count | size | len | length() -> Int [READS] as Property inline TableLen
            = |value: &TableOrRow| value.table().len() as i64;
        /// Whether there are no rows.
        isEmpty() -> Bool [READS] = |value: &TableOrRow| value.table().is_empty();
        /// The live row at an index. On a row, given a column name, that cell.
        get | at(index: Int) -> Receiver [READS | FAULTS] as Expanded;
        /// On a row: overwrites the cell of a column, in the table itself.
        set(column: Str, value: Dynamic) -> Bool [READS | WRITES | FAULTS]
            = |row: &TableOrRow, name: &Str, value: &Dyn| set_cell(as_row(row, name)?, name, value);
        /// A copy of the first row as a JSON object, or null if there is none.
        first() -> Json [READS | FRESH | FAULTS] = |value: &TableOrRow| first(value.table());
        /// Appends a row, given its values by position or by column name.
        insert | add(values: Rest) -> Bool [READS | WRITES | FAULTS] as Expanded;
        /// Overwrites the given cells of a row. False if there is no such row.
        update(index: Int, values: Rest) -> Bool [READS | WRITES | FAULTS] as Expanded;
        /// Removes a row, moving later ones up. False if there is no such row.
        delete(index: Int) -> Bool [READS | WRITES]
            = |value: &TableOrRow, index: i64| value.table().remove_row(index as usize);
        /// Removes every row.
        clear() -> Bool [WRITES] = |value: &TableOrRow| { value.table().clear(); true };
        /// A new table with copies of the rows for which a predicate holds.
        where(predicate: Dynamic) -> Receiver [READS | FRESH | CALLS | FAULTS] as Expanded;
        /// A new table of each pair of rows for which a predicate holds.
        join(other: Table, predicate: Dynamic) -> Chosen [READS | FRESH | CALLS | FAULTS]
            as Expanded;
        /// A new table of each pair of rows whose key columns are equal.
        join(other: Table, key: Str, otherKey: Str) -> Chosen [READS | FRESH | FAULTS] as Expanded;
    }
    impl Runtime {
        /// An empty table, given the value of each `@default`.
        NewTable(ty: Type, defaults: Rest) -> Chosen [READS | FRESH | FAULTS] = new_table;
        /// Faults unless a table has a row.
        CheckRow(table: Table, index: Int) -> Void [READS | FAULTS] inline CheckRow
            = |value: &TableOrRow, index: i64| check_row(value.table(), index as usize);
        /// The view of a row, which need not exist.
        Row(table: Receiver, index: Int) -> Receiver
            = |value: &TableOrRow, index: i64| value.table().row(index as usize);
        /// A row's cell by column number.
        RowCell(row: Table, column: Int) -> Chosen [READS | FAULTS] = row_cell;
        /// A row's cell by column name.
        RowCellNamed(row: Table, column: Str) -> Dynamic [READS | FAULTS]
            = |row: &TableOrRow, name: &Str| cell_named(as_row(row, name)?, name);
        /// A table's cell by row and column number.
        TableCell(table: Table, row: Int, column: Int) -> Chosen [READS | FAULTS] inline TableCell
            = table_cell;
        /// Appends a row, given positional values and then pairs of a name and a value.
        TableInsert(table: Table, positional: Int, values: Rest) -> Bool [READS | WRITES | FAULTS]
            = draft::insert;
        /// Overwrites cells, given positional values and then pairs of a name and a value.
        TableUpdate(table: Table, row: Int, positional: Int, values: Rest) -> Bool
            [READS | WRITES | FAULTS] = draft::update;
        /// A new table with the same columns and no rows.
        EmptyLike(table: Receiver) -> Receiver [FRESH]
            = |value: &TableOrRow| Table::new(value.table().schema().clone());
        /// Appends a copy of a row to a table with the same columns.
        CopyRow(target: Table, source: Table, row: Int) -> Void [READS | WRITES | FAULTS]
            = copy_row;
        /// The hashed join on two key columns.
        JoinOnKeys(left: Table, right: Table, leftKey: Str, rightKey: Str) -> Chosen
            [READS | FRESH | FAULTS] = join::on_keys;
        /// An empty table with the columns of both tables.
        EmptyJoin(left: Table, right: Table) -> Chosen [FRESH] = join::empty;
        /// Appends a row made of a row of each table.
        CopyJoinedRow(target: Table, left: Table, leftRow: Int, right: Table, rightRow: Int) -> Void
            [READS | WRITES | FAULTS] = join::copy_row;
    }
};

fn new_table(ty: Type, defaults: &[Dyn]) -> Result<Table, Raise> {
    let mut defaults = defaults.iter();
    let mut columns = Vec::new();
    for column in ty.columns().unwrap_or_default() {
        let default = if column.rule == ColumnRule::Default { defaults.next() } else { None };
        columns.push((column.clone(), default.map(|value| convert(value, column.ty)).transpose()?));
    }
    Ok(Table::new(Schema::new(columns)))
}

#[cold]
fn no_such_row(table: &Table, row: usize) -> Raise {
    xebec_heap::table_row_fault(row as i64, table.len())
}

#[inline]
fn check_row(table: &Table, row: usize) -> Result<(), Raise> {
    if row < table.len() { Ok(()) } else { Err(no_such_row(table, row)) }
}

pub(crate) fn get(table: &Table, index: i64) -> Result<Row, Raise> {
    check_row(table, index as usize).map(|()| table.row(index as usize))
}

/// The fault for naming a column of a whole table.
#[cold]
pub(crate) fn not_a_row(column: &[u8]) -> Raise {
    Raise::fault(313, format!("column {} needs a row, but this is a whole table", quoted(column)))
}

fn as_row<'a>(value: &'a TableOrRow, column: &Str) -> Result<&'a Row, Raise> {
    value.as_row().ok_or_else(|| not_a_row(column.as_bytes()))
}

pub(crate) fn column_names(table: &Table) -> impl Iterator<Item = &str> {
    table.schema().columns().iter().map(|column| &*column.name)
}

/// The number of the column called `name`.
pub(crate) fn column(table: &Table, name: &Str) -> Result<usize, Raise> {
    table.schema().position(name.as_bytes()).ok_or_else(|| {
        let known = column_names(table).collect::<Vec<_>>().join(", ");
        Raise::fault(313, format!("no column {} among [{known}]", quoted(name.as_bytes())))
    })
}

pub(crate) fn has_column(row: &Row, name: &Str) -> bool {
    row.table().schema().position(name.as_bytes()).is_some()
}

#[inline]
fn cell(table: &Table, row: usize, column: usize) -> Result<Dyn, Raise> {
    table.cell(row, column).ok_or_else(|| no_such_row(table, row))
}

fn table_cell(value: &TableOrRow, row: i64, column: i64) -> Result<Dyn, Raise> {
    cell(value.table(), row as usize, column as usize)
}

fn row_cell(value: &TableOrRow, column: i64) -> Result<Dyn, Raise> {
    let name = || column_names(value.table()).nth(column as usize).unwrap_or_default();
    let row = value.as_row().ok_or_else(|| not_a_row(name().as_bytes()))?;
    cell(row.table(), row.index(), column as usize)
}

pub(crate) fn cell_named(row: &Row, name: &Str) -> Result<Dyn, Raise> {
    cell(row.table(), row.index(), column(row.table(), name)?)
}

pub(crate) fn set_cell(row: &Row, name: &Str, value: &Dyn) -> Result<bool, Raise> {
    let table = row.table();
    let column = column(table, name)?;
    check_row(table, row.index())?;
    Ok(table.set_cell(row.index(), column, convert(value, table.schema().columns()[column].ty)?))
}

/// Every column of `table`, as a source of these `rows`.
fn columns_of<'a>(
    table: &'a Table,
    rows: &'a [usize],
) -> impl Iterator<Item = (&'a Table, usize, &'a [usize])> {
    (0..table.schema().columns().len()).map(move |column| (table, column, rows))
}

fn copy_row(target: &TableOrRow, source: &TableOrRow, row: i64) -> Result<(), Raise> {
    check_row(source.table(), row as usize)?;
    target.table().gather(columns_of(source.table(), &[row as usize]));
    if source.table().is_stored(row as usize) {
        target.table().mark_stored(target.table().len() - 1);
    }
    Ok(())
}

pub(crate) fn first(table: &Table) -> Result<Dyn, Raise> {
    if table.is_empty() { Ok(Dyn::NULL) } else { row_to_json(&table.row(0)).map(Dyn::from) }
}

pub(crate) fn to_json(table: &Table) -> Result<JsonArray, Raise> {
    let keys: Vec<Str> = column_names(table).map(Str::from).collect();
    (0..table.len()).map(|row| object(table, row, keys.iter().cloned()).map(Dyn::from)).collect()
}

pub(crate) fn row_to_json(row: &Row) -> Result<JsonObject, Raise> {
    check_row(row.table(), row.index())?;
    object(row.table(), row.index(), column_names(row.table()).map(Str::from))
}

fn object(table: &Table, row: usize, keys: impl Iterator<Item = Str>) -> Result<JsonObject, Raise> {
    keys.zip(table.cells(row)).map(|(key, cell)| Ok((key, json::to_json(&cell)?))).collect()
}
