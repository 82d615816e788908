//! `pax.lock`: what was installed, and where.
//!
//! Its bytes don't depend on the order of installing. Entries and fields that are not ours keep
//! their text, so that no number is rounded.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;
use serde_json::value::RawValue;

use crate::error::Result;
use crate::text;

pub const LOCK_FILE: &str = "pax.lock";

/// The members of a JSON object, each as JSON text.
type Members = BTreeMap<String, String>;

#[derive(Default)]
pub struct Lock(Members);

impl Lock {
    pub fn read(directory: &Path) -> Result<Lock> {
        let parse = |text: String, _| match text.trim() {
            "" => Ok(Members::new()),
            _ => text::json(&text, members),
        };
        Ok(Lock(text::read(&directory.join(LOCK_FILE), parse)?.unwrap_or_default()))
    }

    pub fn record(&mut self, name: &str, written: &str, place: &str) {
        let entry = self.0.entry(name.to_owned()).or_default();
        let mut others = members(entry).unwrap_or_default();
        let ours = [("version", written), ("file", place)].map(|(key, value)| {
            others.remove(key);
            (key.to_owned(), Value::from(value).to_string())
        });
        *entry = object(ours.into_iter().chain(others));
    }

    /// Says whether there was such an entry.
    pub fn remove(&mut self, name: &str) -> bool {
        self.0.remove(name).is_some()
    }

    pub fn into_bytes(self) -> Vec<u8> {
        (object(self.0) + "\n").into_bytes()
    }
}

fn members(object: &str) -> serde_json::Result<Members> {
    let raw: BTreeMap<String, &RawValue> = serde_json::from_str(object)?;
    Ok(raw.into_iter().map(|(key, value)| (key, value.get().to_owned())).collect())
}

fn object(members: impl IntoIterator<Item = (String, String)>) -> String {
    let members = members.into_iter().map(|(key, value)| format!("{}:{value}", Value::from(key)));
    format!("{{{}}}", members.collect::<Vec<_>>().join(","))
}
