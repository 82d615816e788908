//! Comparisons in PostgreSQL, which orders text by locale and NaN above every number.

use xebec_bytecode::{Type, TypeKind};

use super::{Constant, Dialect, Side, Test, Value};
use crate::database::cells::{instant, local_time};

/// The column as a value of type `ty`. One that needs no cast can use its index.
fn typed(side: &Side, ty: Type) -> String {
    let cast = |sql: &str, ty| format!("CAST({sql} AS {})", Dialect::Postgres.column_type(ty));
    let own = if side.is_typed { side.sql.clone() } else { cast(&side.sql, side.ty) };
    if ty == side.ty { own } else { cast(&own, ty) }
}

pub(super) fn with_column(left: &Side, test: Test, right: &Side, ty: Type) -> String {
    let as_fetched = |side| {
        let column = typed(side, ty);
        match ty.kind() {
            TypeKind::Int => format!("coalesce({column}, 0)"),
            TypeKind::Float => format!("nullif(coalesce({column}, 0), 'NaN')"),
            TypeKind::Bool => format!("coalesce({column}, false)"),
            TypeKind::Date => {
                let epoch = local_time(0);
                format!("coalesce(date_trunc('second', {column}), '{}')", epoch.escape_ascii())
            }
            _ => format!("coalesce({column}, '') COLLATE \"C\""),
        }
    };
    let (left, right) = (as_fetched(left), as_fetched(right));
    format!("coalesce({left} {} {right}, {})", test.0, test.holds(None))
}

pub(super) fn with_constant<'a>(
    side: &Side,
    test: Test,
    constant: Constant<'a>,
    params: &mut Vec<Value<'a>>,
) -> String {
    let (column, operator) = (typed(side, constant.ty()), test.0);
    let plain = || format!("{column} {operator} ?");
    let is_ordering = !matches!(operator, "=" | "<>");
    let (unless_null, values) = match constant {
        Constant::Bool(truth) => (plain(), vec![Value::Bool(truth)]),
        Constant::Int(int) => (plain(), vec![Value::Int(int)]),
        Constant::Float(float) if is_ordering => {
            (format!("{} AND {column} <> 'NaN'", plain()), vec![Value::Float(float)])
        }
        Constant::Float(float) => (plain(), vec![Value::Float(float)]),
        // The server takes no such text, but it can compare the bytes.
        Constant::Text(text) if text.contains(&0) || str::from_utf8(text).is_err() => {
            (format!("convert_to({column}, 'UTF8') {operator} ?"), vec![Value::Blob(text.into())])
        }
        Constant::Text(text) if is_ordering => {
            (format!("{} COLLATE \"C\"", plain()), vec![Value::Text(text.into())])
        }
        Constant::Text(text) => (plain(), vec![Value::Text(text.into())]),
        Constant::Date(instant) => with_date(&column, test, instant),
    };
    params.extend(values);
    if test.holds(constant.order_of_null()) {
        format!("({unless_null} OR {column} IS NULL)")
    } else {
        format!("({unless_null} AND {column} IS NOT NULL)")
    }
}

/// Stored times read as whole seconds, so those equal to an instant form a range.
fn with_date(column: &str, test: Test, instant: i64) -> (String, Vec<Value<'static>>) {
    let (start, end) = (first_time_from(instant), first_time_from(instant.saturating_add(1)));
    match test.0 {
        "=" => (format!("{column} >= ? AND {column} < ?"), vec![start, end]),
        "<>" => (format!("({column} < ? OR {column} >= ?)"), vec![start, end]),
        "<" => (format!("{column} < ?"), vec![start]),
        "<=" => (format!("{column} < ?"), vec![end]),
        ">" => (format!("{column} >= ?"), vec![end]),
        _ => (format!("{column} >= ?"), vec![start]),
    }
}

/// The earliest local time that reads as `from` or later.
fn first_time_from(from: i64) -> Value<'static> {
    const SECOND: i64 = 1000;
    const MINUTE: i64 = 60 * SECOND;
    /// From the second day of the year 1 to the last but one of 9999.
    const CALENDAR: std::ops::Range<i64> = -62_135_510_400_000..253_402_128_000_000;
    if !CALENDAR.contains(&from) {
        return Value::Time(if from < 0 { "-infinity" } else { "infinity" }.into());
    }
    let round_up = |instant: i64, step: i64| instant + (-instant).rem_euclid(step);
    let mut candidate = round_up(from, SECOND);
    // Where clocks go back, a repeated time reads as its first occurrence: skip the repeat.
    while instant(&local_time(candidate)) < from {
        candidate = round_up(candidate + 1, MINUTE);
    }
    Value::Time(local_time(candidate))
}
