//! The handles of JSON arrays and objects, whose values must be `json` values.
//!
//! A mutation that stores a container may close a cycle, so it tells the collector. Collecting
//! from an iterator builds a fresh container, which can't, and is the cheaper way to make a tree.

use crate::handle::{Handle, handle};
use crate::raw::array::{elements, json_array_new};
use crate::raw::entries::Entry;
use crate::raw::hashed::{entries, hash_clear, json_object_new};
use crate::raw::{self, StrKey, cycles};
use crate::{Array, Dyn, Str};

/// Prepares `container` for a mutation that stores `value` in it.
#[inline]
fn before_storing(container: &Dyn, value: &Dyn) {
    if value.is_json_container() {
        // SAFETY: the container is live, and no mutation is under way.
        unsafe { cycles::register(container.word()) };
    }
}

handle! {
    /// A JSON array.
    JsonArray: JsonArray
}

impl JsonArray {
    pub fn new() -> JsonArray {
        JsonArray::from_iter([])
    }

    /// The same object as a typed array of `json`, which has the same layout.
    #[inline]
    fn items(&self) -> &Array {
        // SAFETY: the methods used through this don't look at the kind.
        unsafe { self.as_dyn().cast() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.items().len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<Dyn> {
        // SAFETY: the elements are dynamic words.
        unsafe { elements::<Dyn>(self.word()).get(index).cloned() }
    }

    /// The elements in turn. It sees changes made on the way.
    pub fn iter(&self) -> impl Iterator<Item = Dyn> + use<> {
        self.items().iter()
    }

    /// Overwrites an element. False if `index` is out of range.
    pub fn set(&self, index: usize, value: Dyn) -> bool {
        before_storing(self.as_dyn(), &value);
        self.items().set(index, value)
    }

    #[inline]
    pub fn push(&self, value: Dyn) {
        before_storing(self.as_dyn(), &value);
        self.items().push(value);
    }

    /// Inserts before `index`. False if that is past the end.
    pub fn insert(&self, index: usize, value: Dyn) -> bool {
        before_storing(self.as_dyn(), &value);
        self.items().insert(index, value)
    }

    pub fn pop(&self) -> Option<Dyn> {
        self.items().pop()
    }

    pub fn remove(&self, index: usize) -> Option<Dyn> {
        self.items().remove(index)
    }

    pub fn clear(&self) {
        self.items().clear();
    }

    pub fn reverse(&self) {
        self.items().reverse();
    }

    /// Sorts stably by `order`, which must be total.
    pub fn sort(
        &self,
        order: impl Fn(&Dyn, &Dyn) -> std::cmp::Ordering,
    ) -> Result<(), crate::Raise> {
        self.items().sort(order)
    }
}

impl Default for JsonArray {
    fn default() -> JsonArray {
        JsonArray::new()
    }
}

impl FromIterator<Dyn> for JsonArray {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Dyn>>(items: I) -> JsonArray {
        let items = items.into_iter();
        // SAFETY: the array is new, and its elements are dynamic words.
        unsafe {
            let array = JsonArray::from_word(json_array_new(items.size_hint().0));
            items.for_each(|item| raw::array_push(array.word(), item.into_word()));
            array
        }
    }
}

handle! {
    /// A JSON object, whose members keep the order in which they were added.
    JsonObject: JsonObject
}

impl JsonObject {
    pub fn new() -> JsonObject {
        JsonObject::from_distinct([].into_iter())
    }

    /// An object of `members`, no two of which have the same key.
    #[inline]
    pub(super) fn from_distinct(members: impl Iterator<Item = (Str, Dyn)>) -> JsonObject {
        let entry =
            |(key, value): (Str, Dyn)| Entry { key: key.into_word(), value: value.into_word() };
        let mut list = Vec::with_capacity(members.size_hint().0);
        list.extend(members.map(entry));
        // SAFETY: the entries hold counts of strings and dynamic words.
        unsafe { JsonObject::from_word(json_object_new(list)) }
    }

    #[inline]
    pub fn len(&self) -> usize {
        // SAFETY: this is a hashed object.
        unsafe { raw::hash_len(self.word()) }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn contains(&self, key: &Str) -> bool {
        // SAFETY: the keys are strings.
        unsafe { raw::hash_contains_as::<StrKey>(self.word(), key.word()) }
    }

    #[inline]
    pub fn get(&self, key: &Str) -> Option<Dyn> {
        // SAFETY: the keys are strings, and the values dynamic words.
        unsafe {
            let entry = entries(self.word()).find::<StrKey>(key.word())?;
            Some(Dyn::borrow_word(&entry.value).clone())
        }
    }

    /// Adds a member at the end, or overwrites one in its place.
    pub fn insert(&self, key: &Str, value: Dyn) {
        before_storing(self.as_dyn(), &value);
        self.store(key, value);
    }

    fn store(&self, key: &Str, value: Dyn) {
        // SAFETY: the keys are strings, and the values dynamic words.
        unsafe { raw::map_insert_as::<StrKey>(self.word(), key.word(), value.into_word()) }
    }

    /// False if `key` was absent.
    pub fn remove(&self, key: &Str) -> bool {
        // SAFETY: the keys are strings.
        unsafe { raw::hash_remove_as::<StrKey>(self.word(), key.word()) }
    }

    pub fn clear(&self) {
        // SAFETY: this is a hashed object.
        unsafe { hash_clear(self.word()) }
    }

    /// The members in stored order. A removal on the way may make it skip some.
    pub fn iter(&self) -> impl Iterator<Item = (Str, Dyn)> + use<> {
        let (object, mut position) = (self.clone(), 0);
        std::iter::from_fn(move || object.next_member(&mut position))
    }

    /// The first member at or after `*position`, which starts at 0 and is moved past it.
    #[inline]
    pub fn next_member(&self, position: &mut usize) -> Option<(Str, Dyn)> {
        // SAFETY: a live entry holds a string and a dynamic word.
        unsafe {
            let entry = entries(self.word()).next(position)?;
            Some((Str::borrow_word(&entry.key).clone(), Dyn::borrow_word(&entry.value).clone()))
        }
    }
}

impl Default for JsonObject {
    fn default() -> JsonObject {
        JsonObject::new()
    }
}

/// A repeated key keeps its first place and takes its last value.
impl FromIterator<(Str, Dyn)> for JsonObject {
    fn from_iter<I: IntoIterator<Item = (Str, Dyn)>>(members: I) -> JsonObject {
        let object = JsonObject::new();
        members.into_iter().for_each(|(key, value)| object.store(&key, value));
        object
    }
}
