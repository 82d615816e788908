//! Any bytes are JSON or an error within them. What is written reads back alike, and nothing leaks.

#![no_main]

use xebec_heap::{Dyn, json, live_objects};

fn written(value: &Dyn) -> Vec<u8> {
    let mut text = Vec::new();
    assert!(json::write(value, &mut text).is_ok(), "parsed JSON has no cycle");
    text
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let before = live_objects();
    match json::parse(bytes) {
        Ok(value) => {
            let text = written(&value);
            let again = json::parse(&text).unwrap_or_else(|error| panic!("{}", error.cause));
            // Bytes that are not UTF-8 are written as U+FFFD, which can make two keys one.
            assert!(str::from_utf8(bytes).is_err() || written(&again) == text);
        }
        Err(error) => assert!(error.offset <= bytes.len()),
    }
    assert_eq!(live_objects(), before);
});
