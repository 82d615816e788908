//! The types that a generated program uses.

use std::fmt;

use super::Generator;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Ty {
    Int,
    Float,
    Bool,
    Str,
    Date,
    Json,
    /// Only a parameter can be declared so, by leaving its type out.
    Dynamic,
    /// Always with the same columns.
    Table,
    Array(Box<Ty>),
    Set(Box<Ty>),
    Map(Box<Ty>, Box<Ty>),
    Tuple(Vec<Ty>),
    Option(Box<Ty>),
    Result(Box<Ty>),
    /// The program's one struct, and its one enum.
    Struct,
    Enum,
    Function(Box<Ty>, Box<Ty>),
    Fiber(Box<Ty>),
    VoidFiber,
}

impl Ty {
    pub fn array(&self) -> Ty {
        Ty::Array(self.clone().into())
    }

    /// Whether a literal of this type has it wherever it stands.
    pub fn is_scalar(&self) -> bool {
        matches!(self, Ty::Int | Ty::Float | Ty::Bool | Ty::Str)
    }

    /// The types that it is made of. Templates call them `$0` and `$1`.
    pub fn parts(&self) -> Vec<Ty> {
        match self {
            Ty::Array(a) | Ty::Set(a) | Ty::Option(a) | Ty::Result(a) | Ty::Fiber(a) => {
                vec![(**a).clone()]
            }
            Ty::Map(a, b) | Ty::Function(a, b) => vec![(**a).clone(), (**b).clone()],
            Ty::Tuple(parts) => parts.clone(),
            _ => Vec::new(),
        }
    }

    /// How a variable or parameter of this type is introduced.
    pub fn declaring(&self, name: &str) -> String {
        if *self == Ty::Dynamic { name.to_owned() } else { format!("{self}: {name}") }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ty::Int => f.write_str("i"),
            Ty::Float => f.write_str("f"),
            Ty::Bool => f.write_str("b"),
            Ty::Str => f.write_str("s"),
            Ty::Date => f.write_str("date"),
            Ty::Json => f.write_str("json"),
            Ty::Dynamic => f.write_str("dynamic"),
            Ty::Table => f.write_str("table"),
            Ty::Array(element) => write!(f, "array:{element}"),
            Ty::Set(element) => f.write_str(match **element {
                Ty::Float => "set:Q",
                Ty::Str => "set:S",
                Ty::Bool => "set:B",
                _ => "set:Z",
            }),
            Ty::Map(key, value) => write!(f, "map:{key}<->{value}"),
            Ty::Tuple(parts) => write!(f, "({})", super::listed(parts)),
            Ty::Option(payload) => write!(f, "option:{payload}"),
            Ty::Result(payload) => write!(f, "result:{payload}"),
            Ty::Struct => f.write_str("Node"),
            Ty::Enum => f.write_str("Kind"),
            Ty::Function(param, result) => write!(f, "func({param} -> {result})"),
            Ty::Fiber(item) => write!(f, "fiber:{item}"),
            Ty::VoidFiber => f.write_str("fiber"),
        }
    }
}

impl Generator {
    /// Chooses the few types that this program is about, so that their values meet often.
    pub(super) fn choose_palette(&mut self) {
        self.palette = vec![Ty::Int];
        for _ in 0..self.rng.usize(2..=5) {
            let ty = self.new_type();
            self.palette.extend(ty.parts());
            self.palette.push(ty);
        }
    }

    fn new_type(&mut self) -> Ty {
        let (key, part) = (self.scalar_type().into(), self.part_type().into());
        match self.rng.u32(..26) {
            0..=3 => self.scalar_type(),
            4..=5 => self.pick(&[Ty::Int, Ty::Float]).array(),
            6..=8 => Ty::Array(part),
            9 => Ty::Set(key),
            10..=11 => Ty::Map(key, part),
            12..=13 => Ty::Tuple(vec![*part, self.part_type()]),
            14 => Ty::Option(part),
            15 => Ty::Result(part),
            16..=17 => self.define_struct(),
            18 => self.define_enum(),
            19..=20 => Ty::Function(self.part_type().into(), part),
            21..=22 => Ty::Fiber(part),
            _ => self.pick(&[
                Ty::Json,
                Ty::Json,
                Ty::Dynamic,
                Ty::Dynamic,
                Ty::Table,
                Ty::VoidFiber,
                Ty::Date,
            ]),
        }
    }

    pub(super) fn scalar_type(&mut self) -> Ty {
        self.pick(&[Ty::Int, Ty::Int, Ty::Float, Ty::Str, Ty::Str, Ty::Bool])
    }

    /// A type that can stand inside another.
    fn part_type(&mut self) -> Ty {
        match self.spelled_type() {
            ty if self.one_in(3) || matches!(ty, Ty::Table | Ty::VoidFiber) => self.scalar_type(),
            ty => ty,
        }
    }

    pub(super) fn any_type(&mut self) -> Ty {
        self.palette[self.rng.usize(..self.palette.len())].clone()
    }

    /// A type that can be written.
    pub(super) fn spelled_type(&mut self) -> Ty {
        Some(self.any_type()).filter(|ty| *ty != Ty::Dynamic).unwrap_or(Ty::Float)
    }

    fn define_struct(&mut self) -> Ty {
        if self.fields.is_empty() {
            let mut fields = vec![Ty::Int, self.part_type()];
            if self.one_in(2) {
                fields.push(Ty::Option(Ty::Struct.into()));
            }
            self.fields = fields;
        }
        Ty::Struct
    }

    /// At most one part of a variant is the enum again, so no value's text grows exponentially.
    fn define_enum(&mut self) -> Ty {
        if self.variants.is_empty() {
            let last = if self.one_in(2) { Ty::Enum } else { self.scalar_type() };
            self.variants = vec![vec![], vec![self.part_type()], vec![self.scalar_type(), last]];
        }
        Ty::Enum
    }

    /// Whether values of `ty` can be printed, compared and cloned alike by the oracle and the
    /// engines, which represent functions and fibers differently.
    pub(super) fn is_data(&self, ty: &Ty) -> bool {
        match ty {
            Ty::Function(..) | Ty::Fiber(_) | Ty::VoidFiber => false,
            Ty::Struct => self.is_data(&self.fields[1]),
            Ty::Enum => self.is_data(&self.variants[1][0]),
            _ => ty.parts().iter().all(|part| self.is_data(part)),
        }
    }
}
