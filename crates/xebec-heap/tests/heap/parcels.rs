use std::thread;

use xebec_bytecode::{Column, ColumnRule, Type};
use xebec_heap::{
    Array, Dyn, Map, Opaque, Parcel, Row, Schema, Table, collect_cycles, json, live_objects,
};

use crate::leak_free;

/// Opens `parcel` on a new thread, which must be left with nothing.
fn on_another_thread(parcel: Parcel, check: impl FnOnce(Dyn) + Send + 'static) {
    let receive = move || {
        check(parcel.open());
        collect_cycles();
        live_objects()
    };
    assert_eq!(thread::spawn(receive).join().unwrap(), 0);
}

fn item(array: &Dyn, index: usize) -> Dyn {
    Array::from_dyn(array).unwrap().get(index).unwrap()
}

/// An array of itself and, twice, one string.
fn knot() -> Dyn {
    let text = Dyn::from("shared");
    let array = Array::of(Type::DYNAMIC, [text.clone(), text]);
    array.push(array.clone().into());
    array.into()
}

fn is_knot(value: &Dyn) -> bool {
    item(value, 0).is_same(&item(value, 1)) && item(value, 2).is_same(value)
}

#[test]
fn what_nothing_else_holds_is_moved_with_its_cycles() {
    leak_free(|| {
        let value = knot();
        let address = Array::from_dyn(&value).unwrap().address();
        on_another_thread(Parcel::new(value), move |moved| {
            assert!(is_knot(&moved));
            assert_eq!(Array::from_dyn(&moved).unwrap().address(), address);
        });
    });
}

#[test]
fn one_part_held_elsewhere_makes_it_a_copy() {
    leak_free(|| {
        let value = knot();
        let text = item(&value, 0);
        let address = text.as_str().unwrap().address();
        let parcel = Parcel::new(value);
        for parcel in [parcel.clone(), parcel] {
            on_another_thread(parcel, move |copy| {
                assert!(is_knot(&copy));
                assert_ne!(item(&copy, 0).as_str().unwrap().address(), address);
            });
        }
        collect_cycles();
    });
}

#[test]
fn a_clone_keeps_sharing_and_cycles_to_itself() {
    leak_free(|| {
        let value = knot();
        let clone = value.deep_clone();
        assert!(is_knot(&clone) && !clone.is_same(&value));
        drop((value, clone));
        collect_cycles();
    });
}

#[test]
fn every_kind_of_object_crosses_or_arrives_empty() {
    leak_free(|| {
        let map = Map::new(Type::map(Type::STR, Type::INT));
        (0..20).for_each(|n| map.insert(&format!("key{n}").into(), n.into()));
        let (name, rule) = ("name".into(), ColumnRule::Default);
        let column = Column { name, ty: Type::STR, rule, primary_key: false, unique: false };
        let table = Table::new(Schema::new([(column, Some("nobody".into()))]));
        table.push_row(["somebody".into()]);
        let document = json::parse(br#"{"a":[1,"two"]}"#).unwrap();
        let values =
            [map.into(), table.row(0).into(), document, i64::MAX.into(), Opaque::new(7).into()];
        on_another_thread(Parcel::new(Array::of(Type::DYNAMIC, values).into()), |copy| {
            let [map, row, document, wide, opaque] = std::array::from_fn(|at| item(&copy, at));
            assert_eq!(
                Map::from_dyn(&map).unwrap().get(&"key19".into()).unwrap().as_int(),
                Some(19)
            );
            let table = Row::from_dyn(&row).unwrap().table();
            assert_eq!(table.cell(0, 0).unwrap().as_str(), Some(&"somebody".into()));
            assert_eq!(table.schema().default(0).unwrap().as_str(), Some(&"nobody".into()));
            let mut text = Vec::new();
            assert!(json::write(&document, &mut text).is_ok() && text == br#"{"a":[1,"two"]}"#);
            assert_eq!(wide.as_int(), Some(i64::MAX));
            assert_eq!(Opaque::from_dyn(&opaque).unwrap().downcast::<i32>(), None);
        });
    });
}

#[test]
fn a_parcel_that_is_never_opened_is_freed() {
    leak_free(|| {
        drop(Parcel::new(knot()).into_dyn());
        collect_cycles();
    });
}
