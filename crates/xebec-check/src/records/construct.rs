//! Checks the making of structs and variants, and which field each argument is for.

use foldhash::HashMap;
use xebec_bytecode::{Type, Variant};
use xebec_syntax::ast::Name;
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::expr::call::Call;
use crate::records::payload::payload_tag;
use crate::suggest::counted;
use crate::tree::{Expr, ExprKind};
use crate::types::{Family, around};

/// How many missing fields an error lists.
const MAX_LISTED: usize = 5;

impl<'a> Checker<'a> {
    /// A variant written without parentheses.
    pub fn bare_variant(&mut self, variant: &Variant, name: &Name) -> Expr {
        if variant.fields.is_empty() {
            return Expr::construct(variant.ty, variant.tag, Vec::new(), name.span);
        }
        self.fail(wrong_parts(variant, 0, name.span))
    }

    pub fn construct_variant(&mut self, variant: &Variant, call: Call<'a>) -> Expr {
        let Variant { ty, tag, ref fields, .. } = *variant;
        if fields.len() != call.args.len() {
            return self.wrong_call(call, wrong_parts(variant, call.args.len(), call.span));
        }
        self.refuse_labels(call.args);
        if payload_tag(ty) == Some(tag) {
            // The payload decides the type of a `Some` or an `Ok`, which converts as a literal does.
            let wanted = ty.element().filter(|_| call.expected == Some(ty));
            let payload = self.value_for(&call.args[0].value, wanted);
            let ty =
                around(payload.ty, if tag == Variant::SOME { Type::option } else { Type::result });
            return Expr::construct(ty, tag, vec![payload], call.span);
        }
        let parts = call.values().zip(fields).map(|(arg, field)| self.expr_as(arg, field.ty));
        Expr::construct(ty, tag, parts.collect(), call.span)
    }

    /// `T(args)`. The arguments are evaluated as written, and then the initialisers of the rest.
    pub fn construct_struct(&mut self, ty: Type, call: Call<'a>) -> Expr {
        let span = call.span;
        if !ty.is_struct() {
            let error = Diagnostic::error(Code::S103, format!("`{ty}` is an enum"));
            return self
                .wrong_call(call, error.label(call.name.span, "expected one of its variants"));
        }
        let labels = call.args.iter().map(|arg| (arg.label.as_ref(), arg.value.span));
        let Some(targets) = self.fields_for(ty, labels) else {
            self.check_unused(call.values());
            return Expr::error(span);
        };
        let fields = &ty.variants()[0].fields;
        let is_in_order = targets.iter().copied().eq(0..targets.len() as u32);
        let (mut steps, mut parts) = (Vec::new(), vec![None; fields.len()]);
        for (arg, field) in call.values().zip(targets) {
            let value = self.expr_as(arg, fields[field as usize].ty);
            parts[field as usize] =
                Some(if is_in_order { value } else { self.keep(value, &mut steps) });
        }
        let mut missing = Vec::new();
        for (position, part) in parts.iter_mut().enumerate().filter(|(_, part)| part.is_none()) {
            *part = self.initialiser(ty, position, span);
            missing.extend(part.is_none().then(|| format!("`{}`", fields[position].name)));
        }
        if missing.is_empty() {
            return Expr::construct(ty, 0, parts.into_iter().flatten().collect(), span)
                .after(steps);
        }
        let more = if missing.len() > MAX_LISTED { ", …" } else { "" };
        missing.truncate(MAX_LISTED);
        let error = Diagnostic::error(Code::S111, format!("this `{ty}` is incomplete"))
            .label(span, format!("no value for {}{more}", missing.join(", ")))
            .label(self.records.by_type[&ty].span, "declared here")
            .hint("only a field with an initialiser may be left out");
        self.fail(error)
    }

    /// The value of a field that is left out, if it may be.
    pub(super) fn initialiser(&self, ty: Type, field: usize, span: Span) -> Option<Expr> {
        let id = self.records.by_type[&ty].initialisers[field]?;
        Some(Expr::new(ExprKind::Call(id, Vec::new()), ty.variants()[0].fields[field].ty, span))
    }

    /// The field of a struct that each argument or pattern is for, given its label and span.
    pub fn fields_for<'n>(
        &mut self,
        ty: Type,
        given: impl Iterator<Item = (Option<&'n Name>, Span)>,
    ) -> Option<Vec<u32>> {
        let fields = &ty.variants()[0].fields;
        let (mut targets, mut seen, mut named) = (Vec::new(), HashMap::default(), None);
        let wrong = |message: String| Diagnostic::error(Code::S111, message);
        for (label, span) in given {
            self.inspect_label(label, ty);
            named = named.or(label);
            let field = match (label, named) {
                (Some(name), _) => self.records.field(ty, &name.text).ok_or_else(|| {
                    let error = wrong(format!("`{ty}` has no field `{}`", name.text))
                        .label(name.span, "unknown field");
                    self.suggest(error, &name.text, fields.iter().map(|field| &*field.name))
                }),
                (None, Some(named)) => Err(wrong("a positional value follows a named one".into())
                    .label(span, "this needs a field name")
                    .label(named.span, "named here")),
                _ if targets.len() < fields.len() => Ok(targets.len() as u32),
                _ => Err(wrong(format!("`{ty}` has {}", counted(fields.len(), "field")))
                    .label(span, "one too many")),
            };
            let once = |field: u32| match seen.insert(field, span) {
                None => Ok(field),
                Some(first) => Err(wrong(format!(
                    "the field `{}` is given twice",
                    fields[field as usize].name
                ))
                .label(span, "given again here")
                .label(first, "first given here")),
            };
            targets.push(field.and_then(once).map_err(|error| self.report(error)).ok()?);
        }
        Some(targets)
    }
}

/// The error of a variant that is written with `given` parts.
pub fn wrong_parts(variant: &Variant, given: usize, span: Span) -> Diagnostic {
    let message = format!("`{}` has {}", variant.name, counted(variant.fields.len(), "part"));
    Diagnostic::error(Code::S111, message).label(span, format!("found {}", counted(given, "part")))
}
