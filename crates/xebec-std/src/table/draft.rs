//! Inserting and updating rows.
//!
//! Values are gathered and converted in a [`Draft`], and reach the table only once none can fail.

use smallvec::{SmallVec, smallvec};
use xebec_bytecode::{Column, ColumnRule};
use xebec_heap::{Dyn, Raise, Table, TableOrRow};

use crate::convert::convert;
use crate::default_of;
use crate::{json, text};

/// Some cells of one row, each of its column's type.
pub(crate) struct Draft<'a> {
    table: &'a Table,
    cells: SmallVec<[Option<Dyn>; 8]>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(table: &'a Table) -> Draft<'a> {
        Draft { table, cells: smallvec![None; table.schema().columns().len()] }
    }

    /// The draft of `positional` values followed by pairs of a column name and a value.
    fn from_arguments(
        table: &'a Table,
        positional: i64,
        values: &[Dyn],
    ) -> Result<Draft<'a>, Raise> {
        let mut draft = Draft::new(table);
        let columns = draft.columns();
        let (unnamed, named) = values.split_at(values.len().min(positional as usize));
        let places = (0..columns.len()).filter(|&at| columns[at].rule != ColumnRule::Auto);
        let room = places.clone().count();
        if unnamed.len() > room {
            return Err(Raise::fault(
                313,
                format!("{positional} values for a row that takes {room}"),
            ));
        }
        places.zip(unnamed).try_for_each(|(at, value)| draft.give(at, value))?;
        for [name, value] in named.as_chunks().0 {
            let at = super::column(table, &text::of(name)?)?;
            if columns[at].rule == ColumnRule::Auto {
                return Err(misfit(&columns[at], "is `@auto` and can't be given"));
            }
            if draft.cells[at].is_some() {
                return Err(misfit(&columns[at], "is given twice"));
            }
            draft.give(at, value)?;
        }
        Ok(draft)
    }

    /// [`Draft::from_arguments`], which must give every column that can't be left out.
    pub(crate) fn of_new_row(
        table: &'a Table,
        positional: i64,
        values: &[Dyn],
    ) -> Result<Draft<'a>, Raise> {
        let draft = Draft::from_arguments(table, positional, values)?;
        let is_missing = |(column, cell): &(&Column, &Option<Dyn>)| {
            cell.is_none() && column.rule == ColumnRule::Required
        };
        match draft.columns().iter().zip(&draft.cells).find(is_missing) {
            Some((column, _)) => Err(misfit(column, "needs a value")),
            None => Ok(draft),
        }
    }

    pub(crate) fn cells(&self) -> &[Option<Dyn>] {
        &self.cells
    }

    fn columns(&self) -> &'a [Column] {
        self.table.schema().columns()
    }

    pub(crate) fn give(&mut self, column: usize, value: &Dyn) -> Result<(), Raise> {
        self.cells[column] = Some(convert(value, self.columns()[column].ty)?);
        Ok(())
    }

    /// Gives each empty cell that isn't `@auto` its column's default, or else its type's.
    pub(crate) fn fill_defaults(&mut self) -> Result<(), Raise> {
        for (at, column) in self.columns().iter().enumerate() {
            if self.cells[at].is_none() && column.rule != ColumnRule::Auto {
                // A default is a constant, so no row may change it through its own cell.
                let declared = self.table.schema().default(at).map(json::deep_copy).transpose()?;
                self.cells[at] = Some(declared.unwrap_or_else(|| default_of(column.ty)));
            }
        }
        Ok(())
    }

    /// Appends the row, numbering the cells that are still empty.
    pub(crate) fn append(self) {
        let (table, columns) = (self.table, self.columns());
        let numbered = |at: usize| {
            let ty = columns[at].ty;
            convert(&table.next_auto(at).into(), ty).unwrap_or_else(|_| default_of(ty))
        };
        let cells = self.cells.into_iter().enumerate();
        table.push_row(cells.map(|(at, cell)| cell.unwrap_or_else(|| numbered(at))));
    }
}

#[cold]
fn misfit(column: &Column, problem: &str) -> Raise {
    Raise::fault(313, format!("column \"{}\" {problem}", column.name))
}

pub(super) fn insert(target: &TableOrRow, positional: i64, values: &[Dyn]) -> Result<bool, Raise> {
    let mut draft = Draft::of_new_row(target.table(), positional, values)?;
    draft.fill_defaults()?;
    draft.append();
    Ok(true)
}

pub(super) fn update(
    target: &TableOrRow,
    row: i64,
    positional: i64,
    values: &[Dyn],
) -> Result<bool, Raise> {
    let (table, row) = (target.table(), row as usize);
    let draft = Draft::from_arguments(table, positional, values)?;
    if row >= table.len() {
        return Ok(false);
    }
    for (column, cell) in draft.cells.into_iter().enumerate() {
        if let Some(value) = cell {
            table.set_cell(row, column, value);
        }
    }
    Ok(true)
}
