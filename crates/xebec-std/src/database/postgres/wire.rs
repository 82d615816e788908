//! Values as PostgreSQL's protocol carries them: parameters go as text, and cells come as binary.

use std::borrow::Cow;
use std::error::Error;
use std::fmt::Write;

use bytes::BytesMut;
use jiff::{SignedDuration, civil};
use postgres::Row;
use postgres::types::{Format, FromSql, IsNull, Kind, ToSql, Type as Sql, to_sql_checked};
use xebec_bytecode::Type;

use crate::database::cells::local_time;
use crate::database::engine::{self, Cells, Value, refused};
use crate::text::hex;

type Result<T> = std::result::Result<T, Box<dyn Error + Sync + Send>>;

/// The server counts time from the start of 2000, which is this many milliseconds after 1970.
const EPOCH: i64 = 946_684_800_000;

/// The type that the value would have as a literal, so that a parameter goes wherever one would.
pub(super) fn parameter_type(value: &Value) -> Sql {
    match value {
        Value::Null | Value::Text(_) => Sql::UNKNOWN,
        Value::Bool(_) => Sql::BOOL,
        Value::Int(int) if i32::try_from(*int).is_ok() => Sql::INT4,
        Value::Int(_) => Sql::INT8,
        Value::Float(_) => Sql::FLOAT8,
        Value::Time(_) => Sql::TIMESTAMP,
        Value::Blob(_) => Sql::BYTEA,
    }
}

/// The type of the program whose values a column of type `ty` holds, with no cast.
pub(super) fn program_type(ty: &Sql) -> Option<Type> {
    match *ty {
        Sql::INT2 | Sql::INT4 | Sql::INT8 => Some(Type::INT),
        Sql::FLOAT8 => Some(Type::FLOAT),
        Sql::TEXT | Sql::VARCHAR => Some(Type::STR),
        Sql::BOOL => Some(Type::BOOL),
        Sql::TIMESTAMP | Sql::DATE => Some(Type::DATE),
        _ => None,
    }
}

impl ToSql for Value<'_> {
    fn to_sql(&self, _: &Sql, out: &mut BytesMut) -> Result<IsNull> {
        match self {
            Value::Null => return Ok(IsNull::Yes),
            Value::Bool(truth) => write!(out, "{truth}")?,
            Value::Int(int) => write!(out, "{int}")?,
            Value::Float(float) => write!(out, "{float:e}")?,
            Value::Text(text) => out.extend_from_slice(text),
            Value::Time(text) => out.extend_from_slice(text),
            Value::Blob(bytes) => write!(out, "\\x{}", hex(bytes))?,
        }
        Ok(IsNull::No)
    }

    fn accepts(_: &Sql) -> bool {
        true
    }

    fn encode_format(&self, _: &Sql) -> Format {
        Format::Text
    }

    to_sql_checked!();
}

