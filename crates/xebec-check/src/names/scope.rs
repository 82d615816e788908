//! Where names live: namespaces for what is global, and nested scopes for the rest.

use foldhash::HashMap;
use xebec_bytecode::{FuncId, Intrinsic, Type};
use xebec_syntax::Span;

use crate::tree::Variable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NamespaceId(pub usize);

impl NamespaceId {
    pub const ROOT: NamespaceId = NamespaceId(0);
}

/// The names of the entry file or of an aliased include, with all they include without an alias.
#[derive(Clone, Default)]
pub struct Namespace<'a> {
    /// The includer's, which is searched next.
    pub parent: Option<NamespaceId>,
    /// The aliases that lead here, each followed by a dot.
    pub prefix: String,
    pub functions: HashMap<&'a str, FuncId>,
    /// The structs and enums.
    pub types: HashMap<&'a str, Type>,
    /// The enums that have a variant of each name.
    pub variants: HashMap<&'a str, Vec<Type>>,
    /// Every alias, reached or not, for the types of hoisted definitions.
    pub hoisted_aliases: HashMap<&'a str, NamespaceId>,
    /// Only those declared so far. So are the aliases.
    pub globals: HashMap<&'a str, Binding>,
    pub aliases: HashMap<&'a str, NamespaceId>,
    /// Where each global is first declared, whether that has been reached or not.
    pub declarations: HashMap<&'a str, Span>,
    /// Where the bundled maths library is first included.
    pub math: Option<Span>,
    /// An include failed, so a name that is missing here proves nothing.
    pub incomplete: bool,
}

impl Namespace<'_> {
    pub fn inside(parent: NamespaceId, prefix: String) -> Self {
        Namespace { parent: Some(parent), prefix, ..Namespace::default() }
    }
}

/// What a variable's name stands for.
#[derive(Clone, Copy)]
pub struct Binding {
    pub storage: Storage,
    pub ty: Type,
    pub constant: bool,
    /// The name in its declaration.
    pub span: Span,
    /// How many scopes enclose it: 0 for a global.
    pub depth: usize,
    /// The hidden variable that holds the JSON array which this array mirrors its edits to.
    pub link: Option<Variable>,
}

#[derive(Clone, Copy)]
pub enum Storage {
    Variable(Variable),
    /// A constant of the maths library.
    Constant(Intrinsic),
}

/// The block scopes of one body. Every operation takes constant time, amortised.
#[derive(Default)]
pub struct Scopes<'a> {
    visible: HashMap<&'a str, Binding>,
    /// Each name declared in an open scope, with the binding that it hid.
    undo: Vec<(&'a str, Option<Binding>)>,
    /// The length of `undo` when each open scope began.
    starts: Vec<usize>,
    /// The last declaration of each name whose scope has ended.
    ended: HashMap<&'a str, Span>,
}

impl<'a> Scopes<'a> {
    pub fn depth(&self) -> usize {
        self.starts.len()
    }

    pub fn open(&mut self) {
        self.starts.push(self.undo.len());
    }

    pub fn close(&mut self) {
        let start = self.starts.pop().expect("a scope is open");
        for (name, hidden) in self.undo.drain(start..).rev() {
            let closed = match hidden {
                Some(hidden) => self.visible.insert(name, hidden),
                None => self.visible.remove(name),
            };
            self.ended.extend(closed.map(|binding| (name, binding.span)));
        }
    }

    pub fn insert(&mut self, name: &'a str, binding: Binding) {
        let hidden = self.visible.insert(name, binding);
        self.undo.push((name, hidden));
    }

    pub fn get(&self, name: &str) -> Option<Binding> {
        self.visible.get(name).copied()
    }

    pub fn ended(&self, name: &str) -> Option<Span> {
        self.ended.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.visible.keys().copied()
    }
}
