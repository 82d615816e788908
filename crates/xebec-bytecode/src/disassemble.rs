//! A module as text.

use std::fmt::{self, Write};

use crate::{Constant, Flow, Function, FunctionKind, Instr, Library, Module, Owner, Site, Step};

/// Lists every function: its registers, its code, and what unwinding releases at each site.
pub fn disassemble(module: &Module, library: &dyn Library) -> String {
    let mut text = String::new();
    for (index, function) in module.functions.iter().enumerate() {
        write_function(&mut text, index, function, &Names { module, library })
            .expect("writing to a string can't fail");
    }
    text
}

fn write_function(
    text: &mut String,
    index: usize,
    function: &Function,
    names: &Names,
) -> fmt::Result {
    let registers: Vec<String> =
        function.registers.iter().enumerate().map(|(reg, ty)| format!("r{reg}: {ty}")).collect();
    let (params, locals) = registers.split_at(function.params as usize);
    let word = match function.kind {
        FunctionKind::Main | FunctionKind::Function => "func",
        FunctionKind::Owning => "owning func",
        FunctionKind::Fiber => "fiber",
    };
    let (name, params, result) = (&function.name, params.join(", "), function.result);
    writeln!(text, "fn{index}: {word} {name}({params}) -> {result}")?;
    for line in locals.chunks(8) {
        writeln!(text, "        {}", line.join(", "))?;
    }
    for step in Flow::new(function).steps() {
        writeln!(text, "{}", line(step, function, names).trim_end())?;
    }
    writeln!(text)
}

fn line(step: &Step, function: &Function, names: &Names) -> String {
    let site_notes = step.site(function).into_iter().flat_map(site_notes);
    let notes: Vec<String> = names.of(&step.instr).into_iter().chain(site_notes).collect();
    let mark = if notes.is_empty() { "" } else { "; " };
    format!("{:>6}  {:<39} {mark}{}", step.pc, step.instr, notes.join("; "))
}

fn site_notes(site: &Site) -> impl Iterator<Item = String> {
    let owned: Vec<String> = site.owned.iter().map(ToString::to_string).collect();
    let owned = (!owned.is_empty()).then(|| format!("owns {}", owned.join(" ")));
    owned.into_iter().chain(site.handler.map(|pc| format!("handler @{pc}")))
}

struct Names<'a> {
    module: &'a Module,
    library: &'a dyn Library,
}

impl Names<'_> {
    /// What the instruction's index operand stands for.
    fn of(&self, instr: &Instr) -> Option<String> {
        Some(match instr {
            Instr::LoadConst { constant, .. }
            | Instr::New { ty: constant, .. }
            | Instr::NewRecord { ty: constant, .. } => {
                describe(self.module.constants.get(constant.index())?)
            }
            Instr::LoadGlobal { global, .. }
            | Instr::StoreGlobal { global, .. }
            | Instr::ReplaceGlobal { global, .. } => {
                self.module.globals.get(global.index())?.name.to_string()
            }
            Instr::Call { function, .. }
            | Instr::NewFiber { function, .. }
            | Instr::TailCall { function, .. }
            | Instr::NewClosure { function, .. } => {
                self.module.functions.get(function.index())?.name.to_string()
            }
            Instr::CallBuiltin { builtin, .. } => {
                let signature = self.library.signature(*builtin);
                match signature.owner {
                    Owner::Runtime(helper) => format!("{helper:?}"),
                    Owner::Module(module) => format!("{module}.{}", signature.names.first()?),
                    _ => signature.names.first()?.to_string(),
                }
            }
            _ => return None,
        })
    }
}

fn describe(constant: &Constant) -> String {
    match constant {
        Constant::Int(value) => value.to_string(),
        Constant::Float(bits) => format!("{:?}", f64::from_bits(*bits)),
        Constant::Str(text) => format!("{:?}", String::from_utf8_lossy(text)),
        Constant::Path(text) => format!("path {:?}", String::from_utf8_lossy(text)),
        Constant::Type(ty) => ty.to_string(),
        Constant::Unit(ty, tag) => format!("variant {tag} of {ty}"),
        Constant::Function(function) => function.to_string(),
    }
}
