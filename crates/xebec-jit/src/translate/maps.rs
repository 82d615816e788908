//! Maps and sets: direct calls of helpers made for the kind of key.

use cranelift_codegen::ir::types::I64;
use xebec_bytecode::Reg;
use xebec_heap::raw::{FloatKey, HASH_LEN, KeyKind, StrKey, WordKey};

use super::Translator;
use super::emit::{Helper, Memory, helper};

/// A function of `runtime::maps`, for each kind of key.
pub(super) type Keyed = fn(KeyKind) -> Helper;

macro_rules! keyed {
    ($($constant:ident = $name:ident;)*) => {$(
        pub(super) const $constant: Keyed = |kind| match kind {
            KeyKind::Word => helper!(maps::$name::<WordKey>),
            KeyKind::Float => helper!(maps::$name::<FloatKey>),
            KeyKind::Str => helper!(maps::$name::<StrKey>),
        };
    )*};
}

keyed! {
    CONTAINS = contains;
    REMOVE = remove;
    ADD = add;
    GET = get;
    INSERT = insert;
}

impl Translator<'_, '_> {
    pub(super) fn hash_len(&mut self, dst: Reg, table: Reg) {
        let table = self.get(table);
        let len = self.load(I64, Memory::Other, table, HASH_LEN);
        self.set(dst, len);
    }

    /// An operation on one key that gives a bool.
    pub(super) fn hash_test(&mut self, dst: Reg, table: Reg, key: Reg, keyed: Keyed) {
        let args = [self.get(table), self.get_word(key)];
        self.set_from_helper(dst, keyed(KeyKind::of(self.type_of(key))), &args);
    }

    pub(super) fn map_get(&mut self, dst: Reg, map: Reg, key: Reg) {
        let args = [self.get(map), self.get_word(key)];
        self.set_from_fallible(dst, GET(KeyKind::of(self.type_of(key))), &args);
    }

    pub(super) fn map_insert(&mut self, map: Reg, key: Reg, value: Reg) {
        let args = [self.get(map), self.get_word(key), self.get_word(value)];
        self.call_helper(INSERT(KeyKind::of(self.type_of(key))), &args, []);
    }
}
