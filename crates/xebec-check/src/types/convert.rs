//! Implicit conversions: which exist, and the nodes that perform them.

use xebec_bytecode::{Column, Helper, Type, TypeKind, Variant};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::tree::{Conversion, Expr, ExprKind};
use crate::types::{Family, contents};

/// How a value of one type becomes a value of another.
#[derive(Clone, Copy)]
enum Route {
    Same,
    Instruction(Conversion),
    ToJson,
    /// Copies or may fail, in a helper that takes the value and the type.
    AtRunTime(Helper),
}

/// Whether JSON doesn't convert to it implicitly.
fn has_no_json_form(ty: Type) -> bool {
    use TypeKind::{Channel, Function, Nominal, Task};
    ty.is_composite() || matches!(ty.kind(), Nominal(_) | Function(..) | Task(_) | Channel(_))
}

fn route(from: Type, to: Type) -> Option<Route> {
    use Conversion::{Box, FloatToInt, IntToFloat, Retype, Unbox};
    use TypeKind::*;
    if from == to {
        return Some(Route::Same);
    }
    Some(match (from.kind(), to.kind()) {
        (Void, _) | (_, Void) | (Json, Fiber(_) | Database) => return None,
        (Json, _) if contents(to).into_iter().any(has_no_json_form) => return None,
        (Tuple(_) | Option(_), Dynamic) => Route::Instruction(Box),
        (Dynamic, Tuple(_) | Option(_)) => Route::Instruction(Unbox),
        (Int, Float) => Route::Instruction(IntToFloat),
        (Float, Int) => Route::Instruction(FloatToInt),
        (Int | Float | Bool, Json | Dynamic) | (Date, Dynamic) => Route::Instruction(Box),
        (Json | Dynamic, Int | Float | Bool | Date) => Route::Instruction(Unbox),
        (Int, Date) | (Date, Int) | (Str, Json) | (_, Dynamic) => Route::Instruction(Retype),
        (Map(..), OpenMap) | (Table(_), OpenTable) => Route::Instruction(Retype),
        (Table(from), Table(to)) if same_cells(from, to) => Route::Instruction(Retype),
        (Fiber(_), Fiber(yields)) if *yields == Type::VOID => Route::Instruction(Retype),
        (_, Json) => Route::ToJson,
        (OpenMap, Map(..)) => Route::AtRunTime(Helper::CloseMap),
        (Json | Dynamic, _) | (OpenTable, Table(_)) => Route::AtRunTime(Helper::Convert),
        (Array(from), Array(to)) if converts(*from, *to) => Route::AtRunTime(Helper::Convert),
        (Array(from), Set(to)) | (Set(from), Array(to)) if from == to => {
            Route::AtRunTime(Helper::Convert)
        }
        (Map(from_key, from), Map(to_key, to))
            if converts(*from_key, *to_key) && converts(*from, *to) =>
        {
            Route::AtRunTime(Helper::Convert)
        }
        _ => return None,
    })
}

pub fn converts(from: Type, to: Type) -> bool {
    route(from, to).is_some()
}

fn same_cells(left: &[Column], right: &[Column]) -> bool {
    left.iter().map(|c| (&c.name, c.ty)).eq(right.iter().map(|c| (&c.name, c.ty)))
}

/// Whether a lax position turns it into text.
fn is_lax_text(ty: Type) -> bool {
    ty.is_number() || ty == Type::BOOL || ty == Type::DATE
}

/// Whether this is `[]` or `{}`, which suits any collection.
pub fn is_blank(value: &Expr) -> bool {
    value.ty.is_array() && matches!(&value.kind, ExprKind::Elements(items) if items.is_empty())
}

/// Whether this is a `None` or an `Err(…)`, which suits any option or result.
pub fn lacks_payload(value: &Expr) -> bool {
    matches!(
        (&value.kind, value.ty.kind()),
        (ExprKind::Construct(Variant::NONE, _), TypeKind::Option(_))
            | (ExprKind::Construct(Variant::ERR, _), TypeKind::Result(_))
    )
}

/// Whether `value` is written out as a tuple or variant that `to` has too, with other parts.
fn is_literal_for(value: &Expr, to: Type) -> bool {
    use TypeKind::{Option, Result, Tuple};
    matches!(value.kind, ExprKind::Construct(..))
        && value.ty != to
        && match (value.ty.kind(), to.kind()) {
            (Tuple(from), Tuple(to)) => from.len() == to.len(),
            (Option(_), Option(_)) | (Result(_), Result(_)) => true,
            _ => false,
        }
}

