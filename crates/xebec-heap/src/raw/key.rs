//! How each kind of key is hashed, compared and ordered.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash};
use std::sync::LazyLock;

use foldhash::fast::RandomState;
use xebec_bytecode::{Repr, Type};

use super::string::{str_compare, str_eq, str_hash};
use super::word::CANONICAL_NAN;

/// One seed for the process, since an immortal string carries its hash from thread to thread.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

#[inline(always)]
pub(crate) fn hash_of(value: impl Hash) -> u64 {
    HASHER.hash_one(value)
}

/// Which [`Key`] a map or set uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyKind {
    Word,
    Float,
    Str,
}

impl KeyKind {
    /// The kind of keys of type `key`.
    #[inline]
    pub fn of(key: Type) -> KeyKind {
        match key.repr() {
            Repr::Float => KeyKind::Float,
            _ if key == Type::STR => KeyKind::Str,
            _ => KeyKind::Word,
        }
    }
}

/// A [`KeyKind`] as a type, to specialise the operations on maps and sets.
pub trait Key {
    const KIND: KeyKind;
    unsafe fn hash(key: u64) -> u64;
    unsafe fn equal(a: u64, b: u64) -> bool;
    unsafe fn compare(a: u64, b: u64) -> Ordering;
}

/// Ints, bools and dates.
pub struct WordKey;

/// Floats: the two zeros are one key, and so are all NaNs, which sort last.
pub struct FloatKey;

pub struct StrKey;

impl Key for WordKey {
    const KIND: KeyKind = KeyKind::Word;

    #[inline(always)]
    unsafe fn hash(key: u64) -> u64 {
        hash_of(key)
    }

    #[inline(always)]
    unsafe fn equal(a: u64, b: u64) -> bool {
        a == b
    }

    #[inline(always)]
    unsafe fn compare(a: u64, b: u64) -> Ordering {
        (a as i64).cmp(&(b as i64))
    }
}

#[inline(always)]
fn normalise(bits: u64) -> u64 {
    let value = f64::from_bits(bits);
    if value.is_nan() { CANONICAL_NAN } else { (value + 0.0).to_bits() }
}

impl Key for FloatKey {
    const KIND: KeyKind = KeyKind::Float;

    #[inline(always)]
    unsafe fn hash(key: u64) -> u64 {
        hash_of(normalise(key))
    }

    #[inline(always)]
    unsafe fn equal(a: u64, b: u64) -> bool {
        normalise(a) == normalise(b)
    }

    #[inline(always)]
    unsafe fn compare(a: u64, b: u64) -> Ordering {
        f64::from_bits(normalise(a)).total_cmp(&f64::from_bits(normalise(b)))
    }
}

impl Key for StrKey {
    const KIND: KeyKind = KeyKind::Str;

    #[inline(always)]
    unsafe fn hash(key: u64) -> u64 {
        // SAFETY: the key is a string.
        unsafe { str_hash(key) }
    }

    #[inline(always)]
    unsafe fn equal(a: u64, b: u64) -> bool {
        // SAFETY: the keys are strings.
        unsafe { str_eq(a, b) }
    }

    #[inline(always)]
    unsafe fn compare(a: u64, b: u64) -> Ordering {
        // SAFETY: the keys are strings.
        unsafe { str_compare(a, b).cmp(&0) }
    }
}
