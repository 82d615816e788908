use proptest::collection::vec;
use xebec_bytecode::{Column, ColumnRule, Type};
use xebec_heap::{Dyn, Schema, Table, TableOrRow};

use crate::{for_all, leak_free};

fn pets() -> Table {
    let column = |name: &str, ty, rule| Column {
        name: name.into(),
        ty,
        rule,
        primary_key: false,
        unique: false,
    };
    Table::new(Schema::new([
        (column("id", Type::INT, ColumnRule::Auto), None),
        (column("name", Type::STR, ColumnRule::Default), Some("stray".into())),
    ]))
}

#[test]
fn the_next_auto_value_follows_the_largest() {
    for_all(vec((0..40, 0..8usize, -5..30i64), 0..80), |steps| {
        let table = pets();
        for (action, row, id) in steps {
            match action {
                0 => table.clear(),
                1..4 => assert_eq!(table.set_cell(row, 0, id.into()), row < table.len()),
                4..16 => assert_eq!(row < table.len(), table.remove_row(row)),
                16..22 => table.push_row([id.into(), "copied".into()]),
                _ => table.push_row([table.next_auto(0).into(), "numbered".into()]),
            }
            let largest = (0..table.len()).filter_map(|row| table.cell(row, 0)?.as_int()).max();
            assert_eq!(table.next_auto(0), largest.map_or(1, |id| id + 1));
        }
    });
}

#[test]
fn a_row_is_a_live_view_that_keeps_its_table() {
    leak_free(|| {
        let row = TableOrRow::from(pets().row(0));
        let table = row.table();
        let name = || table.cell(row.as_row()?.index(), table.schema().position(b"name")?);
        table.push_row([Dyn::int(1), "Rex".into()]);
        table.push_row([Dyn::int(2), table.schema().default(1).unwrap().clone()]);
        table.remove_row(0);
        assert_eq!(name().unwrap().as_str(), Some(&"stray".into()));
        table.remove_row(0);
        assert!(name().is_none());
    });
}
