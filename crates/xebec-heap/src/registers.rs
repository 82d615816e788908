//! Lists of typed registers, through which safe code passes the arguments and results of calls.
//!
//! Invariant: each word is a live value of the type at its position. A scalar of just that type
//! goes in and out as its bits, and anything else by way of a [`Dyn`].

use std::mem::MaybeUninit;
use std::slice;

use xebec_bytecode::Type;

use crate::handle::Handle;
use crate::{Dyn, Str, raw};

/// Registers that are filled in order, and own what they hold.
pub struct Registers<'t> {
    types: &'t [Type],
    len: usize,
    /// Whether any word may hold a count.
    has_counts: bool,
    words: [MaybeUninit<u64>; Registers::CAPACITY],
}

impl<'t> Registers<'t> {
    pub const CAPACITY: usize = 32;

    #[inline(always)]
    pub fn new(types: &'t [Type]) -> Registers<'t> {
        let words = [const { MaybeUninit::uninit() }; _];
        Registers { types, len: 0, has_counts: false, words }
    }

    /// The type of the first register that is still empty.
    #[inline(always)]
    pub fn next_type(&self) -> Type {
        self.types[self.len]
    }

    /// Whether these registers were made for this very list, and are all filled.
    #[inline(always)]
    pub fn fill(&self, types: &[Type]) -> bool {
        std::ptr::eq(self.types, types) && self.len == types.len()
    }

    #[inline(always)]
    pub fn push_int(&mut self, value: i64) {
        self.push_scalar(Type::INT, value as u64, || Dyn::int(value));
    }

    #[inline(always)]
    pub fn push_float(&mut self, value: f64) {
        self.push_scalar(Type::FLOAT, value.to_bits(), || Dyn::float(value));
    }

    #[inline(always)]
    pub fn push_bool(&mut self, value: bool) {
        self.push_scalar(Type::BOOL, value.into(), || Dyn::bool(value));
    }

    #[inline(always)]
    pub fn push_void(&mut self) {
        self.push_scalar(Type::VOID, 0, || Dyn::NULL);
    }

    #[inline(always)]
    fn push_scalar(&mut self, ty: Type, word: u64, boxed: impl FnOnce() -> Dyn) {
        if self.next_type() == ty { self.put(word) } else { self.push_rare(boxed) }
    }

    #[cold]
    fn push_rare(&mut self, boxed: impl FnOnce() -> Dyn) {
        self.push(boxed());
    }

    /// Panics if `value` is not of the next type.
    #[inline]
    pub fn push(&mut self, value: Dyn) {
        self.has_counts = true;
        self.put(value.into_register(self.next_type()));
    }

    #[inline(always)]
    fn put(&mut self, word: u64) {
        self.words[self.len].write(word);
        self.len += 1;
    }

    /// Makes these registers, which should be empty, hold the result of a call.
    ///
    /// # Safety
    /// `first` must be an owned value of the first of `types`, and `parts` must have one of each
    /// further type at its position. Without `has_counts`, their counts are never given up.
    #[inline(always)]
    pub unsafe fn adopt(
        &mut self,
        types: &'t [Type],
        has_counts: bool,
        first: u64,
        parts: *const u64,
    ) {
        (self.types, self.len, self.has_counts) = (types, 0, has_counts);
        self.put(first);
        while self.len < types.len() {
            // SAFETY: the caller vouches for the parts.
            self.put(unsafe { parts.add(self.len).read_volatile() });
        }
    }

    /// The words so far. They are lent.
    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        // SAFETY: `put` has written this many.
        unsafe { slice::from_raw_parts(self.words.as_ptr().cast(), self.len) }
    }

    /// The last word, with its count.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<u64> {
        let word = *self.words().last()?;
        self.len -= 1;
        Some(word)
    }

    #[inline(always)]
    pub fn reader(&self) -> Reader<'_> {
        Reader { words: self.words(), types: self.types }
    }

    #[inline(never)]
    fn release(&mut self) {
        for (&word, _) in self.words().iter().zip(self.types).filter(|(_, ty)| ty.is_counted()) {
            // SAFETY: the count is ours.
            unsafe { raw::release(word) };
        }
    }
}

impl Drop for Registers<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.has_counts {
            self.release();
        }
    }
}

/// Borrowed registers that are read in order. Reading past their end panics.
pub struct Reader<'a> {
    words: &'a [u64],
    /// At least as many as the words.
    types: &'a [Type],
}

impl<'a> Reader<'a> {
    /// # Safety
    /// `start` must lead to a value of each type. They must stay alive and in place during `'a`.
    #[inline(always)]
    pub unsafe fn new(start: *const u64, types: &'a [Type]) -> Reader<'a> {
        // SAFETY: the caller vouches for the words.
        Reader { words: unsafe { slice::from_raw_parts(start, types.len()) }, types }
    }

    #[inline(always)]
    pub fn next_type(&self) -> Type {
        self.types[0]
    }

    #[inline(always)]
    fn next(&mut self) -> (&'a u64, Type) {
        let word = self.words.split_off_first().expect("a register is left");
        // SAFETY: each word has a type.
        (word, *unsafe { self.types.split_off_first().unwrap_unchecked() })
    }

    /// The bits of a scalar.
    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        *self.next().0
    }

    #[inline]
    pub fn value(&mut self) -> Dyn {
        let (&word, ty) = self.next();
        // SAFETY: by the invariant.
        unsafe { Dyn::from_register(word, ty) }
    }

    /// Panics if the next register is not a string.
    #[inline(always)]
    pub fn string(&mut self) -> &'a Str {
        let (word, ty) = self.next();
        assert!(ty == Type::STR, "the register is not a string");
        // SAFETY: by the invariant.
        unsafe { Str::borrow_word(word) }
    }
}
