//! Checks `match`: its patterns, then the decisions between them, then the code of those.

mod decision;
mod emit;
mod missing;
mod pattern;

use xebec_bytecode::Type;
use xebec_syntax::ast::{self, Block, Match};
use xebec_syntax::{Code, Diagnostic, Span};

use self::decision::Decisions;
use self::pattern::{PatternId, Patterns};
use crate::checker::Checker;
use crate::expr::literal::common_type;
use crate::tree::{Expr, LocalId};
use crate::types::Family;

struct Case {
    pattern: PatternId,
    span: Span,
    /// What its pattern binds.
    variables: Vec<LocalId>,
    guard: Option<Expr>,
    body: Expr,
}

/// A `match` whose parts are checked.
struct Checked {
    subject: Expr,
    patterns: Patterns,
    cases: Vec<Case>,
    /// Whether the subject and every pattern are free of errors.
    is_sound: bool,
}

impl<'a> Checker<'a> {
    pub fn match_stmt(&mut self, item: &'a Match<Block>, span: Span) -> Expr {
        let checked = self.cases(item, |this, body| this.statements(body));
        self.decide(checked, span)
    }

    pub fn match_expr(
        &mut self,
        item: &'a Match<ast::Expr>,
        expected: Option<Type>,
        span: Span,
    ) -> Expr {
        let mut checked = self.cases(item, |this, body| this.value_for(body, expected));
        let bodies = checked.cases.iter().map(|case| &case.body);
        let common = common_type(bodies.clone());
        let is_mixed = common == Type::JSON && bodies.clone().all(|body| !body.ty.is_loose());
        let differ = bodies.clone().any(|body| body.ty != common);
        let ty = match expected {
            // Text is expected in casts and lax positions too, where a number will do.
            Some(ty) if ty == Type::STR && common.is_number() => common,
            Some(ty) if differ || (ty.is_composite() && common.is_composite()) => ty,
            None if is_mixed => checked.cases[0].body.ty,
            _ => common,
        };
        let mut steps = Vec::new();
        let (result, read) = self.reserve(ty, span, &mut steps);
        for case in &mut checked.cases {
            case.body = Expr::assign(result, self.convert(case.body.take(), ty));
        }
        steps.push(self.decide(checked, span));
        read.after(steps)
    }

    fn cases<B>(
        &mut self,
        item: &'a Match<B>,
        check: impl Fn(&mut Self, &'a B) -> Expr,
    ) -> Checked {
        let subject = self.value(&item.subject);
        let mut patterns = Patterns::default();
        let cases = item.cases.iter().map(|case| {
            self.scoped(|this| {
                let (pattern, variables) =
                    this.case_pattern(&case.pattern, subject.ty, &mut patterns);
                let guard = case.guard.as_ref().map(|guard| this.condition(guard));
                Case {
                    pattern,
                    span: case.pattern.span,
                    variables,
                    guard,
                    body: check(this, &case.body),
                }
            })
        });
        let cases = cases.collect();
        Checked { is_sound: !subject.is_error() && !patterns.has_errors, subject, patterns, cases }
    }

    fn decide(&mut self, checked: Checked, span: Span) -> Expr {
        let Checked { subject, patterns, cases, is_sound } = checked;
        if !is_sound {
            return Expr::error(span);
        }
        let head = span.to(subject.span);
        let Some(decisions) = Decisions::between(&cases, &patterns, subject.ty) else {
            let error = Diagnostic::error(Code::S502, "this `match` is too intricate to check")
                .label(head, "its cases overlap in too many ways")
                .hint("split it into nested matches");
            return self.fail(error);
        };
        if let Some(missing) = &decisions.missing {
            let error = Diagnostic::error(Code::S502, "this `match` misses a case")
                .label(head, format!("nothing matches `{missing}`"))
                .hint(format!("add `case {missing}`"));
            let has_guards = cases.iter().any(|case| case.guard.is_some());
            return self.fail(if has_guards {
                error.hint("a case with a guard doesn't count")
            } else {
                error
            });
        }
        for (case, _) in cases.iter().zip(&decisions.entries).filter(|&(_, &entries)| entries == 0)
        {
            let warning = Diagnostic::warning("this case is never chosen");
            self.report(warning.label(case.span, "the cases above match all that it does"));
        }
        self.emit_match(subject, cases, &decisions, &patterns)
    }
}
