use proptest::prelude::*;
use xebec_bytecode::Type;
use xebec_heap::{Date, Dyn, Opaque, Path, View, live_objects, raw};

use crate::{for_all, leak_free};

#[test]
fn ints_and_dates_keep_every_bit() {
    for_all((any::<i64>(), 0..64), |(bits, shift)| {
        let value = bits >> shift;
        let (int, date) = (Dyn::int(value), Dyn::date(Date(value)));
        assert_eq!((int.as_int(), int.as_date(), int.as_float()), (Some(value), None, None));
        assert_eq!((date.as_date(), date.as_int()), (Some(Date(value)), None));
        assert!(matches!(int.view(), View::Int(seen) if seen == value));
        assert!(matches!(date.view(), View::Date(Date(seen)) if seen == value));
    });
}

#[test]
fn only_ints_beyond_48_bits_are_allocated() {
    for (value, cells) in [((1 << 47) - 1, 0), (-(1 << 47), 0), (1 << 47, 1), (-(1 << 47) - 1, 1)] {
        let before = live_objects();
        let _boxed = Dyn::int(value);
        assert_eq!(live_objects() - before, cells, "{value}");
    }
}

#[test]
fn no_float_is_taken_for_anything_else() {
    let special = [0, 1 << 63, 0xFFF0 << 48, 0xFFF8 << 48, 0xFFF9 << 48 | 7, u64::MAX];
    for_all(prop_oneof![any::<u64>(), prop::sample::select(special.to_vec())], |bits| {
        let float = f64::from_bits(bits);
        let expected = if float.is_nan() { raw::CANONICAL_NAN } else { bits };
        assert!(
            matches!(Dyn::float(float).view(), View::Float(seen) if seen.to_bits() == expected)
        );
    });
}

#[test]
fn a_register_takes_only_its_own_kind() {
    assert_eq!(Dyn::int(2).to_register(Type::FLOAT), Some(2f64.to_bits()));
    assert_eq!(Dyn::float(2.0).to_register(Type::INT), None);
    assert_eq!(Dyn::NULL.to_register(Type::STR), None);
    assert_eq!(Dyn::from("a").to_register(Type::array(Type::STR)), None);
}

#[test]
fn an_opaque_value_is_dropped_with_its_last_count() {
    leak_free(|| {
        let opaque = Opaque::new(Dyn::from("held inside")).clone();
        assert!(opaque.downcast::<Dyn>().is_some() && opaque.downcast::<i64>().is_none());
    });
}

#[test]
fn an_immortal_path_is_split_and_uncounted() {
    leak_free(|| {
        let before = live_objects();
        let word = raw::immortal_path(b"/a.bc[12].99999999999999999999999");
        assert_eq!(live_objects(), before);
        // SAFETY: the word is an immortal, which needs no count.
        let value = unsafe { Dyn::from_raw(word) };
        let pieces = Path::from_dyn(&value).unwrap().pieces();
        let indexes: Vec<_> = pieces.iter().map(|piece| piece.index).collect();
        assert_eq!(indexes, [None, None, Some(12), Some(usize::MAX)]);
        assert_eq!(pieces[1].key.as_bytes(), b"bc");
        // SAFETY: nothing else refers to the path.
        unsafe { raw::free_immortal(value.into_raw()) };
    });
}
