//! The handle of a map.

use xebec_bytecode::{Type, TypeKind};

use crate::handle::{Handle, handle};
use crate::raw::hashed::{entries, hash_clear, hashed_new, hashed_type};
use crate::{Array, Dyn, raw};

handle! {
    /// A map in insertion order. Storing a key or value of another type panics, and looking up
    /// such a key finds nothing; an int will do for a float.
    Map: Map
}

impl Map {
    /// An empty map of the map type `ty`. The open map type gives `map:s<->dynamic`.
    pub fn new(ty: Type) -> Map {
        let is_map = matches!(ty.kind(), TypeKind::Map(..) | TypeKind::OpenMap);
        assert!(is_map, "`{ty}` is not a map type");
        // SAFETY: a map type gives a map and its count.
        unsafe { Map::from_word(hashed_new(ty)) }
    }

    #[inline]
    pub fn ty(&self) -> Type {
        // SAFETY: this is a map.
        unsafe { hashed_type(self.word()) }
    }

    #[inline]
    pub fn key_type(&self) -> Type {
        self.ty().key().expect("a map has keys")
    }

    #[inline]
    pub fn value_type(&self) -> Type {
        self.ty().element().expect("a map has values")
    }

    #[inline]
    pub fn len(&self) -> usize {
        // SAFETY: this is a map.
        unsafe { raw::hash_len(self.word()) }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn contains(&self, key: &Dyn) -> bool {
        let key = key.to_register(self.key_type());
        // SAFETY: the key has the key type.
        key.is_some_and(|key| unsafe { raw::hash_contains(self.word(), key) })
    }

    pub fn get(&self, key: &Dyn) -> Option<Dyn> {
        let key = key.to_register(self.key_type())?;
        // SAFETY: the key has the key type, and a value the value type.
        unsafe { Some(Dyn::from_register(raw::map_get(self.word(), key)?, self.value_type())) }
    }

    /// Adds an entry at the end, or overwrites one in its place.
    pub fn insert(&self, key: &Dyn, value: Dyn) {
        let key = key.expect_register(self.key_type());
        // SAFETY: both words have the map's types.
        unsafe { raw::map_insert(self.word(), key, value.into_register(self.value_type())) }
    }

    /// False if `key` was absent.
    pub fn remove(&self, key: &Dyn) -> bool {
        let key = key.to_register(self.key_type());
        // SAFETY: the key has the key type.
        key.is_some_and(|key| unsafe { raw::hash_remove(self.word(), key) })
    }

    pub fn clear(&self) {
        // SAFETY: this is a map.
        unsafe { hash_clear(self.word()) }
    }

    /// Each key and value in insertion order. A removal on the way may make it skip some.
    pub fn iter(&self) -> impl Iterator<Item = (Dyn, Dyn)> + use<> {
        let (map, mut position) = (self.clone(), 0);
        let (key, value) = (self.key_type(), self.value_type());
        // SAFETY: a live entry has the map's types.
        std::iter::from_fn(move || unsafe {
            let entry = entries(map.word()).next(&mut position)?;
            Some((Dyn::from_register(entry.key, key), Dyn::from_register(entry.value, value)))
        })
    }

    pub fn keys(&self) -> Array {
        Array::of(self.key_type(), self.iter().map(|(key, _)| key))
    }

    pub fn values(&self) -> Array {
        Array::of(self.value_type(), self.iter().map(|(_, value)| value))
    }
}
