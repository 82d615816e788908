//! Every kind of value crosses both ways, and one that doesn't fit is refused.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ffi::OsString;
use std::fmt::Debug;
use std::os::unix::ffi::OsStringExt;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use xebec::{Error, FromXcx, Json, ToXcx};

use crate::{HOT, in_each_tier};

/// Sends each value into the script, out to a host function, and all the way back.
fn round_trip<T>(ty: &str, values: &[T], printed: &str)
where
    T: ToXcx + FromXcx + PartialEq + Debug + 'static,
{
    in_each_tier(|tier| {
        let mut engine = tier.engine();
        engine.register("echo", |value: T| value).unwrap();
        let source = format!(
            "func relay({ty}: value -> {ty}) {{
                {ty}: last = value;
                for n in 1 to {HOT} do last = echo(last); end
                return last;
            }}
            func show(value) {{ >! value; }}"
        );
        let mut instance = tier.start(&engine, &source);
        for value in values.iter().cycle().take(values.len() * HOT as usize) {
            assert_eq!(&instance.call::<T>("relay", (value,)).unwrap(), value);
        }
        instance.call::<()>("show", (&values[0],)).unwrap();
        assert_eq!(tier.out.take().trim_end(), printed);
    });
}

#[test]
fn scalars() {
    round_trip("i", &[i64::MIN, i64::MAX, 0, -1], "-9223372036854775808");
    round_trip("i", &[u8::MAX, 0], "255");
    round_trip("f", &[0.1, f64::INFINITY, f64::MIN_POSITIVE], "0.1");
    round_trip("f", &[0.5_f32], "0.5");
    round_trip("b", &[true, false], "true");
    round_trip("s", &["żółw".to_owned(), String::new(), "a\0b".into()], "żółw");
}

#[test]
fn dates_round_down_to_a_millisecond() {
    in_each_tier(|tier| {
        let source = "func same(date: when -> date) { return when; }";
        let mut instance = tier.start(&tier.engine(), source);
        let mut same = |when: SystemTime| instance.call::<SystemTime>("same", (when,)).unwrap();
        let (epoch, micros) = (SystemTime::UNIX_EPOCH, Duration::from_micros);
        assert_eq!(same(epoch + micros(1500)), epoch + micros(1000));
        assert_eq!(same(epoch - micros(1500)), epoch - micros(2000));
    });
}

#[test]
fn collections() {
    round_trip("array:b", &[vec![true, false], vec![]], "[true,false]");
    round_trip("array:array:i", &[vec![vec![i64::MAX], vec![]]], "[[9223372036854775807],[]]");
    let lists = HashMap::from([("a".to_owned(), vec![1.5])]);
    round_trip("map:s<->array:f", &[lists, HashMap::new()], "a :: [1.5]");
    round_trip("map:i<->b", &[BTreeMap::from([(2, true), (1, false)])], "1 :: false, 2 :: true");
    round_trip("set:N", &[BTreeSet::from([3, -1])], "-1, 3");
    round_trip("set:S", &[HashSet::from(["x".to_owned()])], "x");
}

