//! Starting a machine on another thread.
//!
//! Counts aren't atomic, so threads share no object. The new machine runs the same image, machine
//! code included, with its own copy of each global that its code may read.

use std::io;
use std::rc::Rc;
use std::sync::Arc;

use xebec_bytecode::{GlobalId, Type};
use xebec_heap::{Context, Dyn, Engine, Parcel, Raise, Seed, Strand, Worker, raw};

use crate::globals::Globals;
use crate::strand::Pausable;
use crate::{Image, Machine};

pub(crate) struct Forker(pub(crate) Rc<Globals>);

impl Engine for Forker {
    fn fork(&self) -> Box<dyn Seed> {
        let image = self.0.image().clone();
        let copy = |&id: &GlobalId| (id, Parcel::copy_of(&self.0.get(id)));
        Box::new(Fork { globals: image.module().shared_globals.iter().map(copy).collect(), image })
    }

    fn strand(&self, context: Context) -> io::Result<Box<dyn Strand>> {
        Ok(Box::new(Pausable::new(Machine::with_globals(self.0.clone(), context)?)))
    }

    fn can_run(&self, value: &Dyn) -> bool {
        let image = self.0.image();
        let word = value.to_register(Type::DYNAMIC).unwrap_or(raw::NULL);
        // SAFETY: the value is live.
        let last = || unsafe { raw::last_code_in(word) };
        !image.is_outgrown() || last() < image.tables.functions.as_ptr_range().end.addr()
    }
}

struct Fork {
    globals: Vec<(GlobalId, Parcel)>,
    /// Last, since the parcels may hold its constants.
    image: Arc<Image>,
}

impl Seed for Fork {
    fn start(self: Box<Self>, context: Context) -> io::Result<Box<dyn Worker>> {
        let globals = Globals::new(self.image);
        for (id, parcel) in self.globals {
            // SAFETY: the parcel is a copy of this same global, which no code has run to set.
            unsafe { globals.initialise(id, parcel.open()) };
        }
        Ok(Box::new(Machine::with_globals(globals, context)?))
    }
}

impl Worker for Machine {
    fn call(&mut self, function: &Dyn, argument: &Dyn) -> Result<Dyn, Raise> {
        self.call_dynamic(function, argument)
    }

    fn context(&mut self) -> &mut Context {
        self.context_mut()
    }
}
