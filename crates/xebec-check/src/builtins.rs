//! Looks rows up in the table of built-ins.
//!
//! A program names few of them, so each name costs one scan when it is first met, and nothing is
//! indexed ahead.

use std::cell::{OnceCell, RefCell};
use std::ops::Deref;
use std::rc::Rc;

use foldhash::HashMap;
use xebec_bytecode::{BuiltinId, Helper, Library, Owner, Shape, Signature};

/// A built-in and its signature.
#[derive(Clone, Copy)]
pub struct Row {
    pub id: BuiltinId,
    signature: &'static Signature,
}

impl Deref for Row {
    type Target = Signature;

    fn deref(&self) -> &Signature {
        self.signature
    }
}

impl Row {
    /// The name that its aliases stand for.
    pub fn name(self) -> &'static str {
        self.signature.names[0]
    }

    pub fn is_named(self, name: &str) -> bool {
        self.names.contains(&name)
    }

    pub fn accepts(self, count: usize) -> bool {
        match self.params.split_last() {
            Some((last, fixed)) if last.shape == Shape::Rest => count >= fixed.len(),
            _ => count == self.params.len(),
        }
    }

    /// The call as the reference writes it: `slice(from, to)`.
    pub fn usage(self, name: &str) -> String {
        let params: Vec<_> = self.params.iter().map(|param| param.name).collect();
        format!("`{name}({})`", params.join(", "))
    }
}

type Found<'a> = HashMap<(Owner, &'a str), Rc<[Row]>>;

pub struct Builtins<'a> {
    pub library: &'a dyn Library,
    found: RefCell<Found<'a>>,
    helpers: [OnceCell<Row>; Helper::ALL.len()],
    modules: OnceCell<Vec<&'static str>>,
}

impl<'a> Builtins<'a> {
    pub fn new(library: &'a dyn Library) -> Self {
        Builtins {
            library,
            found: RefCell::default(),
            helpers: [const { OnceCell::new() }; _],
            modules: OnceCell::new(),
        }
    }

    fn rows(&self) -> impl Iterator<Item = Row> + use<'a> {
        let library = self.library;
        let row = move |id| Row { id, signature: library.signature(id) };
        (0..library.count()).map(BuiltinId).map(row)
    }

    pub fn owned_by(&self, owner: Owner) -> impl Iterator<Item = Row> + use<'a> {
        self.rows().filter(move |row| row.owner == owner)
    }

    pub fn names(&self, owner: Owner) -> impl Iterator<Item = &'a str> + use<'a> {
        self.owned_by(owner).flat_map(|row| row.signature.names).copied()
    }

    /// The rows of that name, which differ in their number of parameters.
    pub fn named(&self, owner: Owner, name: &'a str) -> Rc<[Row]> {
        let scan = || self.owned_by(owner).filter(|row| row.is_named(name)).collect();
        self.found.borrow_mut().entry((owner, name)).or_insert_with(scan).clone()
    }

    pub fn find(&self, owner: Owner, name: &'a str, params: usize) -> Option<Row> {
        self.named(owner, name).iter().copied().find(|row| row.accepts(params))
    }

    /// A row that the language itself relies on.
    pub fn required(&self, owner: Owner, name: &'static str, params: usize) -> Row {
        let row = self.find(owner, name, params);
        row.unwrap_or_else(|| panic!("the library lacks `{name}` of {owner:?}"))
    }

    pub fn helper(&self, helper: Helper) -> Row {
        *self.helpers[helper as usize].get_or_init(|| {
            let row = self.owned_by(Owner::Runtime(helper)).next();
            row.unwrap_or_else(|| panic!("the library lacks {helper:?}"))
        })
    }

    pub fn modules(&self) -> &[&'static str] {
        self.modules.get_or_init(|| {
            let mut modules = Vec::new();
            for row in self.rows() {
                if let Owner::Module(name) = row.owner
                    && !modules.contains(&name)
                {
                    modules.push(name);
                }
            }
            modules
        })
    }

    /// The module that `word` spells, in any case.
    pub fn module(&self, word: &str) -> Option<&'static str> {
        self.modules().iter().copied().find(|module| module.eq_ignore_ascii_case(word))
    }
}
