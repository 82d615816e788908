//! What the compiler and the engine agree on: types, the signatures of built-ins, the instruction
//! set, modules and their verifier.

#![forbid(unsafe_code)]

mod assemble;
mod disassemble;
mod effects;
pub mod file;
mod flow;
mod helper;
mod instr;
mod listing;
mod module;
mod opcodes;
pub mod operand;
mod places;
mod reference;
mod signature;
mod types;
mod verify;

pub use assemble::{assemble, decode, jump_one_further};
pub use disassemble::disassemble;
pub use effects::Effects;
pub use flow::{Flow, Liveness, MAX_SWITCH, RegSet, Step};
pub use helper::Helper;
pub use instr::Decode;
pub use module::{
    Closure, Constant, Function, FunctionKind, Global, InlinedCall, Location, Module, Resumed, Site,
};
pub use opcodes::{Instr, Opcode, char_key, op, wrapping_power};
pub use operand::{BuiltinId, Class, ConstId, FuncId, GlobalId, Reg, Role, Target};
pub use places::{CallWrites, Place, Places, Routine};
pub use signature::{Capability, Form, Intrinsic, Library, Owner, Param, Shape, Signature};
pub use types::{Column, ColumnRule, Field, Nominal, Repr, Type, TypeKind, Variant};
pub use verify::{Guard, Verified, VerifyError, verify, verify_extension};
