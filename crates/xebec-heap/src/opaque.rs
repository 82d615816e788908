//! A Rust value as a counted object, which is how a library module represents a database, a task
//! or a channel.

use std::any::Any;
use std::sync::Arc;

use xebec_bytecode::Type;

use crate::handle::{Handle, handle};
use crate::raw::{Header, Kind, memory};

#[repr(C)]
pub(crate) struct OpaqueObject {
    header: Header,
    value: Box<dyn Any>,
}

/// The value of an [`Opaque`] that stays the same thing on every thread that it is sent to.
#[derive(Clone)]
pub struct Shared {
    pub ty: Type,
    pub value: Arc<dyn Any + Send + Sync>,
}

handle! {
    /// A Rust value, dropped with its last count. The cycle collector can't see into it.
    Opaque: Opaque
}

impl Opaque {
    pub fn new(value: impl Any) -> Opaque {
        let object = OpaqueObject { header: Header::new(Kind::Opaque, 0), value: Box::new(value) };
        // SAFETY: the object is new, and of this kind.
        unsafe { Opaque::from_word(memory::new_object(object, 0)) }
    }

    pub fn downcast<T: Any>(&self) -> Option<&T> {
        // SAFETY: our count keeps the object alive, and its value is never replaced.
        unsafe { (*(self.word() as *const OpaqueObject)).value.downcast_ref() }
    }

    pub fn as_shared(&self) -> Option<&Shared> {
        self.downcast()
    }

    /// What another thread gets in place of this: unless it is shared, an empty value.
    pub(crate) fn for_other_thread(&self) -> Opaque {
        self.as_shared().map_or_else(|| Opaque::new(()), |shared| Opaque::new(shared.clone()))
    }
}
