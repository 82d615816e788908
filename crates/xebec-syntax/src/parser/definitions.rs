//! Declarations of variables, and definitions of functions, fibers, structs, enums and tests.

use super::{Context, Parsed, Parser};
use crate::ast::{
    Block, Declarator, Enum, Expr, ExprKind, FuncLiteral, Function, Param, StmtKind, Struct,
    StructField, Type, TypeKind, Variant,
};
use crate::token::Tok;

/// Parameters and result type.
type Head = (Vec<Param>, Option<Type>);

impl Parser<'_> {
    /// Variables or, as the two begin alike, a fiber's definition.
    pub(super) fn declaration(&mut self) -> Parsed<StmtKind> {
        let constant = self.eat(Tok::Const);
        if self.eat(Tok::Var) {
            self.eat(Tok::Colon);
            if self.at(Tok::LParen) {
                return self.destructuring(constant);
            }
            return self.declarators(constant, None);
        }
        match self.type_before_name()? {
            Type { kind: TypeKind::Fiber(result), .. }
                if !constant && self.nth(1) == Tok::LParen =>
            {
                self.fiber(result.map(|result| *result))
            }
            ty => self.declarators(constant, Some(ty)),
        }
    }

    fn destructuring(&mut self, constant: bool) -> Parsed<StmtKind> {
        let pattern = self.binding()?;
        self.expect(Tok::Assign)?;
        let value = self.expr()?;
        self.end_declaration();
        Ok(StmtKind::Destructure { constant, pattern, value })
    }

    fn declarators(&mut self, constant: bool, ty: Option<Type>) -> Parsed<StmtKind> {
        let mut declarators = Vec::new();
        loop {
            let name = self.new_name()?;
            let start = self.pos;
            let Ok(value) = self.initializer(ty.as_ref()) else {
                let value = Expr { kind: ExprKind::Error, span: self.span_from(start) };
                declarators.push(Declarator { name, value: Some(value) });
                if self.skip_to_next_item(start) && self.eat(Tok::Comma) {
                    continue;
                }
                self.skip_statement();
                break;
            };
            declarators.push(Declarator { name, value });
            if !self.eat(Tok::Comma) {
                self.end_declaration();
                break;
            }
        }
        Ok(StmtKind::Decl { constant, ty, declarators })
    }

    fn end_declaration(&mut self) {
        let needs_semicolon = self.previous() != Tok::RBrace || self.at(Tok::Semi);
        if needs_semicolon && self.semicolon().is_err() {
            self.skip_statement();
        }
    }

    fn initializer(&mut self, ty: Option<&Type>) -> Parsed<Option<Expr>> {
        let has_sign = self.eat(Tok::Assign);
        let body: fn(&mut Self) -> Parsed<ExprKind> = match (self.peek(), ty.map(|ty| &ty.kind)) {
            (Tok::LBrace, Some(TypeKind::Table)) => Self::table_body,
            (Tok::LBrace, Some(TypeKind::Database)) => |p| p.fields().map(ExprKind::Database),
            _ if has_sign => return self.expr().map(Some),
            (Tok::LBrace, _) => Self::braces,
            (Tok::Raw | Tok::BadLiteral, _) => return self.postfix().map(Some),
            _ => return Ok(None),
        };
        self.spanned(body).map(Some)
    }

    fn fiber(&mut self, early_result: Option<Type>) -> Parsed<StmtKind> {
        let name = self.new_name()?;
        let (params, result) = self.head(false);
        let body = self.braced_block()?;
        let result = result.or(early_result);
        let fiber = Function { name, is_fiber: true, memo: None, params, result, body };
        Ok(StmtKind::Func(Box::new(fiber)))
    }

    pub(super) fn function(&mut self) -> Parsed<Function> {
        let memo = self.eat(Tok::AtMemo).then(|| self.span_at(self.pos - 1));
        let opener = self.pos;
        if !self.eat(Tok::Func) {
            return Err(self.expected("`func`"));
        }
        let early_result = self.after(Tok::Colon, Self::type_before_name)?;
        let name = self.new_name()?;
        let (params, result) = self.head(early_result.is_none());
        let body = if early_result.is_some() && !self.at(Tok::LBrace) {
            self.keyword_body(opener)
        } else {
            self.braced_block()?
        };
        Ok(Function { name, is_fiber: false, memo, params, result: result.or(early_result), body })
    }

    fn keyword_body(&mut self, opener: usize) -> Block {
        self.eat(Tok::Do);
        let context = Context { in_for_expr: false, ..self.context };
        self.within(context, |p| p.body_to_end(opener))
    }

    pub(super) fn func_literal(&mut self) -> Parsed<ExprKind> {
        self.bump();
        let (params, result) = self.head(true);
        Ok(ExprKind::Func(Box::new(FuncLiteral { params, result, body: self.braced_block()? })))
    }

    /// A broken head reads as an empty one, so that the name and the body are kept.
    fn head(&mut self, allows_late_result: bool) -> Head {
        self.whole_head(allows_late_result).unwrap_or_else(|_| {
            self.skip_header();
            self.last_error = Some(self.pos);
            (Vec::new(), Some(Type { kind: TypeKind::Error, span: self.gap() }))
        })
    }

    fn whole_head(&mut self, allows_late_result: bool) -> Parsed<Head> {
        let (params, result) = self.bracketed(Tok::LParen, |p| {
            Ok((p.items(Self::param)?, p.after(Tok::Arrow, Self::ty)?))
        })?;
        if self.at(Tok::Arrow) && !allows_late_result {
            let error = self.error(self.span(), "the result type is misplaced", "");
            self.report(error.hint("write it inside the parentheses: `(i: n -> i)`"));
        }
        Ok((params, self.after(Tok::Arrow, Self::ty)?.or(result)))
    }

    fn param(&mut self) -> Parsed<Param> {
        let is_typed = self.is_type_before_name(self.pos);
        let ty = is_typed.then(|| self.type_before_name()).transpose()?;
        Ok(Param { ty, name: self.new_name()? })
    }

    /// Members have the form of declarations and functions, so they are parsed as statements.
    pub(super) fn struct_definition(&mut self) -> Parsed<StmtKind> {
        self.bump();
        let name = self.new_name()?;
        let (mut fields, mut methods) = (Vec::new(), Vec::new());
        for member in self.braced_block()?.stmts {
            match member.kind {
                StmtKind::Decl { constant: false, ty: Some(ty), declarators } => {
                    fields.extend(declarators.into_iter().map(|Declarator { name, value }| {
                        StructField { ty: ty.clone(), name, value }
                    }));
                }
                StmtKind::Func(method) => methods.push(*method),
                StmtKind::Error => {}
                _ => {
                    let error = self.error(member.span, "expected a field or a method", "");
                    self.report_always(
                        error.hint("write `type: name;` or `func name(self) { … }`"),
                    );
                }
            }
        }
        Ok(StmtKind::Struct(Box::new(Struct { name, fields, methods })))
    }

    pub(super) fn enum_definition(&mut self) -> Parsed<StmtKind> {
        self.bump();
        let name = self.new_name()?;
        let mut definition = Enum { name, variants: Vec::new(), methods: Vec::new() };
        let opener = self.pos;
        self.bump();
        while !matches!(self.peek(), Tok::RBrace | Tok::Eof) {
            let start = self.pos;
            if self.enum_member(&mut definition).is_err() && !self.skip_to_next_item(start) {
                self.leave_group(opener);
                return Ok(StmtKind::Enum(Box::new(definition)));
            }
            self.eat(Tok::Comma);
            self.eat_semicolons();
        }
        if definition.variants.is_empty() && self.last_error.is_none_or(|at| at < opener) {
            self.report_always(self.error(definition.name.span, "an enum needs a variant", ""));
        }
        self.close_block(opener, Tok::RBrace, None);
        Ok(StmtKind::Enum(Box::new(definition)))
    }

    fn enum_member(&mut self, definition: &mut Enum) -> Parsed<()> {
        if self.at_function() {
            definition.methods.push(self.nested(Self::function)?);
            return Ok(());
        }
        if !definition.methods.is_empty() {
            return Err(self.report(self.expectation("a method").hint("the variants come first")));
        }
        let name = self.new_name()?;
        let parts =
            if self.at(Tok::LParen) { self.list(Tok::LParen, Self::ty)? } else { Vec::new() };
        definition.variants.push(Variant { name, parts });
        Ok(())
    }

    pub(super) fn test_definition(&mut self) -> Parsed<StmtKind> {
        self.bump();
        Ok(StmtKind::Test { name: self.text_literal()?, body: self.braced_block()? })
    }
}
