//! Rules that hold across the whole table of built-ins.

use std::collections::HashSet;

use xebec_bytecode::{Effects, Form, Helper, Library, Owner, Shape, Signature};
use xebec_std::{Standard, builtins};

fn signatures() -> impl Iterator<Item = &'static Signature> {
    builtins().map(|(id, _)| Standard.signature(id))
}

#[test]
fn each_helper_has_exactly_one_row() {
    for &helper in Helper::ALL {
        let rows = signatures().filter(|row| row.owner == Owner::Runtime(helper));
        let is_built = cfg!(feature = "http") || !matches!(helper, Helper::Serve | Helper::Request);
        assert_eq!(rows.count(), usize::from(is_built), "{helper:?}");
    }
}

#[test]
fn no_two_rows_answer_the_same_call() {
    let mut calls = HashSet::new();
    for row in signatures() {
        for name in row.names {
            assert!(calls.insert((row.owner, name, row.params.len())), "{:?} {name}", row.owner);
        }
    }
}

#[test]
fn every_row_has_a_doc_line() {
    for row in signatures() {
        assert!(row.doc.ends_with('.') && !row.doc.contains('\n'), "{row:?}");
    }
}

#[test]
fn a_row_lacks_a_function_only_if_it_is_compiled_to_other_code() {
    for (_, row) in builtins() {
        let is_expanded = row.signature.form == Form::Expanded;
        match row.native {
            Some(_) => assert!(!is_expanded, "{row:?}"),
            None => assert!(is_expanded || row.signature.intrinsic.is_some(), "{row:?}"),
        }
    }
}

#[test]
fn a_row_that_gives_an_array_is_never_merged_with_another_call() {
    for row in signatures().filter(|row| matches!(row.result, Shape::Array(_))) {
        assert!(row.effects.intersects(Effects::FRESH | Effects::IO), "{row:?}");
    }
}

#[test]
fn json_errors_give_the_byte_at_fault() {
    assert_eq!(Standard.json_error(r#" {"a": {1, 2}} "#), None);
    assert_eq!(Standard.json_error(r#"{"ż": count}"#).map(|(at, _)| at), Some(7));
}
