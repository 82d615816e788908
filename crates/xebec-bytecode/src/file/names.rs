//! What a file calls opcodes and built-ins. A name holds all that the file's code relies on, so
//! one whose operands change is no longer found, rather than misread.

use crate::{FunctionKind, Opcode, Signature};

/// By their numbers in a file.
pub(super) const FUNCTION_KINDS: [FunctionKind; 4] =
    [FunctionKind::Main, FunctionKind::Function, FunctionKind::Owning, FunctionKind::Fiber];

/// As in `AddInt(dst,a,b)`.
pub(super) fn of_opcode(opcode: Opcode) -> String {
    let operands: Vec<&str> = opcode.describe().0.iter().map(|&(name, _)| name).collect();
    format!("{opcode:?}({})", operands.join(","))
}

/// As in `Str.slice(Int,Int)Str`: the name that is written, and then one for each alias.
pub(super) fn of_builtin(row: &Signature) -> impl Iterator<Item = String> {
    let params: Vec<String> = row.params.iter().map(|param| format!("{:?}", param.shape)).collect();
    let params = params.join(",");
    row.names.iter().map(move |name| format!("{:?}.{name}({params}){:?}", row.owner, row.result))
}

/// Which of an instruction's fields is a built-in.
pub(super) fn builtin_field(opcode: Opcode) -> Option<usize> {
    opcode.describe().0.iter().position(|&(_, kind)| kind == "BuiltinId")
}
