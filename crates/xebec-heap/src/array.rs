//! The handle of a typed array. Elements come and go as [`Dyn`]s, and are stored flat.

use std::cmp::Ordering;
use std::ops::Range;

use xebec_bytecode::{Repr, Type, TypeKind};

use crate::handle::{Handle, handle};
use crate::raw::array::{elements, object, relocate};
use crate::raw::{self, FloatKey, Key, StrKey};
use crate::{Dyn, Raise, afford, sort};

handle! {
    /// An `array:T`. Storing a value that isn't a `T` panics; an int will do for a float.
    Array: Array
}

impl Array {
    /// An empty array of the array type `ty`.
    #[inline]
    pub fn new(ty: Type) -> Array {
        Array::with_capacity(ty, 0)
    }

    #[inline]
    pub fn with_capacity(ty: Type, capacity: usize) -> Array {
        assert!(matches!(ty.kind(), TypeKind::Array(_)), "`{ty}` is not an array type");
        // SAFETY: `array_new` gives an array and its count.
        unsafe { Array::from_word(raw::array_new(ty, capacity)) }
    }

    /// An array of `items`, which are of type `element`.
    pub fn of(element: Type, items: impl IntoIterator<Item: Into<Dyn>>) -> Array {
        let items = items.into_iter();
        let array = Array::with_capacity(Type::array(element), items.size_hint().0);
        items.for_each(|item| array.push(item.into()));
        array
    }

    /// An array of the array type `ty`, whose elements are scalars, from their bits. It stops at the
    /// first error.
    #[inline]
    pub fn of_bits<E>(ty: Type, items: impl Iterator<Item = Result<u64, E>>) -> Result<Array, E> {
        let array = Array::with_capacity(ty, items.size_hint().0);
        let repr = array.element_type().repr();
        assert!(!repr.is_counted(), "`{ty}` doesn't hold scalars");
        for bits in items {
            // SAFETY: the element type gives the width, and any bits are an int or a float.
            unsafe {
                match repr {
                    Repr::Bool => raw::array_push_bool(array.word(), bits? != 0),
                    _ => raw::array_push(array.word(), bits?),
                }
            }
        }
        Ok(array)
    }

    /// The bits of each element, which mean something if it is a scalar.
    #[inline]
    pub fn bits(&self) -> impl Iterator<Item = u64> {
        // SAFETY: this is an array.
        (0..self.len()).map(|index| unsafe { raw::array_get(self.word(), index) }.unwrap_or(0))
    }

    #[inline]
    pub fn ty(&self) -> Type {
        // SAFETY: this is an array.
        unsafe { (*object(self.word())).ty }
    }

    #[inline]
    pub fn element_type(&self) -> Type {
        // A JSON array borrows these methods.
        self.ty().element().unwrap_or(Type::JSON)
    }

    #[inline]
    pub fn len(&self) -> usize {
        // SAFETY: this is an array.
        unsafe { raw::array_len(self.word()) }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<Dyn> {
        // SAFETY: an element has the element type.
        unsafe {
            Some(Dyn::from_register(raw::array_get(self.word(), index)?, self.element_type()))
        }
    }

    /// Appends the elements at `positions` of `source`, which is of the same type and has them all.
    #[inline]
    pub(crate) fn gather(&self, source: &Array, positions: &[usize]) {
        assert_eq!(self.ty(), source.ty());
        let repr = self.element_type().repr();
        for &position in positions {
            // SAFETY: the element has this array's element type, and gets a count if it needs one.
            unsafe {
                let word = raw::array_get(source.word(), position).expect("the position exists");
                if repr.is_counted() {
                    raw::retain(word);
                }
                match repr {
                    Repr::Bool => raw::array_push_bool(self.word(), word != 0),
                    _ => raw::array_push(self.word(), word),
                }
            }
        }
    }

    /// The elements in turn. It sees changes made on the way.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Dyn> + use<> {
        let array = self.clone();
        (0..).map_while(move |index| array.get(index))
    }

