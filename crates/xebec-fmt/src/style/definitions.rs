//! Declarations of variables, and definitions of functions, structs and enums.

use xebec_syntax::ast::{Enum, Expr, FuncLiteral, Function, Param, Struct, Type};

use crate::layout::{Break, Step};
use crate::style::lists::Flow;
use crate::writer::Writer;

impl Writer<'_> {
    /// All that comes before the first declared name. `ty` is `None` for `var`.
    pub fn declaration_head(&mut self, constant: bool, ty: Option<&Type>) {
        if constant {
            self.token_as("const");
            self.space();
        }
        if let Some(ty) = ty {
            return self.type_before_name(ty);
        }
        self.token_as("var");
        self.omit(":");
        self.space();
    }

    /// The names of one declaration, given their initialisers.
    pub fn declarators<'t>(&mut self, values: impl Iterator<Item = &'t Option<Expr>>) {
        let declarator = |w: &mut Self, value: &Option<Expr>| {
            w.token();
            if let Some(value) = value {
                w.space();
                w.after_keyword("=", |w| w.expr(value));
            }
        };
        for (index, value) in values.enumerate() {
            if index == 0 {
                declarator(self, value);
                continue;
            }
            self.supply(",");
            self.indented(|w| {
                w.group_with_comments(|w| {
                    w.line(Break::Spaced);
                    declarator(w, value);
                });
            });
        }
    }

    pub fn function(&mut self, function: &Function) {
        if function.memo.is_some() {
            self.token();
            self.space();
        }
        self.group(|w| {
            w.token_as(if function.is_fiber { "fiber" } else { "func" });
            w.early_result(function);
            w.space();
            w.token();
            w.head(&function.params, function.result.as_ref());
            if w.at("{") {
                w.braced_body(&function.body);
            } else {
                w.body_to_end("do", &function.body);
            }
        });
    }

    /// The `:i:` of `func:i: name`.
    fn early_result(&mut self, function: &Function) {
        let name = function.name.span.start;
        if self.omit(":") && self.offset() < name {
            self.push(Step::Text(":"));
            match &function.result {
                Some(result) if result.span.start < name => self.type_before_name(result),
                _ => self.plain_until(name),
            }
        }
    }

    pub fn func_literal(&mut self, literal: &FuncLiteral) {
        self.group(|w| {
            w.token_as("func");
            w.head(&literal.params, literal.result.as_ref());
            w.braced_body(&literal.body);
        });
    }

    fn head(&mut self, params: &[Param], result: Option<&Type>) {
        self.bracketed(|w| {
            w.items(params, Flow::Even, |w, param| {
                if let Some(ty) = &param.ty {
                    w.type_before_name(ty);
                }
                w.token();
            });
            if w.at("->") {
                w.line(if params.is_empty() { Break::Tight } else { Break::Spaced });
                w.result(result);
            } else if !params.is_empty() {
                w.push(Step::LastComma);
            }
        });
        if self.at("->") {
            self.space();
            self.result(result);
        }
    }

    /// `->` and a type, which is `result` unless a later one overrides it.
    fn result(&mut self, result: Option<&Type>) {
        self.after_keyword("->", |w| match result {
            Some(result) if result.span.start == w.offset() => w.ty(result),
            _ => w.ignored_type(),
        });
    }

    pub fn struct_definition(&mut self, item: &Struct) {
        // The fields of one declaration share the span of their type.
        let mut declarations = item.fields.chunk_by(|a, b| a.ty.span == b.ty.span).peekable();
        let mut methods = item.methods.iter();
        self.after_keyword("struct", Self::token);
        self.space();
        self.bracketed(|w| {
            w.omit_semicolons();
            while declarations.peek().is_some() || methods.len() > 0 {
                w.item_line(Break::Always);
                if let Some(fields) = declarations.next_if(|f| f[0].ty.span.start <= w.offset()) {
                    w.type_before_name(&fields[0].ty);
                    w.declarators(fields.iter().map(|field| &field.value));
                    w.supply(";");
                } else if let Some(method) = methods.next() {
                    w.function(method);
                } else {
                    break;
                }
                w.omit_semicolons();
            }
        });
    }

    /// An enum stays on one line if it is written so and has no methods.
    pub fn enum_definition(&mut self, item: &Enum) {
        let omit_separators = |w: &mut Self| {
            w.omit(",");
            w.omit_semicolons();
        };
        self.group(|w| {
            w.after_keyword("enum", Self::token);
            w.spaced("{");
            let is_short = item.methods.is_empty() && w.is_on_same_line();
            let kind = if is_short { Break::Spaced } else { Break::Always };
            w.inside(kind, |w| {
                for (index, variant) in item.variants.iter().enumerate() {
                    w.item_line(kind);
                    w.token();
                    if w.at("(") {
                        w.list(&variant.parts, Flow::Even, Self::ty);
                    }
                    omit_separators(w);
                    let is_last = index + 1 == item.variants.len();
                    w.push(if is_last { Step::LastComma } else { Step::Text(",") });
                }
                for method in &item.methods {
                    w.item_line(kind);
                    w.function(method);
                    omit_separators(w);
                }
            });
            w.token();
        });
    }
}
