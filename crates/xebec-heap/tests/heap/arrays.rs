use proptest::collection::vec;
use proptest::prelude::*;
use xebec_bytecode::{Type, TypeKind};
use xebec_heap::{Array, Dyn};

use crate::{for_all, leak_free};

fn shown(items: impl IntoIterator<Item = Dyn>) -> Vec<String> {
    items.into_iter().map(|item| format!("{item:?}")).collect()
}

fn sample(element: Type, seed: i64) -> Dyn {
    match element.kind() {
        TypeKind::Bool => Dyn::bool(seed % 2 == 0),
        TypeKind::Str => seed.to_string().into(),
        _ => Dyn::int(seed),
    }
}

#[test]
fn arrays_behave_as_vectors() {
    let element = prop::sample::select(vec![Type::INT, Type::BOOL, Type::STR, Type::DYNAMIC]);
    let steps = vec((0..40, 0..24usize, any::<i64>()), 0..150);
    for_all((element, 0..20usize, steps), |(element, capacity, steps)| {
        let (array, mut model) = (Array::with_capacity(Type::array(element), capacity), Vec::new());
        for (action, at, seed) in steps {
            let value = sample(element, seed);
            match action {
                0 => {
                    array.clear();
                    model.clear();
                }
                1..3 => {
                    array.reverse();
                    model.reverse();
                }
                3..7 => assert_eq!(shown(array.pop()), shown(model.pop())),
                7..11 => {
                    let removed = (at < model.len()).then(|| model.remove(at));
                    assert_eq!(shown(array.remove(at)), shown(removed));
                }
                11..16 => {
                    let replaced = model.get_mut(at).map(|slot| *slot = value.clone());
                    assert_eq!(array.set(at, value), replaced.is_some());
                }
                16..24 => {
                    let inserted = (at <= model.len()).then(|| model.insert(at, value.clone()));
                    assert_eq!(array.insert(at, value), inserted.is_some());
                }
                _ => {
                    array.push(value.clone());
                    model.push(value);
                }
            }
        }
        assert_eq!(shown(array.slice(2..9).iter()), shown(model.iter().take(9).skip(2).cloned()));
        assert_eq!(shown(array.iter()), shown(model));
    });
}

#[test]
fn floats_sort_stably_with_nan_last() {
    leak_free(|| {
        let array = Array::of(Type::FLOAT, [-f64::NAN, 0.0, f64::INFINITY, -0.0, -1.0]);
        array.sort(|_, _| unreachable!("floats have their own order")).unwrap();
        let expected = [-1.0, 0.0, -0.0, f64::INFINITY, f64::NAN];
        assert_eq!(shown(array.iter()), shown(expected.map(Dyn::float)));
    });
}

#[test]
#[should_panic(expected = "was stored as `s`")]
fn an_element_of_another_type_is_refused() {
    Array::new(Type::array(Type::STR)).push(Dyn::int(1));
}