    /// Overwrites an element. False if `index` is out of range.
    #[inline]
    pub fn set(&self, index: usize, value: Dyn) -> bool {
        if index >= self.len() {
            return false;
        }
        let element = self.element_type();
        let word = value.into_register(element);
        // SAFETY: the element type gives the width, and the old element's count is ours.
        unsafe {
            if element == Type::BOOL {
                elements::<u8>(self.word())[index] = word as u8;
            } else {
                let old = std::mem::replace(&mut elements(self.word())[index], word);
                if element.is_counted() {
                    raw::release(old);
                }
            }
        }
        true
    }

    #[inline]
    pub fn push(&self, value: Dyn) {
        let element = self.element_type();
        let word = value.into_register(element);
        // SAFETY: the word has the element type, which gives the width.
        unsafe {
            if element == Type::BOOL {
                raw::array_push_bool(self.word(), word != 0);
            } else {
                raw::array_push(self.word(), word);
            }
        }
    }

    #[inline]
    pub fn pop(&self) -> Option<Dyn> {
        // SAFETY: an element has the element type, and comes with its count.
        unsafe { Some(Dyn::take_register(raw::array_pop(self.word())?, self.element_type())) }
    }

    /// Inserts before `index`. False if that is past the end.
    pub fn insert(&self, index: usize, value: Dyn) -> bool {
        let len = self.len();
        if index <= len {
            self.push(value);
            // SAFETY: this is an array.
            unsafe { relocate(self.word(), len, index) };
        }
        index <= len
    }

    pub fn remove(&self, index: usize) -> Option<Dyn> {
        let last = self.len().checked_sub(1).filter(|&last| index <= last)?;
        // SAFETY: this is an array.
        unsafe { relocate(self.word(), index, last) };
        self.pop()
    }

    pub fn clear(&self) {
        if self.element_type().is_counted() {
            while self.pop().is_some() {}
        } else {
            // SAFETY: this is an array, and its elements hold nothing.
            unsafe { (*object(self.word())).len = 0 };
        }
    }

    pub fn reverse(&self) {
        // SAFETY: the element type gives the width.
        unsafe {
            if self.element_type() == Type::BOOL {
                elements::<u8>(self.word()).reverse();
            } else {
                elements::<u64>(self.word()).reverse();
            }
        }
    }

    /// A new array that shares the elements in `range`, which is clamped to the length.
    pub fn slice(&self, range: Range<usize>) -> Array {
        let range = range.start..range.end.min(self.len());
        let copy = Array::with_capacity(self.ty(), range.len());
        range.filter_map(|index| self.get(index)).for_each(|item| copy.push(item));
        copy
    }

    /// Sorts stably and ascending. Ints, floats, bools, dates and strings have their own order,
    /// with NaN last, and all else goes by `order`.
    pub fn sort(&self, order: impl Fn(&Dyn, &Dyn) -> Ordering) -> Result<(), Raise> {
        let array = self.word();
        // SAFETY: the element type gives the width and the meaning of the words.
        unsafe {
            match self.element_type().kind() {
                TypeKind::Int | TypeKind::Date => sort::numbers(elements::<i64>(array)),
                TypeKind::Bool => sort::numbers(elements::<u8>(array)),
                TypeKind::Float => sort::stable(elements(array), |&a, &b| FloatKey::compare(a, b)),
                TypeKind::Str => sort::unstable(elements(array), |&a, &b| StrKey::compare(a, b)),
                _ => self.sort_copy(order),
            }
        }
    }

    /// `order` may look at this very array.
    fn sort_copy(&self, order: impl Fn(&Dyn, &Dyn) -> Ordering) -> Result<(), Raise> {
        afford(self.len() * size_of::<Dyn>())?;
        let mut items: Vec<Dyn> = self.iter().collect();
        sort::stable(&mut items, order)?;
        for (index, item) in items.into_iter().enumerate() {
            self.set(index, item);
        }
        Ok(())
    }
}
