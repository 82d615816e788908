//! Guesses the name that a misspelt one was meant to be.

use xebec_syntax::Diagnostic;

use crate::checker::Checker;

/// A guess reads every candidate, so only this many diagnostics get one.
const MAX_GUESSES: usize = 100;

/// Longer names aren't compared: the cost is the product of the lengths.
const MAX_LENGTH: usize = 64;

impl Checker<'_> {
    /// Adds the closest of `candidates` to `error` as a hint, if any is close to `name`.
    pub fn suggest<'n>(
        &self,
        error: Diagnostic,
        name: &str,
        candidates: impl Iterator<Item = &'n str>,
    ) -> Diagnostic {
        match self.guess(name, candidates) {
            Some(guess) => error.hint(format!("did you mean `{guess}`?")),
            None => error,
        }
    }

    pub fn guess<'n>(
        &self,
        name: &str,
        candidates: impl Iterator<Item = &'n str>,
    ) -> Option<&'n str> {
        let is_affordable = self.diagnostics.len() < MAX_GUESSES && name.len() <= MAX_LENGTH;
        is_affordable.then(|| closest(name, candidates))?
    }
}

/// The candidate most like `name`. Allows one edit in three characters; a change of case is free.
pub fn closest<'n>(name: &str, candidates: impl Iterator<Item = &'n str>) -> Option<&'n str> {
    let lower = name.to_lowercase();
    let allowed = name.chars().count() / 3;
    candidates
        .filter(|&other| other != name && other.len().abs_diff(name.len()) <= allowed)
        .map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, other)| other)
}

/// `1 value`, `2 values`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
