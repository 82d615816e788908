use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use serde_json::Value;
use xebec_heap::json::{self, MAX_DEPTH};
use xebec_heap::{Dyn, JsonArray, JsonObject, Str, View, collect_cycles, write_float};

use crate::{for_all, leak_free};

fn text(value: &Dyn) -> String {
    let mut out = Vec::new();
    json::write(value, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn to_serde(value: &Dyn) -> Value {
    match value.view() {
        View::Null => Value::Null,
        View::Bool(bool) => bool.into(),
        View::Int(int) => int.into(),
        View::Float(float) => float.into(),
        View::Str(text) => text.to_string().into(),
        View::JsonArray(array) => array.iter().map(|item| to_serde(&item)).collect(),
        View::JsonObject(object) => {
            let member =
                |(key, _): (Str, _)| (key.to_string(), to_serde(&object.get(&key).unwrap()));
            object.iter().map(member).collect()
        }
        other => panic!("{other:?} is not JSON"),
    }
}

fn documents(floats: impl Strategy<Value = f64> + 'static) -> impl Strategy<Value = Value> {
    let string = || {
        let character = prop_oneof![prop::char::range('\0', '~'), any::<char>()];
        vec(character, 0..20).prop_map(String::from_iter)
    };
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        (any::<i64>(), 0..64).prop_map(|(int, shift)| Value::from(int >> shift)),
        floats.prop_map(Value::from),
        string().prop_map(Value::from),
    ];
    leaf.prop_recursive(4, 40, 12, move |inner| {
        let key = prop_oneof![string(), (0..30).prop_map(|k| format!("key{k}"))];
        prop_oneof![
            vec(inner.clone(), 0..20).prop_map(Value::from),
            btree_map(key, inner, 0..12).prop_map(Value::from_iter),
        ]
    })
}

#[test]
fn parsing_agrees_with_serde_json() {
    let decimals =
        (any::<i32>(), 0..12).prop_map(|(int, scale)| f64::from(int) / 10f64.powi(scale));
    for_all(documents(prop_oneof![any::<f64>(), decimals]), |document| {
        for source in [format!("{document}"), format!("{document:#}")] {
            assert_eq!(to_serde(&json::parse(source.as_bytes()).unwrap()), document);
        }
    });
}

#[test]
fn printing_agrees_with_serde_json() {
    // The two spell a float alike if it has a fraction and needs no exponent.
    for_all(documents(any::<i32>().prop_map(|int| f64::from(int) + 0.125)), |document| {
        let source = document.to_string();
        assert_eq!(text(&json::parse(source.as_bytes()).unwrap()), source);
    });
}

#[test]
fn token_soup_is_accepted_as_serde_json_accepts_it() {
    // An opening brace comes with a key or its partner, which keeps relaxed arrays out.
    let tokens = vec![
        "[", "]", "{\"k\":", "{}", "}", ",", "\"k\":", " ", "\"", "\\", "\\u00e9", "\n", "0", "7",
        "-", ".", "e", "+", "true", "nul", "null",
    ];
    for_all(vec(vec(prop::sample::select(tokens), 0..6), 40), |sources| {
        for source in sources.iter().map(|tokens| tokens.concat()) {
            // A number too large for a float is an error there, and infinite here.
            let error = serde_json::from_str::<Value>(&source).err();
            if error.as_ref().is_some_and(|error| error.to_string().contains("out of range")) {
                continue;
            }
            let expected = error.is_none();
            assert_eq!(json::parse(source.as_bytes()).is_ok(), expected, "{source}");
        }
    });
}

#[test]
fn texts_are_normalised() {
    let cases: [(&[u8], &str); 9] = [
        (b"\xEF\xBB\xBF {1, 2}", "[1,2]"),
        (br#"{"a", {"b": {"c"}}, {{}}}"#, r#"["a",{"b":["c"]},[{}]]"#),
        (br#"{"b": 1, "a": [2], "b": 3, "a": 4}"#, r#"{"a":4,"b":3}"#),
        (b"[1.0, -0, -0.0, 1e21, 1E-7, 1e999]", "[1,0,-0,1000000000000000000000,0.0000001,null]"),
        (b"-9223372036854775808", "-9223372036854775808"),
        (b"9223372036854775808", "9223372036854776000"),
        (br#""\ud83d\ude00 \ud83d\u0041 \ude00""#, "\"😀 \u{FFFD}A \u{FFFD}\""),
        (br#""\/\b\u001F\u007f""#, "\"/\\b\\u001f\x7F\""),
        (b"\"a\xE2\x82b\"", "\"a\u{FFFD}\u{FFFD}b\""),
    ];
    for (source, expected) in cases {
        leak_free(|| assert_eq!(text(&json::parse(source).unwrap()), expected));
    }
}

#[test]
fn errors_name_the_cause_and_the_place() {
    let cases = [
        ("", "expected a value, found the end of the text at line 1, column 1"),
        ("[\"ż\",\n \"ż\" x]", "expected `,` or `]`, found `x` at line 2, column 6"),
        ("{\"a\" 1}", "expected `:`, `,` or `}`, found `1` at line 1, column 6"),
        ("{\"a\":1,}", "expected a key in double quotes, found `}` at line 1, column 8"),
        ("{\"a\":1,\"b\"}", "expected `:`, found `}` at line 1, column 11"),
        ("[1] 2", "expected nothing after the value, found `2` at line 1, column 5"),
        ("[01]", "a number can't have a leading zero at line 1, column 2"),
        ("[\"abc", "a string is never closed at line 1, column 2"),
        ("\"a\tb\"", "U+0009 must be escaped in a string at line 1, column 3"),
        ("\"\\u12\"", "expected a hexadecimal digit, found `\"` at line 1, column 6"),
    ];
    for (source, expected) in cases {
        leak_free(|| assert_eq!(json::parse(source.as_bytes()).unwrap_err().to_string(), expected));
    }
}

#[test]
fn parsing_has_a_depth_limit_and_printing_has_none() {
    leak_free(|| {
        let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
        let error = json::parse(nested(MAX_DEPTH + 1).as_bytes()).unwrap_err();
        assert_eq!((error.offset, error.cause.contains("10000")), (MAX_DEPTH, true));
        let deepest = json::parse(nested(MAX_DEPTH).as_bytes()).unwrap();
        let deeper = (0..100_000).fold(deepest, |inner, _| JsonArray::from_iter([inner]).into());
        assert_eq!(text(&deeper), nested(MAX_DEPTH + 100_000));
    });
}

#[test]
fn a_cycle_is_an_error_and_sharing_is_not() {
    leak_free(|| {
        let shared = JsonObject::new();
        let root = Dyn::from(JsonArray::from_iter([shared.clone().into(), shared.clone().into()]));
        shared.insert(&"up".into(), root.clone());
        let mut out = b"kept".to_vec();
        assert_eq!(
            (json::write(&root, &mut out), &*out),
            (Err(xebec_heap::Raise::cyclic()), &b"kept"[..])
        );
        shared.remove(&"up".into());
        assert_eq!(text(&root), "[{},{}]");
        collect_cycles();
    });
}

#[test]
fn later_keys_go_last_and_removed_ones_leave_no_trace() {
    leak_free(|| {
        let object: JsonObject = (0..10).map(|k| (k.to_string().into(), Dyn::int(k))).collect();
        ["0", "1", "5", "9"].map(Str::from).iter().for_each(|key| assert!(object.remove(key)));
        object.insert(&"0".into(), Dyn::NULL);
        object.insert(&"2".into(), true.into());
        assert_eq!(text(object.as_dyn()), r#"{"2":true,"3":3,"4":4,"6":6,"7":7,"8":8,"0":null}"#);
    });
}

#[test]
fn floats_read_back_and_have_no_exponent() {
    let written = |float| {
        let mut out = Vec::new();
        write_float(float, &mut out);
        String::from_utf8(out).unwrap()
    };
    assert_eq!([f64::NAN, f64::NEG_INFINITY, -0.0, 2.0].map(written), ["NaN", "-inf", "-0", "2"]);
    for_all(prop_oneof![any::<f64>(), -1e6..1e6], |float| {
        assert_eq!(written(float).parse(), Ok(float));
        assert_eq!(written(float).len(), float.to_string().len());
    });
}
