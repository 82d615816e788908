//! How the engine finds a table's rows and cells. A value of a table type may also be a row, which
//! stands for its table here.

use std::mem::offset_of;

use super::{Cells, RowObject, TableObject};
use crate::handle::Handle;
use crate::raw::{Kind, array_get, kind};

pub const ROW_TABLE: usize = offset_of!(RowObject, table);
pub const TABLE_LEN: usize = offset_of!(TableObject, body.len);
/// Where a table points to its columns. Each starts with the array of its cells.
pub const TABLE_COLUMNS: usize = offset_of!(TableObject, first_column);
pub const COLUMN_STRIDE: usize = size_of::<Cells>();

/// # Safety
/// `word` must be a live table or row.
#[inline(always)]
unsafe fn table<'a>(word: u64) -> &'a TableObject {
    // SAFETY: the kind says which it is, and a row keeps its table alive.
    unsafe {
        let table =
            if kind(word) == Kind::Row { (*(word as *const RowObject)).child() } else { word };
        &*(table as *const TableObject)
    }
}

/// # Safety
/// `word` must be a live table or row.
#[inline(always)]
pub unsafe fn table_len(word: u64) -> usize {
    // SAFETY: the caller vouches for the word.
    unsafe { table(word) }.body.len.get()
}

/// Lends a cell, or gives `None` if there is no such row.
///
/// # Safety
/// `word` must be a live table or row that has this `column`.
#[inline(always)]
pub unsafe fn table_cell(word: u64, row: usize, column: usize) -> Option<u64> {
    // SAFETY: the caller vouches for both.
    unsafe { array_get((*table(word).first_column.add(column)).values.word(), row) }
}
