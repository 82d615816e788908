//! The handle of a set: hashed, and sorted only when its order is looked at.

use xebec_bytecode::{Type, TypeKind};

use crate::handle::{Handle, handle};
use crate::raw::hashed::{entries, hash_clear, hashed_new, hashed_type, set_nth};
use crate::{Array, Dyn, raw};

handle! {
    /// A set, seen in ascending order. Adding a value of another type panics, and looking for one
    /// finds nothing; an int will do for a float.
    Set: Set
}

impl Set {
    /// An empty set of the set type `ty`.
    pub fn new(ty: Type) -> Set {
        assert!(matches!(ty.kind(), TypeKind::Set(_)), "`{ty}` is not a set type");
        // SAFETY: a set type gives a set and its count.
        unsafe { Set::from_word(hashed_new(ty)) }
    }

    #[inline]
    pub fn ty(&self) -> Type {
        // SAFETY: this is a set.
        unsafe { hashed_type(self.word()) }
    }

    #[inline]
    pub fn element_type(&self) -> Type {
        self.ty().element().expect("a set has elements")
    }

    #[inline]
    pub fn len(&self) -> usize {
        // SAFETY: this is a set.
        unsafe { raw::hash_len(self.word()) }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn contains(&self, value: &Dyn) -> bool {
        let key = value.to_register(self.element_type());
        // SAFETY: the key has the element type.
        key.is_some_and(|key| unsafe { raw::hash_contains(self.word(), key) })
    }

    /// False if `value` was already there.
    pub fn add(&self, value: &Dyn) -> bool {
        // SAFETY: the key has the element type.
        unsafe { raw::set_add(self.word(), value.expect_register(self.element_type())) }
    }

    /// False if `value` was absent.
    pub fn remove(&self, value: &Dyn) -> bool {
        let key = value.to_register(self.element_type());
        // SAFETY: the key has the element type.
        key.is_some_and(|key| unsafe { raw::hash_remove(self.word(), key) })
    }

    pub fn clear(&self) {
        // SAFETY: this is a set.
        unsafe { hash_clear(self.word()) }
    }

    /// The element that has `rank` smaller ones. The first call after a change sorts the set.
    #[inline]
    pub fn nth(&self, rank: usize) -> Option<Dyn> {
        // SAFETY: an element has the element type.
        unsafe { Some(Dyn::from_register(set_nth(self.word(), rank)?, self.element_type())) }
    }

    /// Any element, each as likely as another if `below` draws evenly below its argument.
    pub fn pick(&self, below: impl Fn(usize) -> usize) -> Option<Dyn> {
        let mut drawn = None;
        while drawn.is_none() && !self.is_empty() {
            // SAFETY: this is a set, and no loan of its entries outlasts a call of `below`.
            let position = below(unsafe { entries(self.word()) }.positions());
            // SAFETY: likewise.
            drawn = unsafe { entries(self.word()) }.at(position);
        }
        // SAFETY: an element has the element type.
        drawn.map(|entry| unsafe { Dyn::from_register(entry.key, self.element_type()) })
    }

    /// The elements in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = Dyn> + use<> {
        let set = self.clone();
        (0..).map_while(move |rank| set.nth(rank))
    }

    /// A new array of the elements in ascending order.
    pub fn values(&self) -> Array {
        Array::of(self.element_type(), self.iter())
    }
}