#[test]
fn options_and_tuples() {
    round_trip("option:i", &[Some(i64::MAX), Some(0), None], "Some(9223372036854775807)");
    round_trip("option:option:b", &[Some(None), Some(Some(false)), None], "Some(None)");
    round_trip("option:json", &[Some(Json(Value::Null)), None], "Some(null)");
    round_trip("(i, f)", &[(1, 2.5)], "(1, 2.5)");
    let nested = ((Some(2.5), "x".to_owned()), vec![(1, true)]);
    round_trip("((option:f, s), array:(i, b))", &[nested], "((Some(2.5), x), [(1, true)])");
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Dot,
    Named(Name),
    Line(i8, Option<char>),
    Circle { radius: f64, tags: Vec<String> },
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Name(String);

#[test]
fn serde_values_have_the_form_that_serde_json_gives_them() {
    type Mixed = (Vec<Shape>, BTreeMap<i8, ()>, BTreeMap<bool, u128>, BTreeMap<Name, f32>);
    let shapes = vec![
        Shape::Named(Name("n".into())),
        Shape::Line(-1, Some('é')),
        Shape::Line(1, None),
        Shape::Circle { radius: 0.5, tags: vec![] },
    ];
    let mixed: Mixed =
        (shapes, [(-3, ())].into(), [(true, 7)].into(), [(Name("k".into()), 1.5)].into());
    let text = serde_json::to_string(&mixed).unwrap();
    round_trip("json", &[Json(mixed)], &text);
}

#[test]
fn serde_values() {
    let circle = |radius| Json(Shape::Circle { radius, tags: vec!["\"\n".into()] });
    let shapes = [Json(Shape::Dot), circle(1.0), circle(0.1 + 0.2), circle(1e300), circle(5e-324)];
    round_trip("json", &shapes, "Dot");
    round_trip(
        "json",
        &[Json(json!({"a": [i64::MIN, null, {}, 2.0]}))],
        r#"{"a":[-9223372036854775808,null,{},2]}"#,
    );
}

#[test]
fn results_and_open_maps() {
    in_each_tier(|tier| {
        let source = "
            func share(i: parts -> result:i) { return catch 100 / parts; }
            func same(map: any -> map) { return any; }";
        let mut instance = tier.start(&tier.engine(), source);
        let mut share = |parts| instance.call::<Result<i64, String>>("share", (parts,)).unwrap();
        assert_eq!((share(4), share(0)), (Ok(25), Err("R101: division by zero".into())));

        let floats = BTreeMap::from([(1, [0.5])]);
        assert_unfit(instance.call::<BTreeMap<i32, Vec<i64>>>("same", (floats,)), "`array:i`");
        let map = BTreeMap::from([(1, (2, 3))]);
        assert_eq!(instance.call::<BTreeMap<i32, (i32, i32)>>("same", (&map,)).unwrap(), map);
        assert_unfit(instance.call::<BTreeMap<i32, Option<i32>>>("same", (&map,)), "`option:i`");
    });
}

#[track_caller]
fn assert_unfit<T: Debug>(outcome: Result<T, Error>, part: &str) {
    let error = outcome.unwrap_err();
    assert!(error.code() == Some(351) && error.message().ends_with(part), "{error}");
}

#[test]
fn a_value_that_does_not_fit_is_a_fault() {
    in_each_tier(|tier| {
        let mut engine = tier.engine();
        engine.register("byte", |_: Vec<String>, byte: u8| byte).unwrap();
        let source = r#"
            func pair(s: text, i: n -> (s, i)) { return (text + "!", n); }
            func narrow(i: n -> s) { return s(catch byte(["a" + s(n)], n)); }
            func same(json: value -> json) { return value; }
            func ring(-> json) { json: list <<< [] >>>; list.push(list); return list; }
            func nest(i: depth -> json) {
                json: inner <<< [] >>>;
                for n in 1 to depth do json: outer <<< [] >>>; outer.push(inner); inner = outer; end
                return inner;
            }"#;
        let mut instance = tier.start(&engine, source);
        assert_unfit(instance.call::<()>("pair", ("text", u64::MAX)), "out of range for `i64`");
        assert_unfit(
            instance.call::<(String, u8)>("pair", ("text", 256)),
            "256 is out of range for `u8`",
        );
        let caught = instance.call::<String>("narrow", (-1,)).unwrap();
        assert!(caught.contains("R351: -1 is out of range for `u8`"), "{caught}");

        let keyed_by_pairs = Json(BTreeMap::from([((1, 2), 3)]));
        assert_unfit(
            instance.call::<()>("same", (keyed_by_pairs,)),
            "a key is not a string, an int or a bool",
        );
        assert_unfit(instance.call::<Json<Shape>>("same", (Json("Box"),)), "`Line`, `Circle`");
        assert_unfit(instance.call::<Json<Value>>("ring", ()), "contains itself");
        assert_unfit(instance.call::<()>("same", (Json([u64::MAX]),)), "out of range for an int");
        assert_unfit(
            instance.call::<Json<(u8,)>>("same", (Json([1, 2]),)),
            "1 element in sequence",
        );
        assert_unfit(
            instance.call::<Json<Value>>("nest", (100_000,)),
            "more than 128 deep, or contains itself",
        );
    });
}

#[test]
fn a_string_that_is_not_utf8_is_refused_rather_than_changed() {
    in_each_tier(|tier| {
        let script = tier.compile("s: raw = env.args()[0]; >! raw; func get(-> s) { return raw; }");
        let args = vec![OsString::from_vec(vec![0xff])];
        let mut instance = script.instantiate(args, tier.streams()).unwrap();
        instance.run().unwrap();
        assert_unfit(instance.call::<String>("get", ()), "UTF-8");
        assert_eq!(tier.out.take_bytes(), b"\xff\n");
    });
}
