//! From the body of a file to a module, which is still to be verified.

use foldhash::HashMap;
use xebec_syntax::{FileId, SourceMap, Span};

use super::bytes::{Input, entry};
use super::names::{self, FUNCTION_KINDS};
use super::types::{read_table, value_type};
use super::{LoadError, Loaded, require};
use crate::listing::Listing;
use crate::{
    BuiltinId, Closure, Constant, FuncId, Function, Global, GlobalId, InlinedCall, Instr, Library,
    Location, Module, Opcode, Reg, Site, Type, decode,
};

/// What the indexes of a file stand for.
struct Tables {
    opcodes: Vec<Opcode>,
    builtins: Vec<BuiltinId>,
    types: Vec<Type>,
    files: Vec<FileId>,
}

pub(super) fn body(body: &[u8], library: &dyn Library) -> Loaded<(Module, SourceMap)> {
    let (mut input, mut sources) = (Input(body), SourceMap::new());
    let opcodes = Opcode::ALL.iter().map(|&opcode| (names::of_opcode(opcode), opcode));
    let builtins = (0..library.count())
        .map(BuiltinId)
        .flat_map(|id| names::of_builtin(library.signature(id)).map(move |name| (name, id)));
    let tables = Tables {
        opcodes: resolve(&mut input, opcodes.collect())?,
        builtins: resolve(&mut input, builtins.collect())?,
        types: read_table(input.bytes()?)?,
        files: input.list(|input| Ok(sources.add(input.text()?.into(), input.text()?.into())))?,
    };
    let module = tables.module(&mut input)?;
    input.end().map(|()| (module, sources))
}

/// Reads a list of names, and gives what each is in this release.
fn resolve<T: Copy>(input: &mut Input, known: HashMap<String, T>) -> Loaded<Vec<T>> {
    input.list(|input| {
        let name = input.text()?;
        known.get(name).copied().ok_or_else(|| LoadError::Unknown(name.chars().take(200).collect()))
    })
}

impl Tables {
    fn module(&self, input: &mut Input) -> Loaded<Module> {
        Ok(Module {
            constants: input.list(|input| self.constant(input))?,
            globals: input.list(|input| {
                Ok(Global { name: input.text()?.into(), ty: value_type(input, &self.types)? })
            })?,
            shared_globals: input.list(|input| input.number().map(GlobalId))?,
            has_threads: input.flag()?,
            loops: input.number()?,
            functions: input.list(|input| self.function(input))?,
            notes: Vec::new(),
        })
    }

    fn constant(&self, input: &mut Input) -> Loaded<Constant> {
        Ok(match input.number::<u8>()? {
            0 => Constant::Int(input.number::<u64>()? as i64),
            1 => Constant::Float(input.number()?),
            2 => Constant::Str(input.bytes()?.into()),
            3 => Constant::Path(input.bytes()?.into()),
            4 => Constant::Type(value_type(input, &self.types)?),
            5 => Constant::Unit(input.one_of(&self.types)?, input.number()?),
            6 => Constant::Function(FuncId(input.number()?)),
            _ => return Err(LoadError::Malformed("a constant is of no known kind")),
        })
    }

    fn function(&self, input: &mut Input) -> Loaded<Function> {
        let mut function = Function {
            name: input.text()?.into(),
            kind: input.one_of(&FUNCTION_KINDS)?,
            span: self.span(input)?,
            params: input.number()?,
            result: value_type(input, &self.types)?,
            closure: input.flag()?.then(|| self.closure(input)).transpose()?,
            registers: input.list(|input| input.one_of(&self.types))?,
            inlined: input.list(|input| {
                Ok(InlinedCall { callee: FuncId(input.number()?), call: self.location(input)? })
            })?,
            code: Vec::new(),
            sites: Vec::new(),
            lines: Vec::new(),
        };
        let mut listing = Listing {
            instrs: input.list(|input| self.instr(input))?,
            sites: input.list(|input| self.site(input))?,
            lines: input.list(|input| Ok((input.number()?, self.location(input)?)))?,
        };
        require(listing.is_in_range(), "a position is outside its function")?;
        listing.assemble_into(&mut function);
        Ok(function)
    }

    fn closure(&self, input: &mut Input) -> Loaded<Closure> {
        let record = input.one_of(&self.types)?;
        Ok(Closure { record, owning_twin: input.optional()?.map(FuncId) })
    }

    /// The fields are those of the wide form, so its decoder reads them.
    fn instr(&self, input: &mut Input) -> Loaded<Instr> {
        let opcode = input.one_of(&self.opcodes)?;
        let mut words: Vec<u32> = input.list(Input::number)?;
        if let Some(builtin) = names::builtin_field(opcode).and_then(|at| words.get_mut(at)) {
            *builtin = entry(&self.builtins, *builtin)?.0;
        }
        words.insert(0, Opcode::Wide as u32 | (opcode as u32) << 8);
        match decode(&words, 0) {
            Some((instr, end)) if end as usize == words.len() => Ok(instr),
            _ => Err(LoadError::Malformed("an instruction has the wrong number of operands")),
        }
    }

    fn site(&self, input: &mut Input) -> Loaded<Site> {
        Ok(Site {
            pc: input.number()?,
            location: self.location(input)?,
            owned: input.list(|input| input.number().map(Reg))?.into(),
            handler: input.optional()?,
        })
    }

    fn span(&self, input: &mut Input) -> Loaded<Span> {
        Ok(Span { file: input.one_of(&self.files)?, start: input.number()?, end: input.number()? })
    }

    fn location(&self, input: &mut Input) -> Loaded<Location> {
        Ok(Location { span: self.span(input)?, inlined: input.optional()? })
    }
}
