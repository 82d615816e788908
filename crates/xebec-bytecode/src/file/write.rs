//! From a module to the body of a file. Tables are in order of first use, so the bytes depend on
//! the program alone.

use std::hash::Hash;
use std::path::Path;

use foldhash::HashMap;
use xebec_syntax::{FileId, SourceMap, Span};

use super::bytes::Output;
use super::names::{self, FUNCTION_KINDS};
use super::types::TypeWriter;
use crate::listing::Listing;
use crate::{BuiltinId, Constant, Function, Instr, Library, Location, Module, Opcode};

struct Writer {
    types: TypeWriter,
    opcodes: Numbering<Opcode>,
    builtins: Numbering<BuiltinId>,
}

struct Numbering<T>(Vec<T>, HashMap<T, u32>);

impl<T: Copy + Eq + Hash> Numbering<T> {
    fn new() -> Numbering<T> {
        Numbering(Vec::new(), HashMap::default())
    }

    fn index(&mut self, item: T) -> u32 {
        *self.1.entry(item).or_insert_with(|| {
            self.0.push(item);
            self.0.len() as u32 - 1
        })
    }
}

pub(super) fn body(module: &Module, sources: &SourceMap, library: &dyn Library) -> Vec<u8> {
    let mut writer =
        Writer { types: TypeWriter::new(), opcodes: Numbering::new(), builtins: Numbering::new() };
    let program = writer.program(module);
    let mut out = Output::default();
    out.list(&writer.opcodes.0, |out, &opcode| out.bytes(names::of_opcode(opcode)));
    out.list(&writer.builtins.0, |out, &id| {
        out.bytes(names::of_builtin(library.signature(id)).next().unwrap_or_default());
    });
    out.bytes(writer.types.finish());
    out.list(&sources.files().collect::<Vec<_>>(), |out, &file| {
        out.bytes(portable_name(sources, file));
        out.bytes(sources.text(file));
    });
    [out.0, program.0].concat()
}

/// A file's path from the folder of the first, or just its name if it lies elsewhere.
fn portable_name(sources: &SourceMap, file: FileId) -> String {
    let folder = Path::new(sources.name(FileId(0))).parent().unwrap_or(Path::new(""));
    let path = Path::new(sources.name(file));
    let within = path.strip_prefix(folder).ok().filter(|path| path.is_relative());
    within.map(Path::as_os_str).or(path.file_name()).unwrap_or_default().to_string_lossy().into()
}

impl Writer {
    fn program(&mut self, module: &Module) -> Output {
        let mut out = Output::default();
        out.list(&module.constants, |out, constant| self.constant(out, constant));
        out.list(&module.globals, |out, global| {
            out.bytes(&*global.name);
            out.number(self.types.index(global.ty));
        });
        out.list(&module.shared_globals, |out, global| out.number(global.0));
        out.number(module.has_threads);
        out.number(module.loops);
        out.list(&module.functions, |out, function| self.function(out, function));
        out
    }

    fn constant(&mut self, out: &mut Output, constant: &Constant) {
        let (code, numbers): (u8, &[u64]) = match *constant {
            Constant::Int(value) => (0, &[value as u64]),
            Constant::Float(bits) => (1, &[bits]),
            Constant::Str(_) => (2, &[]),
            Constant::Path(_) => (3, &[]),
            Constant::Type(ty) => (4, &[self.types.index(ty).into()]),
            Constant::Unit(ty, tag) => (5, &[self.types.index(ty).into(), tag.into()]),
            Constant::Function(function) => (6, &[function.0.into()]),
        };
        out.number(code);
        numbers.iter().for_each(|&number| out.number(number));
        if let Constant::Str(text) | Constant::Path(text) = constant {
            out.bytes(text);
        }
    }

    fn function(&mut self, out: &mut Output, function: &Function) {
        out.bytes(&*function.name);
        out.number(FUNCTION_KINDS.iter().take_while(|&&kind| kind != function.kind).count() as u64);
        span(out, function.span);
        out.number(function.params);
        out.number(self.types.index(function.result));
        out.number(function.closure.is_some());
        if let Some(closure) = function.closure {
            out.number(self.types.index(closure.record));
            out.optional(closure.owning_twin.map(|twin| twin.0));
        }
        out.list(&function.registers, |out, &ty| out.number(self.types.index(ty)));
        out.list(&function.inlined, |out, inlined| {
            out.number(inlined.callee.0);
            location(out, inlined.call);
        });
        let listing = Listing::of(function);
        out.list(&listing.instrs, |out, instr| self.instr(out, instr));
        out.list(&listing.sites, |out, site| {
            out.number(site.pc);
            location(out, site.location);
            out.list(&site.owned, |out, reg| out.number(reg.0));
            out.optional(site.handler);
        });
        out.list(&listing.lines, |out, &(start, at)| {
            out.number(start);
            location(out, at);
        });
    }

    fn instr(&mut self, out: &mut Output, instr: &Instr) {
        let mut fields = Vec::new();
        instr.fields(0, |_, bits| fields.push(bits));
        if let Some(at) = names::builtin_field(instr.opcode()) {
            fields[at] = self.builtins.index(BuiltinId(fields[at]));
        }
        out.number(self.opcodes.index(instr.opcode()));
        out.list(&fields, |out, &field| out.number(field));
    }
}

fn span(out: &mut Output, span: Span) {
    [span.file.0, span.start, span.end].into_iter().for_each(|number| out.number(number));
}

fn location(out: &mut Output, location: Location) {
    span(out, location.span);
    out.optional(location.inlined);
}
