use proptest::collection::vec;
use proptest::prelude::*;
use xebec_bytecode::Type;
use xebec_heap::{Dyn, Set, Str, live_objects, raw};

use crate::{for_all, leak_free};

/// ASCII, whole sequences, and fragments that may or may not join into one.
fn bytes(max_pieces: usize) -> impl Strategy<Value = Vec<u8>> {
    let pieces: Vec<&[u8]> = vec![
        b"a",
        b"\0",
        b"plain text",
        "ż".as_bytes(),
        "€".as_bytes(),
        "😀".as_bytes(),
        b"\xF0",
        b"\x9F",
        b"\x80",
        b"\xE2",
        b"\xC5",
        b"\xED\xA0",
        b"\xE0",
        b"\xF4\x90",
        b"\xFF",
    ];
    vec(prop::sample::select(pieces), 0..max_pieces).prop_map(|pieces| pieces.concat())
}

fn naive_code_points(bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut points = Vec::new();
    for chunk in bytes.utf8_chunks() {
        points.extend(chunk.valid().chars().map(|c| c.to_string().into_bytes()));
        points.extend(chunk.invalid().iter().map(|&byte| vec![byte]));
    }
    points
}

fn word(text: &Str) -> u64 {
    text.address() as u64
}

/// # Safety
///
/// `word` is a string, whose count is taken.
unsafe fn adopt(word: u64) -> Str {
    // SAFETY: as the caller says.
    unsafe { Dyn::from_raw(word) }.as_str().unwrap().clone()
}

#[test]
fn length_and_slices_follow_a_growing_string() {
    for_all(vec((bytes(5), -1..70i64, -1..24i64), 1..40), |steps| {
        let (mut text, mut model) = (Str::default(), Vec::new());
        for (suffix, from, len) in steps {
            text.push(&suffix);
            model.extend(suffix);
            let points = naive_code_points(&model);
            assert_eq!((text.as_bytes(), text.is_ascii()), (&*model, model.is_ascii()));
            assert_eq!(text.char_count(), points.len());
            for from in [from, points.len() as i64 - len] {
                let expected = points.get(from as usize..(from + len) as usize);
                let expected = expected.map(|points| Str::from(points.concat()));
                assert_eq!(text.slice(from, from + len), expected);
            }
        }
    });
}

#[test]
fn equality_and_order_go_by_bytes() {
    for_all((bytes(4), bytes(3), bytes(3)), |(prefix, a, b)| {
        let (a, b) = ([&*prefix, &a].concat(), [&*prefix, &b].concat());
        assert_eq!(Str::new(&a).cmp(&Str::new(&b)), a.cmp(&b));
        assert_eq!(Str::new(&a) == Str::new(&b), a == b);
    });
}

#[test]
fn concat_and_append_join_strings_and_ints() {
    let int = prop_oneof![Just(i64::MIN), -11..11i64, any::<i64>()];
    for_all((bytes(6), int, bytes(6)), |(a, int, b)| {
        let joined = [&a, int.to_string().as_bytes(), &b].concat();
        let (a, b) = (Str::from(a), Str::from(b));
        // SAFETY: the masks mark the ints, and the append takes the only count.
        let (once, thrice) = unsafe {
            let parts = [word(&a), int as u64, word(&b)];
            let text = raw::str_concat(&parts, 0b010).unwrap();
            (
                adopt(raw::str_concat(&parts, 0b010).unwrap()),
                adopt(raw::str_append(text, &[text, text], 0).unwrap()),
            )
        };
        assert_eq!(once.is_ascii(), joined.is_ascii());
        assert_eq!(thrice, Str::from(joined.repeat(3)));
        assert_eq!(once, Str::from(joined));
    });
}

#[test]
fn append_leaves_a_shared_string_alone_and_forgets_the_hash() {
    leak_free(|| {
        let set = Set::new(Type::set(Type::STR));
        (0..20).for_each(|k| assert!(set.add(&format!("key{k}").into())));
        let mut text = Str::from("key");
        assert!(!set.contains(text.as_dyn()));
        text.push(b"1");
        assert!(set.contains(text.as_dyn()));
        let shared = text.clone();
        text.push(b"2");
        assert_eq!((shared.as_bytes(), text.as_bytes()), (&b"key1"[..], &b"key12"[..]));
    });
}

#[test]
fn slicing_one_ascii_character_allocates_nothing() {
    let text = Str::from("żuk");
    let before = live_objects();
    let slices = [text.slice(1, 2).unwrap(), text.slice(3, 3).unwrap()];
    assert_eq!(live_objects(), before);
    assert_eq!(word(&slices[0]), raw::ascii_table() + u64::from(b'u') * raw::ASCII_STRIDE as u64);
}

#[test]
fn threads_share_an_immortal() {
    let word = raw::immortal_str("ż€".repeat(50).as_bytes());
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                leak_free(|| {
                    // SAFETY: an immortal needs no count.
                    let mut text = unsafe { adopt(word) };
                    assert_eq!(text.slice(99, 100), Some("€".into()));
                    text.push(b"!");
                    assert_eq!(text.char_count(), 101);
                });
            });
        }
    });
    // SAFETY: the threads have ended.
    unsafe {
        assert_eq!(raw::str_len(word), 100);
        raw::free_immortal(word);
    }
}
