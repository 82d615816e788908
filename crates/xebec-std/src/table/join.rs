//! Inner joins. Rows come out ordered by left row, then by right row.

use foldhash::HashMap;
use foldhash::fast::RandomState;
use xebec_bytecode::Type;
use xebec_heap::{Dyn, Raise, Schema, Str, Table, TableOrRow, afford, heed};

use super::{cell, check_row, column, columns_of};
use crate::equal::{equal, hash};
use crate::json::to_json;

/// An empty table with the columns of `left`, then those of `right` other than `dropped`.
fn joined(left: &Schema, right: &Schema, dropped: Option<usize>) -> Table {
    let entry =
        |schema: &Schema, at: usize| (schema.columns()[at].clone(), schema.default(at).cloned());
    let kept = (0..right.columns().len()).filter(|&at| Some(at) != dropped);
    let renamed = kept.map(|at| entry(right, at)).map(|(mut column, default)| {
        if left.position(column.name.as_bytes()).is_some() {
            column.name = format!("b_{}", column.name).into();
        }
        (column, default)
    });
    Table::new(Schema::new((0..left.columns().len()).map(|at| entry(left, at)).chain(renamed)))
}

pub(super) fn empty(left: &TableOrRow, right: &TableOrRow) -> Table {
    joined(left.table().schema(), right.table().schema(), None)
}

pub(super) fn copy_row(
    target: &TableOrRow,
    left: &TableOrRow,
    left_row: i64,
    right: &TableOrRow,
    right_row: i64,
) -> Result<(), Raise> {
    let (left, left_row) = (left.table(), left_row as usize);
    let (right, right_row) = (right.table(), right_row as usize);
    check_row(left, left_row)?;
    check_row(right, right_row)?;
    target.table().gather(columns_of(left, &[left_row]).chain(columns_of(right, &[right_row])));
    Ok(())
}

pub(super) fn on_keys(
    left: &TableOrRow,
    right: &TableOrRow,
    left_key: &Str,
    right_key: &Str,
) -> Result<Table, Raise> {
    let (left, right) = (left.table(), right.table());
    let (left_key, right_key) = (column(left, left_key)?, column(right, right_key)?);
    let is_json = |table: &Table, at: usize| table.schema().columns()[at].ty == Type::JSON;
    let as_json = is_json(left, left_key) || is_json(right, right_key);
    let key = |table: &Table, row, at| {
        cell(table, row, at).and_then(|key| if as_json { to_json(&key) } else { Ok(key) })
    };

    let index = Index::new(
        (0..right.len()).map(|row| key(right, row, right_key)).collect::<Result<_, _>>()?,
    )?;
    let (mut left_rows, mut right_rows) = (Vec::new(), Vec::new());
    let row_bytes =
        size_of::<Dyn>() * (left.schema().columns().len() + right.schema().columns().len());
    for left_row in 0..left.len() {
        index.for_each_equal(&key(left, left_row, left_key)?, |right_row| {
            left_rows.push(left_row);
            right_rows.push(right_row);
        })?;
        afford(left_rows.len() * row_bytes)?;
    }
    let result = joined(left.schema(), right.schema(), Some(right_key));
    let kept = columns_of(right, &right_rows).filter(|&(_, at, _)| at != right_key);
    result.gather(columns_of(left, &left_rows).chain(kept));
    Ok(result)
}

/// The rows that have each key. Those whose keys share a hash form an ascending chain.
struct Index {
    keys: Vec<Dyn>,
    hasher: RandomState,
    first: HashMap<u64, usize>,
    next: Vec<Option<usize>>,
}

impl Index {
    fn new(keys: Vec<Dyn>) -> Result<Index, Raise> {
        let hasher = RandomState::default();
        let mut first = HashMap::with_capacity_and_hasher(keys.len(), RandomState::default());
        let mut next = vec![None; keys.len()];
        for (row, key) in keys.iter().enumerate().rev() {
            // NaN matches nothing, so a chain of them would be searched in vain.
            if !key.as_float().is_some_and(f64::is_nan) {
                next[row] = first.insert(hash(key, &hasher)?, row);
            }
        }
        Ok(Index { keys, hasher, first, next })
    }

    fn for_each_equal(&self, key: &Dyn, mut found: impl FnMut(usize)) -> Result<(), Raise> {
        let first = self.first.get(&hash(key, &self.hasher)?).copied();
        for row in std::iter::successors(first, |&row| self.next[row]) {
            heed()?;
            if equal(key, &self.keys[row])? {
                found(row);
            }
        }
        Ok(())
    }
}
