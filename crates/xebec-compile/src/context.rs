//! What every pass may ask about the library and the program as a whole.

use foldhash::HashMap;
use xebec_bytecode::{BuiltinId, Effects, Helper, Instr, Library, Owner};

use crate::Options;
use crate::earlier::Earlier;
use crate::memory::CallWrites;

pub struct Context<'a> {
    pub library: &'a dyn Library,
    pub options: Options,
    /// Empty until every function is lowered.
    pub call_writes: CallWrites,
    /// `None` unless the program is a session, which later entries add to.
    pub earlier: Option<Earlier>,
    helpers: HashMap<Helper, BuiltinId>,
}

impl<'a> Context<'a> {
    pub fn new(library: &'a dyn Library, options: Options) -> Context<'a> {
        let helpers = (0..library.count())
            .map(BuiltinId)
            .filter_map(|id| match library.signature(id).owner {
                Owner::Runtime(helper) => Some((helper, id)),
                _ => None,
            })
            .collect();
        Context { library, options, call_writes: CallWrites::default(), earlier: None, helpers }
    }

    /// Whether the code of this function has any part in what is being compiled.
    pub fn needs(&self, function: usize) -> bool {
        self.earlier.as_ref().is_none_or(|earlier| earlier.is_needed(function))
    }

    pub fn helper(&self, helper: Helper) -> BuiltinId {
        *self.helpers.get(&helper).expect("a library has a row for every helper")
    }

    pub fn is_helper(&self, id: BuiltinId, helper: Helper) -> bool {
        self.library.signature(id).owner == Owner::Runtime(helper)
    }

    pub fn effects(&self, instr: &Instr) -> Effects {
        instr.effects(self.library)
    }

    pub fn may_fail(&self, instr: &Instr) -> bool {
        self.effects(instr).contains(Effects::FAULTS)
    }
}
