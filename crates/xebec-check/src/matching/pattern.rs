//! Checks patterns against the type that they match.
//!
//! Every test becomes a range of keys. The key of an int is itself, of a bool 0 or 1, of a record
//! its tag, and of any other value the number of the literal that it equals.

use foldhash::HashMap;
use xebec_bytecode::{Type, TypeKind, Variant};
use xebec_syntax::ast::{self, Name, PatternKind, PatternPart};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::names::variable::redeclared;
use crate::records::construct::wrong_parts;
use crate::tree::{Expr, ExprKind, LocalId};
use crate::types::Family;
use crate::types::convert::mismatch;

/// Bounds the work for each name in a pattern.
const MAX_COMPARED_VARIANTS: usize = 256;

/// An inclusive range of keys.
pub type Keys = (i64, i64);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PatternId(usize);

pub enum Pattern {
    Any,
    /// Matches anything, as this variable of its case.
    Bind(usize),
    /// Matches these keys, if the fields with these numbers match too.
    Test(Keys, Vec<(u32, PatternId)>),
    Or(Vec<PatternId>),
}

/// The patterns of one `match`.
#[derive(Default)]
pub struct Patterns {
    all: Vec<Pattern>,
    /// The literals that have no key of their own.
    pub literals: Vec<Expr>,
    numbers: HashMap<Literal, i64>,
    pub has_errors: bool,
}

#[derive(PartialEq, Eq, Hash)]
enum Literal {
    Int(i64),
    Float(u64),
    Bool(bool),
    Str(Box<[u8]>),
}

impl Patterns {
    pub fn get(&self, id: PatternId) -> &Pattern {
        &self.all[id.0]
    }

    fn key_of(&mut self, value: Expr) -> i64 {
        let literal = match &value.kind {
            ExprKind::Int(number) => Literal::Int(*number),
            // Adding zero makes one key of the two zeros, which are equal.
            ExprKind::Float(number) => Literal::Float((number + 0.0).to_bits()),
            ExprKind::Bool(truth) => Literal::Bool(*truth),
            ExprKind::Str(text) => Literal::Str(text.clone()),
            _ => unreachable!("the value is a literal"),
        };
        *self.numbers.entry(literal).or_insert_with(|| {
            self.literals.push(value);
            self.literals.len() as i64 - 1
        })
    }
}

/// Checks the pattern of one case.
struct Reader<'r, 'a> {
    checker: &'r mut Checker<'a>,
    patterns: &'r mut Patterns,
    variables: Vec<LocalId>,
    /// The number of each name's variable.
    numbers: HashMap<&'a str, usize>,
    /// Where the alternative being read binds each name.
    bound: HashMap<&'a str, &'a Name>,
}

impl<'a> Checker<'a> {
    /// Checks a whole pattern, and declares its variables in the current scope.
    pub(super) fn case_pattern(
        &mut self,
        written: &'a ast::Pattern,
        ty: Type,
        patterns: &mut Patterns,
    ) -> (PatternId, Vec<LocalId>) {
        let (numbers, bound) = Default::default();
        let mut reader = Reader { checker: self, patterns, variables: Vec::new(), numbers, bound };
        (reader.pattern(written, ty), reader.variables)
    }
}