impl<'a> FromSql<'a> for Value<'a> {
    fn from_sql(ty: &Sql, raw: &'a [u8]) -> Result<Value<'a>> {
        Ok(match *ty {
            Sql::VOID => Value::Null,
            Sql::BOOL => Value::Bool(bool::from_sql(ty, raw)?),
            Sql::INT2 => Value::Int(i16::from_sql(ty, raw)?.into()),
            Sql::INT4 => Value::Int(i32::from_sql(ty, raw)?.into()),
            Sql::INT8 => Value::Int(i64::from_sql(ty, raw)?),
            Sql::OID => Value::Int(u32::from_sql(ty, raw)?.into()),
            Sql::FLOAT4 => Value::Float(f32::from_sql(ty, raw)?.into()),
            Sql::FLOAT8 => Value::Float(f64::from_sql(ty, raw)?),
            Sql::NUMERIC => numeric(raw)?,
            Sql::BYTEA => Value::Blob(raw.into()),
            Sql::JSON | Sql::XML | Sql::CHAR => Value::Text(raw.into()),
            // After a version number.
            Sql::JSONB => Value::Text(raw.get(1..).unwrap_or_default().into()),
            Sql::UUID if raw.len() == 16 => {
                let groups = [0..4, 4..6, 6..8, 8..10, 10..16].map(|group| hex(&raw[group]));
                Value::Text(groups.join("-").into_bytes().into())
            }
            Sql::TIMESTAMP => {
                wall_time(i64::from_sql(ty, raw)?.div_euclid(1_000_000), "%Y-%m-%d %H:%M:%S")?
            }
            Sql::DATE => wall_time(i64::from(i32::from_sql(ty, raw)?) * 86_400, "%Y-%m-%d")?,
            Sql::TIME => wall_time(i64::from_sql(ty, raw)? / 1_000_000, "%H:%M:%S")?,
            Sql::TIMESTAMPTZ => {
                Value::Time(local_time(i64::from_sql(ty, raw)?.div_euclid(1000) + EPOCH))
            }
            _ if <&str as FromSql>::accepts(ty) => Value::text(<&str>::from_sql(ty, raw)?),
            _ if matches!(ty.kind(), Kind::Enum(_)) => Value::Text(raw.into()),
            _ => return Err(format!("cast its type, {ty}, to text in the query").into()),
        })
    }

    fn from_sql_null(_: &Sql) -> Result<Value<'a>> {
        Ok(Value::Null)
    }

    fn accepts(_: &Sql) -> bool {
        true
    }
}

fn wall_time(seconds: i64, format: &str) -> Result<Value<'static>> {
    let time =
        civil::date(2000, 1, 1).at(0, 0, 0, 0).checked_add(SignedDuration::from_secs(seconds));
    let time = time.map_err(|_| "the time is out of range")?;
    Ok(Value::Time(time.strftime(format).to_string().into()))
}

/// An int if it has no decimal places and fits, or else the nearest float.
fn numeric(raw: &[u8]) -> Result<Value<'static>> {
    let words: Vec<_> = raw.as_chunks().0.iter().map(|&word| u16::from_be_bytes(word)).collect();
    // The digits are in base 10,000, and `weight` is the power of the first.
    let [_, weight, sign, scale, ref digits @ ..] = words[..] else {
        return Err("a malformed number".into());
    };
    let sign = match sign {
        0 => "",
        0x4000 => "-",
        0xD000 => return Ok(Value::Float(f64::INFINITY)),
        0xF000 => return Ok(Value::Float(f64::NEG_INFINITY)),
        _ => return Ok(Value::Float(f64::NAN)),
    };
    let mantissa = digits.iter().fold(format!("{sign}0"), |text, it| text + &format!("{it:04}"));
    let exponent = 4 * (i64::from(weight.cast_signed()) + 1 - digits.len() as i64);
    let whole = || {
        let power = 10i64.checked_pow(exponent.try_into().ok().filter(|_| scale == 0)?)?;
        mantissa.parse::<i64>().ok()?.checked_mul(power)
    };
    Ok(whole().map_or(Value::Float(format!("{mantissa}e{exponent}").parse()?), Value::Int))
}

impl Cells for Row {
    fn len(&self) -> usize {
        self.columns().len()
    }

    fn label(&self, column: usize) -> Cow<'_, str> {
        self.columns()[column].name().into()
    }

    fn stored(&self, column: usize) -> engine::Result<Value<'_>> {
        self.try_get(column).map_err(|error| {
            let why = error.source().map_or_else(|| error.to_string(), ToString::to_string);
            refused(format!("can't read the column {:?}: {why}", self.label(column)))
        })
    }

    fn cast(&self, column: usize, ty: Type) -> engine::Result<Value<'_>> {
        Ok(match self.stored(column)? {
            Value::Float(float) if ty == Type::INT => Value::Int(float.round_ties_even() as i64),
            value => value,
        })
    }
}