/// The string inside a value that is dynamic only by its static type; else the value itself.
pub fn reveal_text(value: Expr) -> Expr {
    match value.kind {
        ExprKind::Convert(Conversion::Retype, text)
            if text.ty == Type::STR && value.ty == Type::DYNAMIC =>
        {
            *text
        }
        _ => value,
    }
}

impl Checker<'_> {
    /// Converts `value` to `to`, or reports that it can't be.
    pub fn convert(&mut self, value: Expr, to: Type) -> Expr {
        let span = value.span;
        if value.is_error() || to == Type::ERROR {
            return Expr::error(span);
        }
        if is_blank(&value) && value.ty != to && to.is_collection() {
            return Expr::default_of(to, span);
        }
        if is_literal_for(&value, to)
            && let ExprKind::Construct(tag, parts) = value.kind
        {
            let fields = &to.variants()[usize::from(tag)].fields;
            let parts =
                parts.into_iter().zip(fields).map(|(part, field)| self.convert(part, field.ty));
            return Expr::construct(to, tag, parts.collect(), span);
        }
        let value = if to == Type::STR { reveal_text(value) } else { value };
        match (route(value.ty, to), &value.kind) {
            (None, _) => self.fail(mismatch(value.ty, to, span)),
            (Some(Route::Same), _) => value,
            (Some(Route::Instruction(Conversion::IntToFloat)), &ExprKind::Int(literal)) => {
                Expr::float(literal as f64, span)
            }
            (Some(Route::Instruction(conversion)), _) => value.converted(conversion, to),
            (Some(Route::ToJson), _) => self.helper(Helper::ToJson, vec![value], span),
            (Some(Route::AtRunTime(helper)), _) => {
                self.helper_of(to, helper, vec![value, Expr::type_value(to, span)], span)
            }
        }
    }

    /// Converts in a lax position, where a scalar also passes for its text.
    pub fn convert_lax(&mut self, value: Expr, to: Type) -> Expr {
        if to == Type::STR && is_lax_text(value.ty) {
            self.text(value)
        } else {
            self.convert(value, to)
        }
    }
}

pub fn mismatch(found: Type, expected: Type, span: Span) -> Diagnostic {
    let error = Diagnostic::error(Code::S103, "mismatched types")
        .label(span, format!("expected `{expected}`, found `{found}`"));
    match remedy(found, expected) {
        Some(remedy) => error.hint(remedy),
        None => error,
    }
}

fn remedy(found: Type, expected: Type) -> Option<&'static str> {
    use TypeKind::*;
    Some(match (found.kind(), expected.kind()) {
        (Function(..), _) if !expected.is_function() => "this is a function: call it with `(…)`",
        (Option(payload) | Result(payload), _) if *payload == expected => {
            "take the value out with `?`, `.unwrap()` or `match`"
        }
        (_, Option(payload)) if *payload == found => "wrap it in `Some(…)`",
        (_, Result(payload)) if *payload == found => "wrap it in `Ok(…)`",
        (Json, Nominal(_)) => "read it with the type's `fromJson(…)`",
        (_, Str) => "`s(…)` gives the text of any value",
        (Str, Int) => "read the number with `i(…)`, or with `.toInt()` to reject bad text",
        (Str, Float) => "read the number with `f(…)`, or with `.toFloat()` to reject bad text",
        (Str, Date) => "read the date with `date(…)`",
        (Int | Float, Bool) => "compare it, as in `… != 0`, or cast it with `b(…)`",
        (Str, Bool) => "compare it, as in `… != \"\"`, or cast it with `b(…)`",
        (Bool, Float) => "`f(…)` gives 0.0 or 1.0",
        (Bool, Int) => "`i(f(…))` gives 0 or 1",
        (Array(_) | Set(_) | Map(..) | Table(_), Bool) => "test for elements with `.isEmpty()`",
        (Fiber(yields), _) if *yields == expected => "take the fiber's next value with `.next()`",
        (Table(_), Table(_)) => "the columns must have the same names and types, in order",
        _ => return None,
    })
}

impl Expr {
    /// This value as a dynamic one, which every value can be.
    pub(crate) fn into_dynamic(self) -> Expr {
        match route(self.ty, Type::DYNAMIC) {
            Some(Route::Instruction(conversion)) => self.converted(conversion, Type::DYNAMIC),
            _ => self,
        }
    }
}
