//! The kinds of operand, and how each is laid out in an instruction.
//!
//! An instruction starts with its opcode byte, and its operands follow in order, each aligned to
//! its own size. That gives `op A B C`, `op A Bx`, `op A sBx` and `op sJ`; whatever is left over,
//! such as the target of a fused compare-and-branch, takes the next word. An instruction with an
//! operand too large for its field is written wide: a word with `Wide` and the opcode, then a word
//! for each operand. A register list comes last, as a count and then the registers.

use std::fmt;
use std::marker::PhantomData;

use crate::{Repr, Type, TypeKind};

/// Read access to the encoded instruction at hand, by byte offset from its start.
pub trait Code: Copy {
    fn u8(self, offset: usize) -> u8;
    fn u16(self, offset: usize) -> u16;
    fn u32(self, offset: usize) -> u32;
    /// The instruction's index in words, which is added to its relative jump. An interpreter gives
    /// 0, and so reads the distance.
    fn pc(self) -> u32;
}

/// The size of an operand in a narrow instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    U8,
    U16,
    I16,
    /// The three bytes after the opcode.
    I24,
    Word,
}

impl Field {
    /// The bytes that the field occupies when the first free byte is `free`.
    #[inline(always)]
    pub(crate) const fn place(self, free: usize, wide: bool) -> std::ops::Range<usize> {
        let (align, size): (usize, usize) = match self {
            _ if wide => (4, 4),
            Field::U8 => (1, 1),
            Field::U16 | Field::I16 => (2, 2),
            Field::I24 => (1, 3),
            Field::Word => (4, 4),
        };
        let start = free.next_multiple_of(align);
        start..start + size
    }

    pub(crate) fn holds(self, bits: u32) -> bool {
        match self {
            Field::U8 => bits < 1 << 8,
            Field::U16 => bits < 1 << 16,
            Field::I16 => i16::try_from(bits as i32).is_ok(),
            Field::I24 => (-(1 << 23)..1 << 23).contains(&(bits as i32)),
            Field::Word => true,
        }
    }

    /// Reads the field that follows `free`, and moves `free` past it.
    #[inline(always)]
    pub(crate) fn read(self, code: impl Code, free: &mut usize, wide: bool) -> u32 {
        let bytes = self.place(*free, wide);
        *free = bytes.end;
        match self {
            _ if wide => code.u32(bytes.start),
            Field::U8 => code.u8(bytes.start).into(),
            Field::U16 => code.u16(bytes.start).into(),
            Field::I16 => code.u16(bytes.start) as i16 as u32,
            Field::I24 => (code.u32(0) as i32 >> 8) as u32,
            Field::Word => code.u32(bytes.start),
        }
    }
}

/// What an instruction does with a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Reads it.
    In,
    /// Reads it and takes over its count, unless the instruction fails.
    Take,
    /// Writes it, after reading every input. A counted result is owned.
    Out,
    /// Writes a value that is only borrowed: a constant, or what a global or container holds.
    Borrow,
    /// Reads and then writes it.
    Update,
}

impl Role {
    pub fn reads(self) -> bool {
        matches!(self, Role::In | Role::Take | Role::Update)
    }

    pub fn writes(self) -> bool {
        matches!(self, Role::Out | Role::Borrow | Role::Update)
    }
}

/// The types that a register operand may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Any,
    /// An int or a date, or a bool where it is only read.
    Int,
    Float,
    Bool,
    Str,
    /// Any counted type, since a pointer is a dynamic value too.
    Counted,
    /// `json`, dynamic or an option.
    Dyn,
    Array,
    /// A map or set whose types are known.
    Hashed,
    Fiber,
    Func,
    /// A table or a row.
    Table,
}

impl Class {
    pub fn admits(self, ty: Type, role: Role) -> bool {
        match self {
            Class::Any => true,
            Class::Int => ty == Type::INT || ty == Type::DATE || ty == Type::BOOL && !role.writes(),
            Class::Float => ty == Type::FLOAT,
            Class::Bool => ty == Type::BOOL,
            Class::Str => ty == Type::STR,
            Class::Counted => ty.is_counted(),
            Class::Dyn => ty.repr() == Repr::Dyn,
            Class::Array => matches!(ty.kind(), TypeKind::Array(_)),
            Class::Hashed => matches!(ty.kind(), TypeKind::Map(..) | TypeKind::Set(_)),
            Class::Table => ty.is_table(),
            Class::Func => matches!(ty.kind(), TypeKind::Function(..)),
            Class::Fiber => matches!(ty.kind(), TypeKind::Fiber(_)),
        }
    }
}

