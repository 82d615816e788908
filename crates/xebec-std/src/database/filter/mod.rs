//! The predicate of a `.where`, as the checker describes it and as SQL.
//!
//! The description is words in prefix order. `AND n` and `OR n` take `n` predicates and `NOT` one.
//! `=`, `<>`, `<`, `<=`, `>` and `>=` take a column's name, then another or `?` for the next value.
//!
//! Invariant: the SQL of a comparison is true of exactly the rows that the comparison would be true
//! of once fetched, and is never NULL, so `NOT` needs no care.

mod postgres;
mod sqlite;

use std::cmp::Ordering;

use xebec_bytecode::{Column, Type};
use xebec_heap::{Dyn, Schema, View};

use super::cells::find_name;
use super::dialect::Dialect;
use super::engine::{Layout, Value};

/// The SQL function that SQLite connections are given, to read a stored time as milliseconds.
pub(super) const INSTANT_FUNCTION: &str = "xebec_instant";

/// More words than this could pass SQLite's limit on the depth of an expression.
const MOST_WORDS: usize = 1500;

pub(super) enum Filter<'a> {
    /// Predicates joined by `AND` or by `OR`.
    Joined(&'a str, Vec<Filter<'a>>),
    Not(Box<Filter<'a>>),
    Compare(&'a Column, Test<'a>, Operand<'a>),
}

/// A comparison operator, as SQL spells it.
#[derive(Clone, Copy)]
pub(super) struct Test<'a>(pub &'a str);

impl Test<'_> {
    /// Whether it holds between two values in this order, or in none as NaN is.
    pub fn holds(self, order: Option<Ordering>) -> bool {
        match order {
            None => self.0 == "<>",
            Some(Ordering::Less) => self.0.contains('<'),
            Some(Ordering::Equal) => self.0.contains('='),
            Some(Ordering::Greater) => self.0.contains('>'),
        }
    }
}

