//! Any bytes are JSON or an error within them. What is written reads back alike, and nothing leaks.

#![no_main]

use xebec_heap::{Dyn, json, live_objects};

fn written(value: &Dyn) -> Vec<u8> {
    let mut text = Vec::new();
    assert!(json::write(value, &mut text).is_ok(), "parsed JSON has no cycle");
    text
}

fn rewritten(text: &[u8]) -> Vec<u8> {
    written(&json::parse(text).unwrap_or_else(|error| panic!("{}", error.cause)))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let before = live_objects();
    match json::parse(bytes) {
        Ok(value) => {
            let again = rewritten(&written(&value));
            // `-0` reads back as the int 0, and mending bytes that are not UTF-8 can merge keys.
            let is_exact = str::from_utf8(bytes).is_ok() && !bytes.contains(&b'-');
            assert!(!is_exact || again == written(&value));
            assert!(rewritten(&again) == again);
        }
        Err(error) => assert!(error.offset <= bytes.len()),
    }
    assert_eq!(live_objects(), before);
});
