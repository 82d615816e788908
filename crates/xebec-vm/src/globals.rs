//! The global variables of one run on one thread.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use xebec_bytecode::{GlobalId, Type};
use xebec_heap::{Dyn, raw};

use crate::Image;

/// Invariant: a global of a counted type is zero or holds a count.
pub(crate) struct Globals {
    words: Box<[Cell<u64>]>,
    image: Arc<Image>,
    /// Whether the values have gone to the globals of a later entry.
    is_handed_on: Cell<bool>,
}

impl Globals {
    pub(crate) fn new(image: Arc<Image>) -> Rc<Globals> {
        let words = vec![Cell::new(0); image.module().globals.len()].into();
        Rc::new(Globals { words, image, is_handed_on: Cell::new(false) })
    }

    /// Moves the values to the globals of `image`, which must be a later one of the same session.
    pub(crate) fn hand_on(&self, image: Arc<Image>) -> Rc<Globals> {
        assert!(image.continues(&self.image), "the values refer to the code of their own session");
        let next = Globals::new(image);
        self.words.iter().zip(&next.words).for_each(|(old, new)| new.set(old.take()));
        self.is_handed_on.set(true);
        next
    }

    pub(crate) fn image(&self) -> &Arc<Image> {
        &self.image
    }

    pub(crate) fn start(&self) -> *mut u64 {
        self.words.as_ptr().cast_mut().cast()
    }

    /// Empties the globals that are `chosen`, which no code may read until it has set them.
    pub(crate) fn release(&self, chosen: impl Fn(GlobalId) -> bool) {
        for (id, word) in (0..).map(GlobalId).zip(&self.words).filter(|&(id, _)| chosen(id)) {
            let word = word.take();
            if self.is_counted(id) {
                // SAFETY: by the invariant.
                unsafe { raw::release(word) };
            }
        }
        // Cyclic garbage may refer to the image's constants and fiber layouts.
        xebec_heap::collect_cycles();
    }

    fn is_counted(&self, id: GlobalId) -> bool {
        self.image.module().globals[id.index()].ty.is_counted()
    }

    /// The global's word in a form that can be copied: as it is if counted, and otherwise as an int.
    pub(crate) fn get(&self, id: GlobalId) -> Dyn {
        let form = if self.is_counted(id) { Type::DYNAMIC } else { Type::INT };
        // SAFETY: any counted word is a dynamic value, and any word at all is an int.
        unsafe { Dyn::from_register(self.words[id.index()].get(), form) }
    }

    /// # Safety
    /// The global must be zero, and `value` a copy of what [`Globals::get`] gave for it.
    pub(crate) unsafe fn initialise(&self, id: GlobalId, value: Dyn) {
        let word =
            if self.is_counted(id) { value.into_raw() } else { value.as_int().unwrap_or(0) as u64 };
        self.words[id.index()].set(word);
    }
}

impl Drop for Globals {
    fn drop(&mut self) {
        if !self.is_handed_on.get() {
            self.release(|_| true);
        }
    }
}
