//! Records in every operation that walks a value.

use xebec_bytecode::{Field, Nominal, Type, Variant};
use xebec_heap::{Array, Dyn, Parcel, Record, collect_cycles, live_objects};

use crate::convert::convert;
use crate::equal::equal;
use crate::json::to_json;
use crate::{default_of, order, text};

fn named(name: &str, is_enum: bool) -> Type {
    let has_to_str = name == "Custom";
    Type::nominal(Nominal { name: name.into(), is_enum, has_to_str, fingerprint: 0 })
}

fn variant(name: &str, fields: &[(&str, Type)]) -> (Box<str>, Vec<Field>) {
    (name.into(), fields.iter().map(|&(name, ty)| Field { name: name.into(), ty }).collect())
}

fn node_type() -> Type {
    let ty = named("Node", false);
    ty.define([variant("Node", &[("value", Type::INT), ("next", Type::option(ty))])]);
    ty
}

fn tree_type() -> Type {
    let ty = named("Tree", true);
    let fork = variant("Fork", &[("", ty), ("", ty)]);
    ty.define([fork, variant("Leaf", &[("", Type::FLOAT)]), variant("Empty", &[])]);
    ty
}

fn record<const N: usize>(ty: Type, tag: u16, values: [Dyn; N]) -> Dyn {
    Record::new(ty, tag, values).into()
}

fn list(len: i64) -> Dyn {
    let (node, link) = (node_type(), Type::option(node_type()));
    (0..len).fold(default_of(link), |next, value| {
        record(link, Variant::SOME, [record(node, 0, [value.into(), next])])
    })
}

fn shown(value: &Dyn) -> String {
    text::of(value).unwrap().to_string()
}

#[test]
fn each_kind_of_record_has_its_text_and_json() {
    let tree = tree_type();
    let fork = record(tree, 0, [record(tree, 1, [1.5.into()]), record(tree, 2, [])]);
    let cases = [
        (list(1), "Some(Node(value = 0, next = None))", r#"{"value":0,"next":null}"#),
        (fork, "Fork(Leaf(1.5), Empty)", r#"{"Fork":[{"Leaf":[1.5]},"Empty"]}"#),
        (
            record(Type::tuple([Type::INT, Type::STR]), 0, [1.into(), "a".into()]),
            "(1, a)",
            r#"[1,"a"]"#,
        ),
        (default_of(Type::result(Type::INT)), "Err()", r#"{"Err":[""]}"#),
        (default_of(Type::function([], Type::INT)), "Function", "null"),
        (default_of(Type::task(Type::INT)), "Task", "null"),
        (default_of(Type::channel(Type::INT)), "Channel", "null"),
    ];
    for (value, text, json) in cases {
        assert_eq!((&*shown(&value), &*shown(&to_json(&value).unwrap())), (text, json));
        assert_eq!(equal(&value, &value.deep_clone()), Ok(true), "{text}");
    }
}

#[test]
fn text_comes_in_parts_around_records_that_print_themselves() {
    let ty = named("Custom", false);
    ty.define([variant("Custom", &[])]);
    let custom = default_of(ty);
    let pair = record(Type::tuple([Type::INT, ty]), 0, [1.into(), custom.clone()]);
    let parts: Vec<Dyn> = text::parts(&pair).unwrap().iter().collect();
    assert_eq!(parts.iter().map(shown).collect::<Vec<_>>(), ["(1, ", "Custom()", ")"]);
    assert!(parts[1].is_same(&custom));
}

#[test]
fn a_long_list_needs_no_stack() {
    let (long, shorter) = (list(100_000), list(99_999));
    assert_eq!(equal(&long, &long.deep_clone()), Ok(true));
    assert_eq!(equal(&long, &Parcel::copy_of(&long).open()), Ok(true));
    assert_eq!(equal(&long, &shorter), Ok(false));
    assert!(shown(&long).ends_with("))") && shown(&to_json(&long).unwrap()).ends_with("}}"));
    drop((Parcel::new(long), shorter));
    assert_eq!(live_objects(), 0);
}

#[test]
fn a_cycle_through_an_option_is_a_fault() {
    let link =
        |node: &Record| record(Type::option(node.ty()), Variant::SOME, [node.clone().into()]);
    let ring = Dyn::from(Record::cyclic(node_type(), 0, |node| vec![1.into(), link(node)]));
    assert_eq!(text::of(&ring), Err(xebec_heap::Raise::cyclic()));
    assert_eq!(equal(&ring, &ring.deep_clone()), Err(xebec_heap::Raise::cyclic()));
    assert_eq!(to_json(&ring).err(), Some(xebec_heap::Raise::cyclic()));
    drop(ring);
    collect_cycles();
    assert_eq!(live_objects(), 0);
}

#[test]
fn a_default_avoids_containing_itself_if_it_can() {
    assert_eq!(shown(&default_of(tree_type())), "Leaf(0)");
    let ty = named("Endless", false);
    ty.define([variant("Endless", &[("tree", tree_type()), ("again", ty)])]);
    let endless = default_of(ty);
    assert!(Record::from_dyn(&endless).unwrap().get(1).unwrap().is_same(&endless));
}

#[test]
fn tuples_sort_and_convert_part_by_part() {
    let ty = Type::tuple([Type::INT, Type::STR]);
    let pair = |(int, text): (i64, &str)| record(ty, 0, [int.into(), text.into()]);
    let array = Array::of(ty, [(10, "a"), (9, "b"), (9, "a")].map(pair));
    array.sort(|a, b| order::sorting(ty, a, b)).unwrap();
    assert_eq!(shown(array.as_dyn()), "[(9, a),(9, b),(10, a)]");
    let wider = Type::tuple([Type::FLOAT, Type::STR]);
    assert_eq!(Record::from_dyn(&convert(&pair((1, "a")), wider).unwrap()).unwrap().ty(), wider);
    assert!(convert(&pair((1, "a")), node_type()).is_err());
}
