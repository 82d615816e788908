//! Literals in brackets and braces: arrays, sets, maps, tables, headers and blocks of fields.

use super::{Parsed, Parser};
use crate::ast::{Column, Elements, Expr, ExprKind, Field, MapBody, Pair, Row, TableBody};
use crate::token::Tok;

impl Parser<'_> {
    /// `[a, b]` or `[k :: v]`
    pub(super) fn brackets(&mut self) -> Parsed<ExprKind> {
        let (mut values, mut pairs) = (Vec::new(), Vec::new());
        self.list(Tok::LBracket, |p| {
            let first = p.expr()?;
            if !pairs.is_empty() || values.is_empty() && p.at(Tok::ColonColon) {
                pairs.push(p.pair_with(first)?);
            } else {
                values.push(first);
            }
            Ok(())
        })?;
        Ok(if pairs.is_empty() { ExprKind::List(values) } else { ExprKind::Pairs(pairs) })
    }

    fn pair_with(&mut self, key: Expr) -> Parsed<Pair> {
        self.expect(Tok::ColonColon)?;
        Ok(Pair { key, value: self.expr()? })
    }

    /// Whichever literal the next `{` opens.
    pub(super) fn braces(&mut self) -> Parsed<ExprKind> {
        match (self.nth(1), self.nth(2)) {
            (Tok::Str, Tok::Colon) => self.headers(),
            (_, Tok::Assign) if self.nth_is_word(1, "schema") => self.map_body(),
            _ => Ok(ExprKind::Braces { domain: None, elements: self.elements()? }),
        }
    }

    pub(super) fn elements(&mut self) -> Parsed<Elements> {
        self.bracketed(Tok::LBrace, |p| {
            if p.at_list_end() {
                return Ok(Elements::Items(Vec::new()));
            }
            let first = p.listing(true, Self::expr)?;
            if p.eat(Tok::CommaComma) {
                return p.range_from(first).map(Elements::Range);
            }
            p.eat(Tok::Comma);
            let mut items = p.items(Self::expr)?;
            items.insert(0, first);
            Ok(Elements::Items(items))
        })
    }

    fn headers(&mut self) -> Parsed<ExprKind> {
        if !self.context.in_headers {
            let message = "`{\"key\": value}` is allowed only as HTTP headers";
            let hint = "write JSON as `<<< {\"key\": 1} >>>`, or a map as `[\"key\" :: 1]`";
            self.report(self.error(self.span(), message, "").hint(hint));
            self.skip_tree();
            return Ok(ExprKind::Error);
        }
        let headers = self.list(Tok::LBrace, |p| {
            let name = p.text_literal()?;
            p.expect(Tok::Colon)?;
            Ok((name, p.expr()?))
        });
        headers.map(ExprKind::Headers)
    }

    pub(super) fn fields(&mut self) -> Parsed<Vec<Field>> {
        self.list(Tok::LBrace, |p| {
            let label = p.label()?;
            p.field_sign()?;
            p.context.in_headers &= label.text.eq_ignore_ascii_case("headers");
            Ok(Field { label, value: p.expr()? })
        })
    }

    fn field_sign(&mut self) -> Parsed<()> {
        if self.eat(Tok::Colon) { Ok(()) } else { self.expect(Tok::Assign) }
    }

    pub(super) fn map_body(&mut self) -> Parsed<ExprKind> {
        let sign = |p: &mut Self| p.expect(Tok::Assign);
        self.bracketed(Tok::LBrace, |p| {
            let (key, value) = p.section("schema", sign, |p| p.key_and_value(false))?;
            let pair = |p: &mut Self| p.expr().and_then(|key| p.pair_with(key));
            let pairs = p.section("data", sign, |p| p.items_or_empty(pair))?;
            Ok(ExprKind::Map(Box::new(MapBody { key, value, pairs })))
        })
    }

    pub(super) fn table_body(&mut self) -> Parsed<ExprKind> {
        self.bracketed(Tok::LBrace, |p| {
            let columns = p.section("columns", Self::field_sign, |p| p.items(Self::column))?;
            let rows = p.section("rows", Self::field_sign, |p| p.items_or_empty(Self::row))?;
            Ok(ExprKind::Table(Box::new(TableBody { columns, rows })))
        })
    }

    /// `keyword = [ … ]` and an optional comma.
    fn section<T>(
        &mut self,
        keyword: &str,
        sign: fn(&mut Self) -> Parsed<()>,
        content: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        self.expect_word(keyword)?;
        sign(self)?;
        let content = self.bracketed(Tok::LBracket, content)?;
        self.eat(Tok::Comma);
        Ok(content)
    }

    fn items_or_empty<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.nth_is_word(0, "empty") && self.nth(1) == Tok::RBracket {
            self.bump();
        }
        self.items(item)
    }

    fn column(&mut self) -> Parsed<Column> {
        let start = self.pos;
        self.note_declaration();
        let name = self.label()?;
        self.expect(Tok::ColonColon)?;
        let mut column = Column {
            name,
            ty: self.ty()?,
            auto: false,
            primary_key: false,
            unique: false,
            optional: false,
            default: None,
            foreign_key: None,
            span: self.span_from(start),
        };
        while (Tok::AtAuto..=Tok::AtFk).contains(&self.peek()) {
            self.column_attribute(&mut column)?;
        }
        Ok(Column { span: self.span_from(start), ..column })
    }

    fn column_attribute(&mut self, column: &mut Column) -> Parsed<()> {
        self.bump();
        match self.previous() {
            Tok::AtAuto => column.auto = true,
            Tok::AtPk => column.primary_key = true,
            Tok::AtUnique => column.unique = true,
            Tok::AtOptional => column.optional = true,
            Tok::AtDefault => column.default = Some(self.bracketed(Tok::LParen, Self::expr)?),
            _ => {
                column.foreign_key = Some(self.bracketed(Tok::LParen, |p| {
                    let table = p.name()?;
                    p.expect(Tok::Dot)?;
                    Ok((table, p.label()?))
                })?);
            }
        }
        Ok(())
    }

    fn row(&mut self) -> Parsed<Row> {
        let start = self.pos;
        let open = if self.at(Tok::LBracket) { Tok::LBracket } else { Tok::LParen };
        Ok(Row { cells: self.list(open, Self::expr)?, span: self.span_from(start) })
    }
}
