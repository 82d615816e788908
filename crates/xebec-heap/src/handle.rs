//! What the owning handles share: each is one word that holds one count.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use crate::raw::{self, Header};

/// A count of an object of any kind.
#[repr(transparent)]
pub(crate) struct Counted(NonNull<Header>);

impl Clone for Counted {
    #[inline]
    fn clone(&self) -> Counted {
        // SAFETY: our count keeps the object alive.
        unsafe { raw::retain(self.0.as_ptr() as u64) };
        Counted(self.0)
    }
}

impl Drop for Counted {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the count is ours.
        unsafe { raw::release(self.0.as_ptr() as u64) }
    }
}

/// Conversions between a handle and its word.
///
/// # Safety
///
/// `Self` is a transparent wrapper of one pointer or dynamic word, and owns its count.
pub(crate) unsafe trait Handle: Sized {
    #[inline(always)]
    fn word(&self) -> u64 {
        // SAFETY: `Self` is one word.
        unsafe { *(&raw const *self).cast::<u64>() }
    }

    #[inline(always)]
    fn into_word(self) -> u64 {
        ManuallyDrop::new(self).word()
    }

    /// Takes the count of `word`, which must be of this handle's kind.
    #[inline(always)]
    unsafe fn from_word(word: u64) -> Self {
        // SAFETY: `Self` is one word, and the caller vouches for this one.
        unsafe { std::mem::transmute_copy(&(word as *const u8)) }
    }

    /// The place of the word, where only another of this handle's kind may be put.
    unsafe fn slot(&mut self) -> &mut u64 {
        // SAFETY: `Self` is one word.
        unsafe { &mut *(&raw mut *self).cast() }
    }

    /// Sees `word`, which must be of this handle's kind and stay alive, as a handle.
    #[inline(always)]
    unsafe fn borrow_word(word: &u64) -> &Self {
        // SAFETY: `Self` is one word, and the caller vouches for this one.
        unsafe { &*(&raw const *word).cast() }
    }
}

/// Declares the handle of objects of the given kinds, with its conversions to and from `Dyn`.
macro_rules! handle {
    ($(#[$doc:meta])* $name:ident: $($kind:ident)|+) => {
        $(#[$doc])*
        #[derive(Clone)]
        #[repr(transparent)]
        pub struct $name($crate::handle::Counted);

        // SAFETY: it is a transparent wrapper of `Counted`.
        unsafe impl $crate::handle::Handle for $name {}

        impl $name {
            /// The object that `value` holds, if it is of this kind.
            #[inline]
            pub fn from_dyn(value: &$crate::Dyn) -> Option<&$name> {
                let fits = matches!(value.kind(), Some($($crate::raw::Kind::$kind)|+));
                // SAFETY: the kind is right, and `value` keeps the object alive.
                fits.then(|| unsafe { value.cast() })
            }

            #[inline]
            pub fn as_dyn(&self) -> &$crate::Dyn {
                // SAFETY: a pointer is a dynamic word as it stands.
                unsafe { &*(&raw const *self).cast() }
            }

            /// The object's identity, for as long as it lives.
            #[inline]
            pub fn address(&self) -> usize {
                $crate::handle::Handle::word(self) as usize
            }
        }

        impl From<$name> for $crate::Dyn {
            #[inline]
            fn from(handle: $name) -> $crate::Dyn {
                use $crate::handle::Handle;
                // SAFETY: a pointer is a dynamic word as it stands.
                unsafe { $crate::Dyn::from_word(handle.into_word()) }
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.as_dyn().fmt(f)
            }
        }
    };
}

pub(crate) use handle;
