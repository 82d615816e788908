//! Finds every definition before any code is checked, wherever it is nested.

use xebec_bytecode::{FuncId, Owner, Type};
use xebec_syntax::ast::{self, Node, Stmt, StmtKind};
use xebec_syntax::{Diagnostic, Span};

use crate::checker::Checker;
use crate::files::layout::Item;
use crate::functions::{Definition, takes_self};
use crate::names::scope::NamespaceId;

impl<'a> Checker<'a> {
    pub fn hoist(&mut self, items: &[(NamespaceId, Item<'a>)]) {
        for &(namespace, item) in items {
            self.namespace = namespace;
            match item {
                Item::Stmt(stmt) => {
                    self.note_globals(stmt);
                    self.hoist_from(Node::Stmt(stmt));
                }
                Item::Math(span) => self.hoist_math(span),
                Item::Alias(name, target) => {
                    self.current_namespace().hoisted_aliases.insert(&name.text, target);
                }
            }
        }
    }

    /// Every function that is defined by name, after the aliases that lead to it.
    pub fn exports(&self) -> Vec<(Box<str>, FuncId)> {
        let mut exports = Vec::new();
        for space in &self.namespaces {
            let named = space.functions.iter();
            let functions = named.filter(|&(_, &id)| !self.definition(id).syntax.is_fiber);
            exports.extend(functions.map(|(name, &id)| ((space.prefix.clone() + name).into(), id)));
        }
        exports.sort_by_key(|&(_, id)| id.index());
        exports
    }

    fn note_globals(&mut self, stmt: &'a Stmt) {
        if let StmtKind::Decl { declarators, .. } = &stmt.kind {
            for ast::Declarator { name, .. } in declarators {
                self.current_namespace().declarations.entry(&name.text).or_insert(name.span);
            }
        }
    }

    fn hoist_from(&mut self, node: Node<'a>) {
        match node {
            Node::Stmt(Stmt { kind: StmtKind::Func(function), .. }) => {
                self.define_function(function)
            }
            Node::Stmt(Stmt { kind: StmtKind::Error, span }) => self.note_unread(*span),
            _ => {}
        }
        node.for_each_child(&mut |child| self.hoist_from(child));
    }

    fn note_unread(&mut self, span: Span) {
        let separates = |c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && c != '_';
        self.unread_words.extend(self.sources.slice(span).split(separates));
    }

    /// Resolves a signature, and gives the definition its id.
    pub fn define(&mut self, syntax: &'a ast::Function, owner: Option<Type>) -> FuncId {
        let written =
            syntax.params.iter().map(|param| self.resolve_or(param.ty.as_ref(), Type::DYNAMIC));
        let mut params: Vec<_> = written.collect();
        if let Some(owner) = owner.filter(|_| takes_self(syntax)) {
            params[0] = owner;
        }
        let result = self.resolve_or(syntax.result.as_ref(), Type::VOID);
        let id = self.reserve_function();
        self.definitions.insert(id, Definition { syntax, owner, params: params.into(), result });
        self.function_ids.insert((self.namespace, syntax.name.span), id);
        id
    }

    fn define_function(&mut self, syntax: &'a ast::Function) {
        let id = self.define(syntax, None);
        let name = &syntax.name;
        let earlier = match self.current_namespace().functions.insert(&name.text, id) {
            Some(earlier) => Some(self.definition(earlier).syntax.name.span),
            None => self.current_namespace().math.filter(|_| self.is_math_function(&name.text)),
        };
        if let Some(earlier) = earlier.filter(|&earlier| !self.origin.follows(earlier)) {
            self.report(redefined(&name.text, name.span, earlier));
        }
    }

    /// Adds the maths library, whose functions replace earlier ones as any definition does.
    fn hoist_math(&mut self, span: Span) {
        if self.current_namespace().math.is_some() {
            return;
        }
        self.current_namespace().math = Some(span);
        for name in self.builtins.names(Owner::Math) {
            if self.current_namespace().functions.contains_key(name)
                && self.is_math_function(name)
                && let Some(earlier) = self.current_namespace().functions.remove(name)
            {
                self.report(redefined(name, span, self.definition(earlier).syntax.name.span));
            }
        }
    }
}

fn redefined(name: &str, later: Span, earlier: Span) -> Diagnostic {
    Diagnostic::warning(format!("`{name}` is defined twice"))
        .label(later, "this definition serves every call")
        .label(earlier, "this one is never used")
}
