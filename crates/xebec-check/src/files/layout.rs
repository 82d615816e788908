//! Puts every include in its place: one list of top-level statements, each with its namespace.

use foldhash::HashSet;
use xebec_syntax::ast::{Name, Stmt, StmtKind, Text};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::files::load::{Target, Unit};
use crate::names::scope::{Namespace, NamespaceId};

const MAX_INCLUDE_DEPTH: usize = 200;

/// Each alias copies its file, so a few small files can ask for exponentially many copies. This
/// bounds the source that is laid out more than once.
const MAX_REPEATED_BYTES: usize = 8 << 20;

/// What a copy costs beyond its text.
const BYTES_PER_COPY: usize = 256;

pub struct Layout<'a> {
    pub items: Vec<(NamespaceId, Item<'a>)>,
    pub namespaces: Vec<Namespace<'a>>,
    /// The units that each namespace has taken in.
    pub included: HashSet<(NamespaceId, usize)>,
}

#[derive(Clone, Copy)]
pub enum Item<'a> {
    Stmt(&'a Stmt),
    /// From here on, the name leads to that namespace.
    Alias(&'a Name, NamespaceId),
    /// The bundled maths library, with the span of the path that asked for it.
    Math(Span),
}

pub fn lay_out<'a>(units: &'a [Unit], diagnostics: &mut Vec<Diagnostic>) -> Layout<'a> {
    lay_out_among(vec![Namespace::default()], &[], units, diagnostics)
}

/// As [`lay_out`], among namespaces that exist. The root has the units `present` already.
pub fn lay_out_among<'a>(
    namespaces: Vec<Namespace<'a>>,
    present: &[usize],
    units: &'a [Unit],
    diagnostics: &mut Vec<Diagnostic>,
) -> Layout<'a> {
    let included = present.iter().map(|&unit| (NamespaceId::ROOT, unit)).collect();
    let mut expander = Expander {
        units,
        diagnostics,
        layout: Layout { items: Vec::new(), namespaces, included },
        open: Vec::new(),
        seen: vec![false; units.len()],
        repeated_bytes: 0,
    };
    expander.expand(0, NamespaceId::ROOT);
    expander.layout
}

struct Expander<'a, 'd> {
    units: &'a [Unit],
    diagnostics: &'d mut Vec<Diagnostic>,
    layout: Layout<'a>,
    /// The units being expanded, outermost first.
    open: Vec<usize>,
    /// Whether each unit has been laid out in any namespace.
    seen: Vec<bool>,
    repeated_bytes: usize,
}

impl<'a> Expander<'a, '_> {
    fn expand(&mut self, index: usize, namespace: NamespaceId) {
        let unit = &self.units[index];
        self.open.push(index);
        for stmt in &unit.ast.stmts {
            let StmtKind::Include { path, alias } = &stmt.kind else {
                self.layout.items.push((namespace, Item::Stmt(stmt)));
                continue;
            };
            let target = unit.targets[&path.span];
            if let Some(alias) = alias {
                let inner = NamespaceId(self.layout.namespaces.len());
                let prefix =
                    format!("{}{}.", self.layout.namespaces[namespace.0].prefix, alias.text);
                self.layout.namespaces.push(Namespace::inside(namespace, prefix));
                self.include(target, path, inner);
                self.layout.items.push((namespace, Item::Alias(alias, inner)));
            } else {
                self.include(target, path, namespace);
            }
        }
        self.open.pop();
    }

    fn include(&mut self, target: Target, path: &Text, namespace: NamespaceId) {
        match target {
            Target::Math => self.layout.items.push((namespace, Item::Math(path.span))),
            Target::Unit(unit) if self.open.contains(&unit) => {
                let error = Diagnostic::error(Code::S002, "the includes form a cycle")
                    .label(path.span, format!("`{}` is already being included", path.value))
                    .hint("move what the files share into one that includes neither");
                self.diagnostics.push(error);
                self.layout.namespaces[namespace.0].incomplete = true;
            }
            Target::Unit(unit) if !self.layout.included.insert((namespace, unit)) => {}
            Target::Unit(unit) if self.within_limits(unit, path) => self.expand(unit, namespace),
            Target::Unit(_) | Target::Missing => {
                self.layout.namespaces[namespace.0].incomplete = true;
            }
        }
    }

    /// Accounts for one more copy of `unit`, and reports a limit that this passes.
    fn within_limits(&mut self, unit: usize, path: &Text) -> bool {
        if self.repeated_bytes > MAX_REPEATED_BYTES {
            return false;
        }
        if std::mem::replace(&mut self.seen[unit], true) {
            self.repeated_bytes += self.units[unit].bytes + BYTES_PER_COPY;
        }
        let error = if self.open.len() > MAX_INCLUDE_DEPTH {
            let message = format!("includes nest more than {MAX_INCLUDE_DEPTH} deep");
            Diagnostic::error(Code::S002, message)
        } else if self.repeated_bytes > MAX_REPEATED_BYTES {
            let mebibytes = MAX_REPEATED_BYTES >> 20;
            let message = format!("aliased includes repeat more than {mebibytes} MiB of source");
            Diagnostic::error(Code::S002, message)
                .hint("each `as` makes a new copy of the file and of all that it includes")
        } else {
            return true;
        };
        self.diagnostics.push(error.label(path.span, "this include passes the limit"));
        false
    }
}
