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
            assert_eq!(written(&again), text);
        }
        Err(error) => assert!(error.offset <= bytes.len()),
    }
    assert_eq!(live_objects(), before);
});
