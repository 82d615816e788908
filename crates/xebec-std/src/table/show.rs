//! What `show` prints for a table or a row, up to its final line end.

use xebec_heap::{Raise, Row, Str, Table, afford, heed};

use super::{check_row, column_names};
use crate::text;

pub(crate) fn write_grid(table: &Table, out: &mut Vec<u8>) -> Result<(), Raise> {
    let header: Vec<Str> = column_names(table).map(Str::from).collect();
    let text_of = |cell| heed().and_then(|()| text::of(&cell));
    let texts = |row| table.cells(row).map(text_of).collect();
    let body: Vec<Vec<Str>> = (0..table.len()).map(texts).collect::<Result<_, _>>()?;
    let width = |at: usize| {
        body.iter().map(|line| line[at].char_count()).fold(header[at].char_count(), usize::max)
    };
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    afford(widths.iter().sum::<usize>().saturating_mul(body.len()))?;

    write_line(&header, &widths, out);
    let rule: Vec<String> = widths.iter().map(|&width| "-".repeat(width)).collect();
    out.extend_from_slice(rule.join("-+-").as_bytes());
    out.push(b'\n');
    body.iter().for_each(|line| write_line(line, &widths, out));
    Ok(())
}

fn write_line(cells: &[Str], widths: &[usize], out: &mut Vec<u8>) {
    for (at, (cell, width)) in cells.iter().zip(widths).enumerate() {
        if at > 0 {
            out.extend_from_slice(b" | ");
        }
        out.extend_from_slice(cell.as_bytes());
        out.resize(out.len() + width - cell.char_count(), b' ');
    }
    out.push(b'\n');
}

pub(crate) fn write_row(row: &Row, out: &mut Vec<u8>) -> Result<(), Raise> {
    check_row(row.table(), row.index())?;
    for (name, cell) in column_names(row.table()).zip(row.table().cells(row.index())) {
        out.extend_from_slice(name.as_bytes());
        out.extend_from_slice(b": ");
        text::write(&cell, out)?;
        out.extend_from_slice(b", ");
    }
    Ok(())
}