pub(super) enum Operand<'a> {
    Column(&'a Column),
    Constant(Constant<'a>),
}

#[derive(Clone, Copy)]
pub(super) enum Constant<'a> {
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(&'a [u8]),
    Date(i64),
}

impl<'a> Constant<'a> {
    fn of(value: &'a Dyn) -> Option<Constant<'a>> {
        Some(match value.view() {
            View::Bool(truth) => Constant::Bool(truth),
            View::Int(int) => Constant::Int(int),
            View::Float(float) => Constant::Float(float),
            View::Str(text) => Constant::Text(text.as_bytes()),
            View::Date(instant) => Constant::Date(instant.0),
            _ => return None,
        })
    }

    /// How what NULL reads as compares with this.
    pub fn order_of_null(self) -> Option<Ordering> {
        match self {
            Constant::Bool(truth) => false.partial_cmp(&truth),
            Constant::Int(int) | Constant::Date(int) => 0.partial_cmp(&int),
            Constant::Float(float) => 0.0.partial_cmp(&float),
            Constant::Text(text) => 0.partial_cmp(&text.len()),
        }
    }

    pub fn ty(self) -> Type {
        match self {
            Constant::Bool(_) => Type::BOOL,
            Constant::Int(_) => Type::INT,
            Constant::Float(_) => Type::FLOAT,
            Constant::Text(_) => Type::STR,
            Constant::Date(_) => Type::DATE,
        }
    }
}

/// The type in which values of two types compare, if SQL can compare them.
fn common_type(left: Type, right: Type) -> Option<Type> {
    let is_number = |ty| ty == Type::INT || ty == Type::FLOAT;
    if left == right {
        Some(left).filter(|&ty| ty != Type::JSON)
    } else {
        (is_number(left) && is_number(right)).then_some(Type::FLOAT)
    }
}

impl<'a> Filter<'a> {
    /// `None` if the description is empty, or SQL can't decide it for these columns and values.
    pub fn parse(description: &'a [u8], values: &'a [Dyn], schema: &'a Schema) -> Option<Self> {
        let mut words = str::from_utf8(description).ok()?.split(' ').take(MOST_WORDS);
        Filter::read(&mut words, &mut values.iter(), schema)
    }

    fn read(
        words: &mut impl Iterator<Item = &'a str>,
        values: &mut impl Iterator<Item = &'a Dyn>,
        schema: &'a Schema,
    ) -> Option<Filter<'a>> {
        let column = |name: &str| Some(&schema.columns()[schema.position(name.as_bytes())?]);
        match words.next()? {
            joint @ ("AND" | "OR") => {
                let count: usize = words.next()?.parse().ok()?;
                let parts = (0..count).map(|_| Filter::read(words, values, schema));
                Some(Filter::Joined(joint, parts.collect::<Option<_>>()?))
            }
            "NOT" => Some(Filter::Not(Box::new(Filter::read(words, values, schema)?))),
            test @ ("=" | "<>" | "<" | "<=" | ">" | ">=") => {
                let left = column(words.next()?)?;
                let right = match words.next()? {
                    "?" => Operand::Constant(match Constant::of(values.next()?)? {
                        Constant::Int(int) if left.ty == Type::FLOAT => Constant::Float(int as f64),
                        constant => constant,
                    }),
                    name => Operand::Column(column(name)?),
                };
                let right_type = match right {
                    Operand::Column(column) => column.ty,
                    Operand::Constant(constant) => constant.ty(),
                };
                common_type(left.ty, right_type).map(|_| Filter::Compare(left, Test(test), right))
            }
            _ => None,
        }
    }

    /// Whether the table has every column that is compared.
    pub fn fits(&self, layout: &Layout) -> bool {
        let has = |column: &Column| find_column(layout, column).is_some();
        match self {
            Filter::Joined(_, parts) => parts.iter().all(|part| part.fits(layout)),
            Filter::Not(inner) => inner.fits(layout),
            Filter::Compare(left, _, Operand::Column(right)) => has(left) && has(right),
            Filter::Compare(left, ..) => has(left),
        }
    }

    /// The condition in SQL. Its parameters are added to `params`.
    pub fn to_sql(&self, dialect: Dialect, layout: &Layout, params: &mut Vec<Value<'a>>) -> String {
        let side = |column| Side::new(column, dialect, layout);
        match self {
            Filter::Joined(joint, parts) => {
                let parts = parts.iter().map(|part| part.to_sql(dialect, layout, params));
                format!("({})", parts.collect::<Vec<_>>().join(&format!(" {joint} ")))
            }
            Filter::Not(inner) => format!("(NOT {})", inner.to_sql(dialect, layout, params)),
            Filter::Compare(_, test, Operand::Constant(constant))
                if constant.order_of_null().is_none() =>
            {
                format!("(1 = {})", u8::from(test.holds(None)))
            }
            &Filter::Compare(left, test, Operand::Constant(constant)) => match dialect {
                Dialect::Sqlite => sqlite::with_constant(&side(left), test, constant, params),
                Dialect::Postgres => postgres::with_constant(&side(left), test, constant, params),
            },
            &Filter::Compare(left, test, Operand::Column(right)) => {
                let ty = common_type(left.ty, right.ty).unwrap_or(left.ty);
                match dialect {
                    Dialect::Sqlite => sqlite::with_column(&side(left), test, &side(right), ty),
                    Dialect::Postgres => postgres::with_column(&side(left), test, &side(right), ty),
                }
            }
        }
    }
}

fn find_column<'l>(layout: &'l Layout, column: &Column) -> Option<&'l (String, Option<Type>)> {
    let names = layout.columns.iter().map(|(name, _)| name.as_str());
    find_name(names, &column.name).map(|at| &layout.columns[at])
}

/// A column on one side of a comparison.
struct Side {
    /// Its quoted name, or `NULL` if the table lacks it.
    sql: String,
    ty: Type,
    /// Whether the engine is known to keep only values of that type in it.
    is_typed: bool,
}

impl Side {
    fn new(column: &Column, dialect: Dialect, layout: &Layout) -> Side {
        let found = find_column(layout, column);
        Side {
            sql: found.map_or("NULL".into(), |(name, _)| dialect.quote(name)),
            ty: column.ty,
            is_typed: found.is_some_and(|(_, stored)| *stored == Some(column.ty)),
        }
    }
}
