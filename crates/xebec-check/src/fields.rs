//! Sorts out the `label = value` fields of a configuration block.

use xebec_syntax::Diagnostic;
use xebec_syntax::ast::{self, Field};

use crate::checker::Checker;

impl<'a> Checker<'a> {
    /// The fields that count, in written order, each under its spelling in `known`. An unknown
    /// field and all but the last of a repeated one are left out, with a warning.
    pub fn known_fields(
        &mut self,
        block: &str,
        fields: &'a [Field],
        known: &[&'static str],
    ) -> Vec<(&'static str, &'a ast::Expr)> {
        let mut found: Vec<(&'static str, &Field)> = Vec::new();
        for field in fields {
            let label = &field.label;
            let Some(&name) = known.iter().find(|name| name.eq_ignore_ascii_case(&label.text))
            else {
                let warning =
                    Diagnostic::warning(format!("`{block}` has no field `{}`", label.text))
                        .label(label.span, "this field is ignored");
                self.report(self.suggest(warning, &label.text, known.iter().copied()));
                continue;
            };
            if let Some(position) = found.iter().position(|&(earlier, _)| earlier == name) {
                let warning = Diagnostic::warning(format!("`{name}` is given twice"))
                    .label(label.span, "this one counts")
                    .label(found.remove(position).1.label.span, "this one is ignored");
                self.report(warning);
            }
            found.push((name, field));
        }
        found.into_iter().map(|(name, field)| (name, &field.value)).collect()
    }
}
