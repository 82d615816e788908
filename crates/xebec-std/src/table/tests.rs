use xebec_bytecode::Column;

use super::*;
use crate::text;

fn table(columns: &[(&str, Type, ColumnRule)], defaults: &[Dyn]) -> TableOrRow {
    let column = |&(name, ty, rule): &(&str, Type, ColumnRule)| Column {
        name: name.into(),
        ty,
        rule,
        primary_key: false,
        unique: false,
    };
    new_table(Type::table(columns.iter().map(column).collect::<Vec<_>>()), defaults).unwrap().into()
}

fn keyed_by(key: Type, keys: impl IntoIterator<Item: Into<Dyn>>) -> TableOrRow {
    let table =
        table(&[("id", Type::INT, ColumnRule::Auto), ("key", key, ColumnRule::Required)], &[]);
    keys.into_iter().for_each(|key| assert_eq!(draft::insert(&table, 1, &[key.into()]), Ok(true)));
    table
}

fn json_text(table: &Table) -> String {
    text::of(to_json(table).unwrap().as_dyn()).unwrap().to_string()
}

#[test]
fn values_that_do_not_fit_change_nothing() {
    let table = keyed_by(Type::INT, [5]);
    let misfits: [(i64, &[Dyn], u16); 6] = [
        (0, &[], 313),
        (2, &[1.into(), 2.into()], 313),
        (1, &[1.into(), "key".into(), 2.into()], 313),
        (1, &[1.into(), "id".into(), 2.into()], 313),
        (1, &[1.into(), "other".into(), 2.into()], 313),
        (1, &["text".into()], 310),
    ];
    for (positional, values, expected) in misfits {
        let outcome = draft::insert(&table, positional, values);
        assert!(
            matches!(outcome, Err(Raise::Fault { code, .. }) if code == expected),
            "{values:?}"
        );
    }
    assert_eq!(json_text(table.table()), r#"[{"id":1,"key":5}]"#);
}

#[test]
fn rows_do_not_share_a_default_container() {
    let table = table(&[("tags", Type::JSON, ColumnRule::Default)], &[JsonArray::new().into()]);
    draft::insert(&table, 0, &[]).unwrap();
    JsonArray::from_dyn(&table.table().cell(0, 0).unwrap()).unwrap().push(1.into());
    draft::insert(&table, 0, &[]).unwrap();
    assert_eq!(json_text(table.table()), r#"[{"tags":[1]},{"tags":[]}]"#);
}

#[test]
fn a_join_matches_numbers_by_value_and_keeps_row_order() {
    let ints = keyed_by(Type::INT, [2, 0, 3]);
    let floats = keyed_by(Type::FLOAT, [-0.0, 2.0, f64::NAN, 3.5, 2.0]);
    let joined = join::on_keys(&ints, &floats, &"key".into(), &"key".into()).unwrap();
    let expected =
        r#"[{"id":1,"key":2,"b_id":2},{"id":1,"key":2,"b_id":5},{"id":2,"key":0,"b_id":1}]"#;
    assert_eq!(json_text(&joined), expected);
}

#[test]
fn a_grid_is_padded_in_code_points() {
    let mut out = Vec::new();
    write_grid(keyed_by(Type::STR, ["żółć", "a"]).table(), &mut out).unwrap();
    assert_eq!(String::from_utf8(out).unwrap(), "id | key \n---+-----\n1  | żółć\n2  | a   \n");
}