impl<'a> Reader<'_, 'a> {
    fn pattern(&mut self, written: &'a ast::Pattern, ty: Type) -> PatternId {
        self.checker.inspect_pattern(written, ty);
        let span = written.span;
        let pattern = match &written.kind {
            PatternKind::Wildcard => Some(Pattern::Any),
            PatternKind::Int(number) => self.literal(Expr::int(*number, span), ty),
            PatternKind::Float(number) => self.literal(Expr::float(*number, span), ty),
            PatternKind::Str(text) => self.literal(Expr::str(text, span), ty),
            PatternKind::Bool(truth) => self.literal(Expr::bool(*truth, span), ty),
            PatternKind::Range(low, high) => self.range((*low, *high), ty, span),
            PatternKind::Name(name) => match self.checker.records.variant(ty, &name.text) {
                Some(variant) => self.variant(variant, &[], span),
                None => {
                    self.warn_of_near_variant(name, ty);
                    self.binding(name, ty)
                }
            },
            PatternKind::Tuple(parts) if self.checker.fits_tuple(ty, parts.len(), span) => {
                Some(self.record(&ty.variants()[0], (0..).zip(parts)))
            }
            PatternKind::Tuple(parts) => self.unfit(parts),
            PatternKind::Constructor { path, parts } => {
                let parts = parts.as_deref().unwrap_or_default();
                self.constructor(path, parts, ty, span)
                    .or_else(|| self.unfit(parts.iter().map(|part| &part.pattern)))
            }
            PatternKind::Or(alternatives) => Some(self.alternatives(alternatives, ty)),
            PatternKind::Error => None,
        };
        self.patterns.has_errors |= pattern.is_none();
        self.patterns.all.push(pattern.unwrap_or(Pattern::Any));
        PatternId(self.patterns.all.len() - 1)
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.checker.report(error);
        None
    }

    /// Declares the names inside a pattern that was reported.
    fn unfit(&mut self, parts: impl IntoIterator<Item = &'a ast::Pattern>) -> Option<Pattern> {
        for part in parts {
            self.pattern(part, Type::ERROR);
        }
        None
    }

    fn literal(&mut self, value: Expr, ty: Type) -> Option<Pattern> {
        let key = match (&value.kind, ty.kind()) {
            (_, TypeKind::Error) => return None,
            (&ExprKind::Int(number), TypeKind::Int) => number,
            (&ExprKind::Bool(truth), TypeKind::Bool) => truth.into(),
            (&ExprKind::Int(number), TypeKind::Float) => {
                self.patterns.key_of(Expr::float(number as f64, value.span))
            }
            _ if value.ty == ty || ty.is_loose() => self.patterns.key_of(value),
            _ => return self.fail(unfit_pattern(value.ty, ty, value.span)),
        };
        Some(Pattern::Test((key, key), Vec::new()))
    }

    fn range(&mut self, keys: Keys, ty: Type, span: Span) -> Option<Pattern> {
        match ty.kind() {
            TypeKind::Int => Some(Pattern::Test(keys, Vec::new())),
            TypeKind::Error => None,
            _ => self.fail(unfit_pattern(Type::INT, ty, span)),
        }
    }

    /// A misspelt variant would otherwise match everything, in silence.
    fn warn_of_near_variant(&mut self, name: &Name, ty: Type) {
        if !name.text.starts_with(char::is_uppercase) || ty.is_struct() {
            return;
        }
        let variants =
            ty.variants().iter().take(MAX_COMPARED_VARIANTS).map(|variant| &*variant.name);
        if let Some(guess) = self.checker.guess(&name.text, variants) {
            let warning = Diagnostic::warning(format!("`{}` matches every value", name.text))
                .label(name.span, format!("not a variant of `{ty}`, so a new variable"))
                .hint(format!("did you mean `{guess}`?"));
            self.checker.report(warning);
        }
    }

    fn binding(&mut self, name: &'a Name, ty: Type) -> Option<Pattern> {
        if let Some(first) = self.bound.insert(&name.text, name) {
            return self.fail(redeclared(name, first.span));
        }
        let number = *self.numbers.entry(&name.text).or_insert_with(|| {
            self.variables.push(self.checker.declare_parameter(name, ty));
            self.variables.len() - 1
        });
        match self.checker.read_local(self.variables[number], name.span).ty {
            first if first == Type::ERROR || ty == Type::ERROR => None,
            first if first == ty => Some(Pattern::Bind(number)),
            first => self.fail(
                Diagnostic::error(Code::S103, format!("`{}` has two types", name.text)).label(
                    name.span,
                    format!("`{ty}` here, and `{first}` in an earlier alternative"),
                ),
            ),
        }
    }

    fn alternatives(&mut self, written: &'a [ast::Pattern], ty: Type) -> Pattern {
        let outer = std::mem::take(&mut self.bound);
        let read = |alternative| (self.pattern(alternative, ty), std::mem::take(&mut self.bound));
        let (ids, bound): (Vec<_>, Vec<_>) = written.iter().map(read).unzip();
        for other in 1..written.len() {
            for (has, lacks) in [(0, other), (other, 0)] {
                let unbound =
                    bound[has].values().filter(|name| !bound[lacks].contains_key(&*name.text));
                if let Some(name) =
                    unbound.min_by_key(|name| name.span).filter(|_| !self.patterns.has_errors)
                {
                    self.patterns.has_errors = true;
                    let error = Diagnostic::error(
                        Code::S101,
                        format!("an alternative doesn't bind `{}`", name.text),
                    );
                    self.checker.report(
                        error
                            .label(written[lacks].span, "not bound here")
                            .label(name.span, "bound here"),
                    );
                }
            }
        }
        self.bound = outer;
        for &name in bound[0].values() {
            if let Some(first) = self.bound.insert(&name.text, name) {
                self.checker.report(redeclared(name, first.span));
            }
        }
        Pattern::Or(ids)
    }

    /// `Point(…)`, `Circle(…)`, `Shape.Dot`, and any of them after aliases.
    fn constructor(
        &mut self,
        path: &[Name],
        parts: &'a [PatternPart],
        ty: Type,
        span: Span,
    ) -> Option<Pattern> {
        let (name, prefix) = path.split_last().expect("a path has a name");
        let type_path = if ty.is_struct() { path } else { prefix };
        if ty == Type::ERROR {
            return None;
        }
        if !type_path.is_empty() {
            match self.checker.resolve_named_type(type_path) {
                named if named == Type::ERROR => return None,
                named if named != ty => return self.fail(mismatch(named, ty, span)),
                _ => {}
            }
        }
        if ty.is_struct() {
            let labels = parts.iter().map(|part| (part.label.as_ref(), part.pattern.span));
            let fields = self.checker.fields_for(ty, labels)?;
            return Some(self.record(
                &ty.variants()[0],
                fields.into_iter().zip(parts.iter().map(|part| &part.pattern)),
            ));
        }
        if let Some(variant) = self.checker.records.variant(ty, &name.text) {
            return self.variant(variant, parts, span);
        }
        let error = Diagnostic::error(Code::S103, format!("`{ty}` has no variant `{}`", name.text))
            .label(name.span, "this pattern doesn't fit");
        self.fail(self.checker.suggest(
            error,
            &name.text,
            ty.variants().iter().map(|variant| &*variant.name),
        ))
    }

    fn variant(
        &mut self,
        variant: &Variant,
        parts: &'a [PatternPart],
        span: Span,
    ) -> Option<Pattern> {
        if let Some(label) = parts.iter().find_map(|part| part.label.as_ref()) {
            let error = Diagnostic::error(Code::S111, "the parts of a variant have no names");
            return self.fail(error.label(label.span, "match it by position"));
        }
        if parts.len() != variant.fields.len() {
            return self.fail(wrong_parts(variant, parts.len(), span));
        }
        Some(self.record(variant, (0..).zip(parts.iter().map(|part| &part.pattern))))
    }

    fn record(
        &mut self,
        variant: &Variant,
        parts: impl Iterator<Item = (u32, &'a ast::Pattern)>,
    ) -> Pattern {
        let parts = parts
            .map(|(field, part)| (field, self.pattern(part, variant.fields[field as usize].ty)));
        Pattern::Test((variant.tag.into(), variant.tag.into()), parts.collect())
    }
}

fn unfit_pattern(found: Type, matched: Type, span: Span) -> Diagnostic {
    Diagnostic::error(Code::S103, "this pattern doesn't fit")
        .label(span, format!("expected `{matched}`, found `{found}`"))
}
