//! The SSA form as text. Values are numbered in order of definition, and constants are written out.

use std::fmt;

use xebec_bytecode::{Constant, Instr, Owner, Reg, Type};
use xebec_check::tree::Program;

use crate::context::Context;
use crate::ir::{Body, Edge, Exit, Op};

pub struct Listing<'a> {
    pub name: &'a str,
    pub body: &'a Body,
    pub program: &'a Program,
    pub cx: &'a Context<'a>,
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Names::of(self.body);
        writeln!(f, "{}:", self.name)?;
        for (id, block) in self.body.blocks.iter().enumerate() {
            let typed = |&param: &Reg| format!("{}: {}", names.get(param), self.body.ty(param));
            let params: Vec<String> = block.params.iter().map(typed).collect();
            let handler = block.handler.map(|handler| format!(" handler b{handler}"));
            writeln!(f, "  b{id}({}){}", params.join(", "), handler.unwrap_or_default())?;
            for op in &block.ops {
                writeln!(f, "    {}", self.op(op, &names))?;
            }
            writeln!(f, "    {}", names.exit(&block.exit))?;
        }
        Ok(())
    }
}

impl Listing<'_> {
    fn op(&self, op: &Op, names: &Names) -> String {
        let inputs = op.inputs().into_iter().map(|input| names.get(input).to_owned());
        let operands: Vec<String> = inputs.chain(self.detail(&op.instr)).collect();
        let text = format!("{:?} {}", op.instr.opcode(), operands.join(", "));
        match op.result().filter(|&result| self.body.ty(result) != Type::VOID) {
            Some(result) => format!("{} = {}", names.get(result), text.trim_end()),
            None => text.trim_end().to_owned(),
        }
    }

    /// The operand that is no value, if it tells the reader something.
    fn detail(&self, instr: &Instr) -> Option<String> {
        Some(match *instr {
            Instr::LoadGlobal { global, .. }
            | Instr::StoreGlobal { global, .. }
            | Instr::ReplaceGlobal { global, .. } => {
                format!("@{}", self.program.globals[global.index()].name)
            }
            Instr::Call { function, .. }
            | Instr::TailCall { function, .. }
            | Instr::NewFiber { function, .. }
            | Instr::NewClosure { function, .. } => {
                format!("@{}", self.program.functions[function.index()].name)
            }
            Instr::CallBuiltin { builtin, .. } => {
                let signature = self.cx.library.signature(builtin);
                match signature.owner {
                    Owner::Runtime(helper) => format!("@{helper:?}"),
                    _ => format!("@{}", signature.names.first()?),
                }
            }
            Instr::NewRecord { dst, tag, .. } => match self.body.ty(dst) {
                ty if ty.variants().len() == 1 => format!("@{ty}"),
                ty => format!("@{}", ty.variants()[tag as usize].name),
            },
            Instr::GetPart { field, .. }
            | Instr::GetField { field, .. }
            | Instr::SetField { field, .. }
            | Instr::ReplaceField { field, .. }
            | Instr::TableCell { column: field, .. }
            | Instr::GetCapture { index: field, .. } => format!(".{field}"),
            Instr::AddIntImm { value, .. }
            | Instr::DivIntImm { value, .. }
            | Instr::ModIntImm { value, .. } => value.to_string(),
            Instr::DivPow2 { shift, .. } | Instr::ModPow2 { shift, .. } => shift.to_string(),
            _ => return None,
        })
    }
}

struct Names(Vec<String>);

impl Names {
    fn of(body: &Body) -> Names {
        let literals = body.values.iter().map(|value| match &value.constant {
            Some(Constant::Int(int)) if value.ty == Type::BOOL => (*int != 0).to_string(),
            Some(Constant::Int(_)) if value.ty.is_counted() => "null".to_owned(),
            Some(Constant::Int(int)) => int.to_string(),
            Some(Constant::Float(bits)) => format!("{:?}", f64::from_bits(*bits)),
            Some(Constant::Str(text)) => format!("\"{}\"", text.escape_ascii()),
            Some(Constant::Path(text)) => format!("path \"{}\"", text.escape_ascii()),
            Some(Constant::Type(ty)) => format!("type {ty}"),
            Some(Constant::Unit(ty, tag)) => ty.variants()[usize::from(*tag)].name.to_string(),
            Some(Constant::Function(function)) => function.to_string(),
            None => String::new(),
        });
        let mut names: Vec<String> = literals.collect();
        let defined = body.blocks.iter().flat_map(|block| {
            block.params.iter().copied().chain(block.ops.iter().filter_map(Op::result))
        });
        for (number, value) in defined.filter(|&value| body.ty(value) != Type::VOID).enumerate() {
            names[value.index()] = format!("v{number}");
        }
        Names(names)
    }

    fn get(&self, value: Reg) -> &str {
        &self.0[value.index()]
    }

    fn list(&self, values: &[Reg]) -> String {
        values.iter().map(|&value| self.get(value)).collect::<Vec<_>>().join(", ")
    }

    fn edge(&self, edge: &Edge) -> String {
        format!("b{}({})", edge.to, self.list(&edge.args))
    }

    fn exit(&self, exit: &Exit) -> String {
        match exit {
            Exit::Jump(edge) => format!("jump {}", self.edge(edge)),
            Exit::Branch { edges: [then, otherwise], .. } => {
                let tested = self.list(&exit.operands());
                format!("if {tested} then {} else {}", self.edge(then), self.edge(otherwise))
            }
            Exit::Switch(_) => unreachable!("only the backend makes a switch"),
            Exit::Try { body, handler } => format!("try {} handler b{handler}", self.edge(body)),
            Exit::Return(parts) => format!("return {}", self.list(parts)).trim_end().to_owned(),
            Exit::Unreachable(_) => "unreachable".to_owned(),
        }
    }
}
