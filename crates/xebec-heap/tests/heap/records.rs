use xebec_bytecode::{Type, Variant};
use xebec_heap::{Array, Dyn, Parcel, Record, collect_cycles, raw};

use crate::leak_free;

#[test]
fn options_are_records_outside_a_container_and_words_inside() {
    leak_free(|| {
        for (payload, value) in [(Type::INT, i64::MAX.into()), (Type::JSON, Dyn::NULL)] {
            let ty = Type::option(payload);
            let some = Record::new(ty, Variant::SOME, [Dyn::clone(&value)]);
            let array = Array::of(ty, [Record::new(ty, Variant::NONE, []), some]);
            // SAFETY: this is an array.
            assert_eq!(unsafe { raw::array_get(array.address() as u64, 0) }, Some(raw::NULL));
            let read = |at| Record::from_dyn(&array.get(at).unwrap()).unwrap().clone();
            assert_eq!((read(0).tag(), read(1).tag()), (Variant::NONE, Variant::SOME));
            assert_eq!(read(1).get(0).unwrap().as_int(), value.as_int());
        }
    });
}

#[test]
fn a_chain_of_records_and_arrays_is_freed_without_recursion() {
    leak_free(|| {
        let cell = Type::cell(Type::DYNAMIC);
        let link = |inner, depth: u32| match depth % 3 {
            0 => Array::of(Type::DYNAMIC, [inner]).into(),
            _ => Record::new(cell, 0, [inner]).into(),
        };
        drop((0..300_000).fold(Dyn::from("end"), link));
    });
}

#[test]
fn a_cycle_through_a_closure_is_freed_and_an_immortal_in_it_is_left_alone() {
    leak_free(|| {
        let function = Type::function([], Type::VOID);
        let cell = Type::cell(function);
        // SAFETY: the one field is no object.
        let constant =
            unsafe { raw::immortal_record(&Type::closure(function, []).variants()[0], &[0]) };
        // SAFETY: an immortal needs no count, and is freed only at the end.
        let immortal = || unsafe { Dyn::from_raw(constant) };
        Record::cyclic(cell, 0, |itself| {
            let captures = [Dyn::NULL, itself.clone().into(), immortal()];
            vec![Record::new(Type::closure(function, [cell, function]), 0, captures).into()]
        });
        collect_cycles();
        assert!(Parcel::copy_of(&immortal()).open().is_same(&immortal()));
        // SAFETY: nothing refers to it any more.
        unsafe { raw::free_immortal(constant) };
    });
}