/// A kind of operand in the opcode table.
pub trait Operand {
    /// The operand in an [`Instr`](crate::Instr).
    type Owned: fmt::Display;
    /// The operand as the interpreter reads it, with no allocation.
    type Raw: Copy;

    fn read(code: impl Code, free: &mut usize, wide: bool) -> Self::Raw;

    fn own(raw: Self::Raw, code: impl Code) -> Self::Owned;

    /// Gives each field of the operand, for an instruction at `pc`.
    fn fields(value: &Self::Owned, pc: u32, emit: &mut impl FnMut(Field, u32));

    fn registers(_value: &Self::Owned, _visit: &mut impl FnMut(Reg, Role, Class)) {}

    fn registers_mut(_value: &mut Self::Owned, _visit: &mut impl FnMut(&mut Reg, Role)) {}

    fn target(_value: &Self::Owned) -> Option<Target> {
        None
    }

    fn target_mut(_value: &mut Self::Owned) -> Option<&mut Target> {
        None
    }
}

macro_rules! indexes {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            #[inline(always)]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, concat!($prefix, "{}"), self.0)
            }
        }
    )*};
}

indexes! {
    /// A register of the current frame. In the compiler's IR, an SSA value.
    Reg "r";
    /// A constant of the module.
    ConstId "k";
    /// A global of the module.
    GlobalId "g";
    /// A function or fiber of the module.
    FuncId "fn";
    /// A row in the table of built-ins.
    BuiltinId "builtin";
    /// Where a jump goes: an index in words into the function's code.
    Target "@";
}

/// Operands that are one number in one field.
macro_rules! plain_operands {
    ($($kind:ty: $field:ident, $value:ty, |$bits:ident| $from:expr, |$own:ident| $into:expr;)*) => {$(
        impl Operand for $kind {
            type Owned = $value;
            type Raw = $value;

            #[inline(always)]
            fn read(code: impl Code, free: &mut usize, wide: bool) -> $value {
                let $bits = Field::$field.read(code, free, wide);
                $from
            }

            fn own(raw: $value, _: impl Code) -> $value {
                raw
            }

            fn fields($own: &$value, _: u32, emit: &mut impl FnMut(Field, u32)) {
                emit(Field::$field, $into);
            }
        }
    )*};
}

/// A signed number, narrow if it fits 16 bits.
pub struct Imm16;
/// A signed number in a word of its own.
pub struct Imm32;
/// An unsigned number, narrow if it fits 8 bits.
pub struct Index8;
/// An unsigned number, narrow if it fits 16 bits.
pub struct Index16;

plain_operands! {
    ConstId: U16, ConstId, |bits| ConstId(bits), |id| id.0;
    GlobalId: U16, GlobalId, |bits| GlobalId(bits), |id| id.0;
    FuncId: U16, FuncId, |bits| FuncId(bits), |id| id.0;
    BuiltinId: U16, BuiltinId, |bits| BuiltinId(bits), |id| id.0;
    Imm16: I16, i32, |bits| bits as i32, |value| *value as u32;
    Imm32: Word, i32, |bits| bits as i32, |value| *value as u32;
    Index8: U8, u32, |bits| bits, |value| *value;
    Index16: U16, u32, |bits| bits, |value| *value;
}

/// A jump target in the three bytes after the opcode.
pub struct Target24;

macro_rules! jump_operands {
    ($($kind:ty: $field:ident;)*) => {$(
        impl Operand for $kind {
            type Owned = Target;
            type Raw = Target;

            #[inline(always)]
            fn read(code: impl Code, free: &mut usize, wide: bool) -> Target {
                Target(Field::$field.read(code, free, wide).wrapping_add(code.pc()))
            }

            fn own(raw: Target, _: impl Code) -> Target {
                raw
            }

            fn fields(to: &Target, pc: u32, emit: &mut impl FnMut(Field, u32)) {
                emit(Field::$field, to.0.wrapping_sub(pc));
            }

            fn target(to: &Target) -> Option<Target> {
                Some(*to)
            }

            fn target_mut(to: &mut Target) -> Option<&mut Target> {
                Some(to)
            }
        }
    )*};
}

