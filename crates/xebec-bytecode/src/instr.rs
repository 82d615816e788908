//! The macro that expands the opcode table into instructions, decoders and operand visitors.

use crate::operand::Code;

/// The operands of one opcode, read straight from its encoding.
pub trait Decode: Sized {
    /// The operands, and the instruction's length in words.
    fn decode(code: impl Code, wide: bool) -> (Self, usize);
}

macro_rules! opcodes {
    ($(
        $(#[doc = $doc:literal])+
        $name:ident { $($field:ident: $kind:ty),* } $([$($effect:ident)|+])?;
    )*) => {
        /// The first byte of an instruction.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Opcode {
            /// The next byte is the opcode, and each operand has a word to itself.
            Wide,
            $($(#[doc = $doc])+ $name,)*
        }

        impl Opcode {
            /// Every opcode, in numeric order.
            pub const ALL: &[Opcode] = &[Opcode::Wide, $(Opcode::$name,)*];

            pub fn effects(self) -> $crate::Effects {
                match self {
                    Opcode::Wide => $crate::Effects::PURE,
                    $(Opcode::$name => $crate::effects!($($($effect)|+)?),)*
                }
            }

            /// The operands and the meaning, as the table gives them.
            pub fn describe(self) -> (&'static [(&'static str, &'static str)], &'static str) {
                match self {
                    Opcode::Wide => (&[], " Gives each operand of the next opcode a word."),
                    $(Opcode::$name => (
                        &[$((stringify!($field), stringify!($kind))),*],
                        concat!($($doc),+),
                    ),)*
                }
            }
        }

        /// A decoded instruction.
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub enum Instr {
            $($(#[doc = $doc])+ $name { $($field: <$kind as Operand>::Owned),* },)*
        }

        /// The operands of each opcode, as the interpreter reads them.
        pub mod op {
            use super::*;

            $(
                $(#[doc = $doc])+
                #[derive(Clone, Copy)]
                pub struct $name { $(pub $field: <$kind as Operand>::Raw),* }

                impl $crate::Decode for $name {
                    #[inline(always)]
                    #[allow(unused_mut, unused_variables, reason = "some opcodes have no operands")]
                    fn decode(code: impl Code, wide: bool) -> (Self, usize) {
                        let mut free: usize = 1;
                        $(let $field = <$kind>::read(code, &mut free, wide);)*
                        ($name { $($field),* }, free.div_ceil(4))
                    }
                }
            )*
        }

        impl Instr {
            pub fn opcode(&self) -> Opcode {
                match self {
                    $(Instr::$name { .. } => Opcode::$name,)*
                }
            }

            /// Visits each register operand, in order.
            pub fn registers(&self, mut visit: impl FnMut(Reg, Role, Class)) {
                match self {
                    $(Instr::$name { $($field),* } => {
                        $(<$kind>::registers($field, &mut visit);)*
                    })*
                }
            }

            pub fn registers_mut(&mut self, mut visit: impl FnMut(&mut Reg, Role)) {
                match self {
                    $(Instr::$name { $($field),* } => {
                        $(<$kind>::registers_mut($field, &mut visit);)*
                    })*
                }
            }

            /// Where the instruction may jump.
            pub fn target(&self) -> Option<Target> {
                match self {
                    $(Instr::$name { $($field),* } => None$(.or(<$kind>::target($field)))*,)*
                }
            }

            pub fn target_mut(&mut self) -> Option<&mut Target> {
                match self {
                    $(Instr::$name { $($field),* } => None$(.or(<$kind>::target_mut($field)))*,)*
                }
            }

            /// Gives the fields that encode the operands, for an instruction at `pc`.
            pub(crate) fn fields(&self, pc: u32, mut emit: impl FnMut(Field, u32)) {
                match self {
                    $(Instr::$name { $($field),* } => {
                        $(<$kind>::fields($field, pc, &mut emit);)*
                    })*
                }
            }

            /// Decodes an instruction that ends within `room` words, and gives its length.
            pub(crate) fn read(
                opcode: Opcode,
                code: impl Code,
                wide: bool,
                room: usize,
            ) -> Option<(Instr, usize)> {
                match opcode {
                    Opcode::Wide => None,
                    $(Opcode::$name => {
                        let (op::$name { $($field),* }, words) = $crate::Decode::decode(code, wide);
                        (words <= room).then(|| {
                            (Instr::$name { $($field: <$kind>::own($field, code)),* }, words)
                        })
                    })*
                }
            }
        }

        impl std::fmt::Display for Instr {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let operands: Vec<String> = match self {
                    $(Instr::$name { $($field),* } => vec![$($field.to_string()),*],)*
                };
                f.pad(format!("{:?} {}", self.opcode(), operands.join(", ")).trim_end())
            }
        }
    };
}

pub(crate) use opcodes;
