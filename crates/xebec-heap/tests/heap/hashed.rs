use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use xebec_bytecode::{Type, TypeKind};
use xebec_heap::{Dyn, Map, Set};

use crate::{for_all, leak_free};

/// A key type, and actions on keys from a range that is sometimes small enough to need no index.
fn scripts() -> impl Strategy<Value = (Type, Vec<(u32, i64)>)> {
    let key = prop::sample::select(vec![Type::INT, Type::FLOAT, Type::STR]);
    (key, (1..50i64).prop_flat_map(|keys| vec((0..200u32, -keys..keys), 0..400)))
}

/// Keys that ascend with `number`. The strings lie on both sides of two words in length.
fn key(ty: Type, number: i64) -> Dyn {
    match ty.kind() {
        TypeKind::Int => Dyn::int(number << 50),
        TypeKind::Float => Dyn::float(number as f64 / 4.0),
        _ => format!("{:03}{}", number + 100, "x".repeat(number.unsigned_abs() as usize)).into(),
    }
}

#[test]
fn maps_behave_as_ordered_lists() {
    for_all(scripts(), |(ty, steps)| {
        let (map, mut model) = (Map::new(Type::map(ty, Type::STR)), Vec::<(i64, Dyn)>::new());
        for (step, (action, number)) in steps.into_iter().enumerate() {
            let (key, value) = (key(ty, number), Dyn::from(format!("value {step}")));
            let at = model.iter().position(|entry| entry.0 == number);
            match action {
                0 => {
                    map.clear();
                    model.clear();
                }
                1..20 => assert_eq!(map.contains(&key), at.is_some()),
                20..40 => {
                    let expected = at.map(|at| &model[at].1);
                    assert_eq!(format!("{:?}", map.get(&key)), format!("{expected:?}"));
                }
                40..110 => assert_eq!(map.remove(&key), at.map(|at| model.remove(at)).is_some()),
                _ => {
                    map.insert(&key, value.clone());
                    match at {
                        Some(at) => model[at].1 = value,
                        None => model.push((number, value)),
                    }
                }
            }
            assert_eq!(map.len(), model.len());
        }
        let expected: Vec<_> = model.into_iter().map(|(k, value)| (key(ty, k), value)).collect();
        assert_eq!(format!("{:?}", map.iter().collect::<Vec<_>>()), format!("{expected:?}"));
    });
}

#[test]
fn sets_behave_as_sorted_trees() {
    for_all(scripts(), |(ty, steps)| {
        let (set, mut model) = (Set::new(Type::set(ty)), BTreeSet::new());
        for (action, number) in steps {
            match action {
                0 => {
                    set.clear();
                    model.clear();
                }
                1..10 => {
                    let expected: Vec<_> = model.iter().map(|&k| key(ty, k)).collect();
                    let seen: Vec<_> = set.values().iter().collect();
                    assert_eq!(format!("{seen:?}"), format!("{expected:?}"));
                }
                10..40 => assert_eq!(set.contains(&key(ty, number)), model.contains(&number)),
                40..110 => assert_eq!(set.remove(&key(ty, number)), model.remove(&number)),
                _ => assert_eq!(set.add(&key(ty, number)), model.insert(number)),
            }
            assert_eq!(set.len(), model.len());
        }
    });
}

#[test]
fn both_zeros_are_one_key_and_so_is_nan() {
    leak_free(|| {
        let set = Set::new(Type::set(Type::FLOAT));
        (1..20).for_each(|k| assert!(set.add(&Dyn::int(k))));
        let added = [f64::NAN, 0.0, -0.0, -f64::NAN].map(|float| set.add(&float.into()));
        assert_eq!(added, [true, true, false, false]);
        assert!(set.nth(20).unwrap().as_float().unwrap().is_nan());
        assert!(!set.contains(&"0".into()));
    });
}
