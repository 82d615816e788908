//! `inject`: JSON objects as new rows of a table.

use xebec_heap::{Dyn, JsonObject, Map, Path, Raise, Table, TableOrRow, View};

use super::{path, to_json};
use crate::table::{self, Draft};
use crate::text;

/// Appends a row for each object in `source`, or for `source` itself. False for a scalar.
pub(super) fn inject(source: &Dyn, mapping: &Map, target: &TableOrRow) -> Result<bool, Raise> {
    let table = target.table();
    let mapped = |(name, path): (Dyn, Dyn)| {
        let column = table::column(table, &text::of(&name)?)?;
        Ok((column, Path::new(text::of(&path)?.as_bytes()).into()))
    };
    let paths = mapping.iter().map(mapped).collect::<Result<Vec<_>, Raise>>()?;
    let source = to_json(source)?;
    let records: Vec<Dyn> = match source.view() {
        View::JsonArray(array) => {
            array.iter().filter(|item| JsonObject::from_dyn(item).is_some()).collect()
        }
        View::JsonObject(_) => vec![source.clone()],
        _ => return Ok(false),
    };
    // Every value is converted before the first row goes in.
    let drafts = records.iter().map(|record| draft(table, record, &paths));
    drafts.collect::<Result<Vec<_>, _>>()?.into_iter().for_each(Draft::append);
    Ok(true)
}

fn draft<'a>(table: &'a Table, record: &Dyn, paths: &[(usize, Dyn)]) -> Result<Draft<'a>, Raise> {
    let mut draft = Draft::new(table);
    for (column, path) in paths {
        if let Some(value) = path::find(record, path) {
            draft.give(*column, &value)?;
        }
    }
    draft.fill_defaults()?;
    Ok(draft)
}
