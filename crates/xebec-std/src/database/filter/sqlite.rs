//! Comparisons in SQLite, where any column may hold a value of any type.

use xebec_bytecode::{Type, TypeKind};

use super::{Constant, INSTANT_FUNCTION, Side, Test, Value};

/// What `side` reads as once fetched, as a value of type `ty`.
fn as_fetched(side: &Side, ty: Type) -> String {
    let column = &side.sql;
    match side.ty.kind() {
        TypeKind::Int if ty == Type::FLOAT => {
            format!("CAST({} AS REAL)", as_fetched(side, Type::INT))
        }
        TypeKind::Int => format!("coalesce(CAST({column} AS INTEGER), 0)"),
        TypeKind::Float => format!("coalesce(CAST({column} AS REAL), 0.0)"),
        TypeKind::Bool => format!("(coalesce(CAST({column} AS REAL), 0) <> 0)"),
        TypeKind::Date => format!("{INSTANT_FUNCTION}(CAST({column} AS TEXT))"),
        _ => format!("coalesce(CAST({column} AS TEXT), '') COLLATE BINARY"),
    }
}

pub(super) fn with_column(left: &Side, test: Test, right: &Side, ty: Type) -> String {
    format!("({} {} {})", as_fetched(left, ty), test.0, as_fetched(right, ty))
}

pub(super) fn with_constant<'a>(
    side: &Side,
    test: Test,
    constant: Constant<'a>,
    params: &mut Vec<Value<'a>>,
) -> String {
    let value = match constant {
        Constant::Bool(truth) => Value::Bool(truth),
        Constant::Int(int) | Constant::Date(int) => Value::Int(int),
        Constant::Float(float) => Value::Float(float),
        Constant::Text(text) => Value::Text(text.into()),
    };
    // Only a row id is typed, and it is never NULL.
    if side.is_typed && constant.ty() == side.ty {
        params.push(value);
        return format!("({} {} ?)", side.sql, test.0);
    }
    let narrowing = narrowing(side, test, constant, params).unwrap_or_default();
    params.push(value);
    format!("({narrowing}{} {} ?)", as_fetched(side, constant.ty()), test.0)
}

/// A condition on the bare column, which an index can answer, followed by `AND`. It holds of every
/// row that the exact test does. It is NULL only where the exact test is false.
fn narrowing<'a>(
    side: &Side,
    test: Test,
    constant: Constant<'a>,
    params: &mut Vec<Value<'a>>,
) -> Option<String> {
    let column = &side.sql;
    // Numbers sort before text, and text before blobs, so each stray type is one range. Told that
    // these are rare, the planner prefers the index to a scan.
    let rarely = |condition: &str| format!(" OR likelihood({column} {condition}, 0.000001)");
    let (near, strays) = match (constant, test.0) {
        (Constant::Text(text), "=") => {
            params.push(Value::Text(text.into()));
            ("= ?", rarely("< ''") + &rarely(">= x''"))
        }
        (Constant::Int(int), _) => (numbers_near(int as f64, test, params)?, rarely(">= ''")),
        (Constant::Float(float), _) => (numbers_near(float, test, params)?, rarely(">= ''")),
        _ => return None,
    };
    let nulls = if test.holds(constant.order_of_null()) { rarely("IS NULL") } else { "".into() };
    Some(format!("({column} {near}{strays}{nulls}) AND "))
}

/// A range that allows for a cast to move a stored number by less than 1, which it may exceed only
/// among very large numbers.
fn numbers_near(number: f64, test: Test, params: &mut Vec<Value>) -> Option<&'static str> {
    let (low, high) = (Value::Float(number - 1.0), Value::Float(number + 1.0));
    let (range, bounds) = match test.0 {
        _ if number.abs() > 1e15 => return None,
        "=" => ("BETWEEN ? AND ?", vec![low, high]),
        "<" | "<=" => ("<= ?", vec![high]),
        ">" | ">=" => (">= ?", vec![low]),
        _ => return None,
    };
    params.extend(bounds);
    Some(range)
}