jump_operands! {
    Target: Word;
    Target24: I24;
}

/// A [`Class`] as a type, for the opcode table.
pub trait HasClass {
    const CLASS: Class;
}

/// A register operand's [`Role`] and [`Class`].
pub trait Register {
    const ROLE: Role;
    const CLASS: Class;
}

macro_rules! markers {
    (classes: $($class:ident)*; roles: $($role:ident)*;) => {
        $(
            #[doc = concat!("[`Class::", stringify!($class), "`] in the opcode table.")]
            pub struct $class;

            impl HasClass for $class {
                const CLASS: Class = Class::$class;
            }
        )*
        $(
            #[doc = concat!("[`Role::", stringify!($role), "`] in the opcode table.")]
            pub struct $role<C>(PhantomData<C>);

            impl<C: HasClass> Register for $role<C> {
                const ROLE: Role = Role::$role;
                const CLASS: Class = C::CLASS;
            }
        )*
    };
}

markers! {
    classes: Any Int Float Bool Str Counted Dyn Array Hashed Fiber Func Table;
    roles: In Take Out Borrow Update;
}

impl<R: Register> Operand for R {
    type Owned = Reg;
    type Raw = Reg;

    #[inline(always)]
    fn read(code: impl Code, free: &mut usize, wide: bool) -> Reg {
        Reg(Field::U8.read(code, free, wide))
    }

    fn own(raw: Reg, _: impl Code) -> Reg {
        raw
    }

    fn fields(reg: &Reg, _: u32, emit: &mut impl FnMut(Field, u32)) {
        emit(Field::U8, reg.0);
    }

    fn registers(reg: &Reg, visit: &mut impl FnMut(Reg, Role, Class)) {
        visit(*reg, R::ROLE, R::CLASS);
    }

    fn registers_mut(reg: &mut Reg, visit: &mut impl FnMut(&mut Reg, Role)) {
        visit(reg, R::ROLE);
    }
}

/// Any number of register operands of one kind.
pub struct List<R>(PhantomData<R>);

/// The registers of a list operand.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Regs(pub Vec<Reg>);

impl std::ops::Deref for Regs {
    type Target = [Reg];

    fn deref(&self) -> &[Reg] {
        &self.0
    }
}

impl fmt::Display for Regs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = self.iter().map(Reg::to_string).collect();
        write!(f, "({})", names.join(", "))
    }
}

/// Where a list's registers lie in their instruction.
#[derive(Clone, Copy, Debug)]
pub struct RawList {
    start: usize,
    count: usize,
    wide: bool,
}

impl RawList {
    #[inline(always)]
    pub fn count(self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn get(self, code: impl Code, position: usize) -> Reg {
        let mut free = self.start + position * if self.wide { 4 } else { 1 };
        Reg(Field::U8.read(code, &mut free, self.wide))
    }
}

impl<R: Register> Operand for List<R> {
    type Owned = Regs;
    type Raw = RawList;

    #[inline(always)]
    fn read(code: impl Code, free: &mut usize, wide: bool) -> RawList {
        let count = Field::U8.read(code, free, wide) as usize;
        let list = RawList { start: *free, count, wide };
        *free += count * if wide { 4 } else { 1 };
        list
    }

    fn own(raw: RawList, code: impl Code) -> Regs {
        Regs((0..raw.count).map(|position| raw.get(code, position)).collect())
    }

    fn fields(regs: &Regs, _: u32, emit: &mut impl FnMut(Field, u32)) {
        emit(Field::U8, regs.len() as u32);
        regs.iter().for_each(|reg| emit(Field::U8, reg.0));
    }

    fn registers(regs: &Regs, visit: &mut impl FnMut(Reg, Role, Class)) {
        regs.iter().for_each(|&reg| visit(reg, R::ROLE, R::CLASS));
    }

    fn registers_mut(regs: &mut Regs, visit: &mut impl FnMut(&mut Reg, Role)) {
        regs.0.iter_mut().for_each(|reg| visit(reg, R::ROLE));
    }
}
