//! A value on its way from one thread to another.

use std::cell::Cell;

use crate::handle::Handle;
use crate::raw::cycles;
use crate::raw::graph::{Graph, Purpose};
use crate::{Dyn, Opaque};

/// A value that shares no mortal object with any thread, and so is `Send`.
///
/// Tasks, channels and databases in it stay the same ones. A fiber keeps its frame, unless it is running and
/// arrives finished.
pub struct Parcel(Graph);

impl Parcel {
    /// Moves `value` if nothing else holds any part of it, and otherwise copies it.
    pub fn new(value: Dyn) -> Parcel {
        // SAFETY: the value is live, and its count goes to the graph if there is one.
        let Some(graph) = (unsafe { Graph::detach(value.word()) }) else {
            return Parcel::copy_of(&value);
        };
        value.into_word();
        Parcel(graph)
    }

    pub fn copy_of(value: &Dyn) -> Parcel {
        // SAFETY: the value is live.
        Parcel(unsafe { Graph::copy(value.word(), Purpose::OtherThread) })
    }

    /// Gives the value to this thread. This may collect cycles.
    pub fn open(mut self) -> Dyn {
        cycles::collect_if_due();
        // SAFETY: the root comes with its count.
        unsafe { Dyn::from_word(self.0.adopt()) }
    }

    /// The parcel as a value that a register can hold.
    pub fn into_dyn(self) -> Dyn {
        Opaque::new(Cell::new(Some(self))).into()
    }

    /// Takes the parcel out of what [`Parcel::into_dyn`] made. Any other value is copied.
    pub fn from_dyn(value: &Dyn) -> Parcel {
        let wrapper = Opaque::from_dyn(value).and_then(Opaque::downcast::<Cell<Option<Parcel>>>);
        wrapper.and_then(Cell::take).unwrap_or_else(|| Parcel::copy_of(value))
    }
}

impl Clone for Parcel {
    fn clone(&self) -> Parcel {
        // SAFETY: the parcel keeps its objects alive, and this copy only reads them.
        Parcel(unsafe { Graph::copy(self.0.root, Purpose::OtherThread) })
    }
}

impl Drop for Parcel {
    fn drop(&mut self) {
        // SAFETY: the root comes with its count.
        unsafe { crate::raw::release(self.0.adopt()) }
    }
}
