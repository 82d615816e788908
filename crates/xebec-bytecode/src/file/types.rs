//! The type table. An entry refers only to earlier ones; the fields of structs and enums, which
//! may refer to any, follow the entries.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;

use super::bytes::{Input, Output};
use super::{LoadError, Loaded, require};
use crate::{Column, ColumnRule, Field, Nominal, Type, TypeKind};

/// The types with fixed indexes.
const PRIMITIVES: [Type; 12] = [
    Type::VOID,
    Type::INT,
    Type::FLOAT,
    Type::BOOL,
    Type::STR,
    Type::DATE,
    Type::JSON,
    Type::DYNAMIC,
    Type::OPEN_MAP,
    Type::OPEN_TABLE,
    Type::DATABASE,
    Type::META,
];

const KEYS: [Type; 5] = [Type::INT, Type::FLOAT, Type::BOOL, Type::STR, Type::DATE];
const RULES: [ColumnRule; 4] =
    [ColumnRule::Required, ColumnRule::Auto, ColumnRule::Optional, ColumnRule::Default];

const MAX_TYPES: usize = 1 << 16;
/// How many names a type may have when it is spelled out. That bounds its nesting and the
/// registers of a tuple too.
const MAX_TYPE_SIZE: usize = 1 << 12;

/// Numbers types as they are first used.
pub(super) struct TypeWriter {
    indexes: HashMap<Type, u32>,
    entries: Output,
    nominals: Vec<Type>,
}

impl TypeWriter {
    pub(super) fn new() -> TypeWriter {
        let indexes = PRIMITIVES.into_iter().zip(0..).collect();
        TypeWriter { indexes, entries: Output::default(), nominals: Vec::new() }
    }

    pub(super) fn index(&mut self, ty: Type) -> u32 {
        if let Some(&index) = self.indexes.get(&ty) {
            return index;
        }
        let (code, parts) = structure(ty);
        let parts: Vec<u32> = parts.into_iter().map(|part| self.index(part)).collect();
        let out = &mut self.entries;
        out.number(code);
        out.list(&parts, |out, &part| out.number(part));
        for column in ty.columns().unwrap_or_default() {
            out.bytes(&*column.name);
            out.number(RULES.iter().take_while(|&&rule| rule != column.rule).count() as u64);
            out.number(column.primary_key);
            out.number(column.unique);
        }
        if let TypeKind::Nominal(nominal) = ty.kind() {
            out.bytes(&*nominal.name);
            out.number(nominal.is_enum);
            out.number(nominal.has_to_str);
            self.nominals.push(ty);
        }
        let index = self.indexes.len() as u32;
        self.indexes.insert(ty, index);
        index
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        let mut definitions = Output::default();
        let mut defined = 0;
        while let Some(&ty) = self.nominals.get(defined) {
            defined += 1;
            definitions.list(ty.variants(), |out, variant| {
                out.bytes(&*variant.name);
                out.list(&variant.fields, |out, field| {
                    out.bytes(&*field.name);
                    out.number(self.index(field.ty));
                });
            });
        }
        let mut count = Output::default();
        count.number((self.indexes.len() - PRIMITIVES.len()) as u64);
        [count.0, self.entries.0, definitions.0].concat()
    }
}

/// The code of a type that is not primitive, and the types that it is made of.
fn structure(ty: Type) -> (u8, Vec<Type>) {
    match ty.kind() {
        TypeKind::Array(element) => (0, vec![*element]),
        TypeKind::Set(element) => (1, vec![*element]),
        TypeKind::Map(key, value) => (2, vec![*key, *value]),
        TypeKind::Table(columns) => (3, columns.iter().map(|column| column.ty).collect()),
        TypeKind::Fiber(yields) => (4, vec![*yields]),
        TypeKind::Tuple(parts) => (5, parts.to_vec()),
        TypeKind::Option(payload) => (6, vec![*payload]),
        TypeKind::Result(payload) => (7, vec![*payload]),
        TypeKind::Nominal(_) => (8, Vec::new()),
        TypeKind::Function(params, result) => (9, [&[*result], &**params].concat()),
        TypeKind::Closure(signature, captures) => (10, [&[*signature], &**captures].concat()),
        TypeKind::Cell(contents) => (11, vec![*contents]),
        TypeKind::Task(result) => (12, vec![*result]),
        TypeKind::Channel(message) => (13, vec![*message]),
        _ => (u8::MAX, Vec::new()),
    }
}

/// Every type of a file, by index.
pub(super) fn read_table(table: &[u8]) -> Loaded<Vec<Type>> {
    let (mut input, family) = (Input(table), family_of(table));
    let mut types = PRIMITIVES.to_vec();
    let mut sizes = HashMap::<Type, usize>::default();
    let count = input.number()?;
    require(count <= MAX_TYPES, "it has too many types")?;
    for index in 0..count {
        let code = input.number()?;
        let parts = input.list(|input| value_type(input, &types))?;
        let size = 1 + parts.iter().map(|part| sizes.get(part).unwrap_or(&1)).sum::<usize>();
        require(size <= MAX_TYPE_SIZE, "a type is too large")?;
        let ty = read_entry(&mut input, code, &parts, family | index as u128)?;
        sizes.insert(ty, size);
        types.push(ty);
    }
    for &ty in &types {
        if let TypeKind::Nominal(nominal) = ty.kind() {
            let variants = input.list(|input| read_variant(input, &types))?;
            let most = if nominal.is_enum { 1 << u16::BITS } else { 1 };
            require((1..=most).contains(&variants.len()), "a type has too few or many variants")?;
            ty.define(variants);
        }
    }
    input.end()?;
    // The answer is remembered, and the search for it may need the loader's stack.
    types.iter().for_each(|ty| _ = ty.may_cycle());
    Ok(types)
}

/// The upper half of the fingerprints of a table's structs and enums. Only the very same table gets
/// the same one, so a file can't name or define a type of any other program.
fn family_of(table: &[u8]) -> u128 {
    static FAMILIES: Mutex<BTreeMap<Box<[u8]>, u128>> = Mutex::new(BTreeMap::new());
    let mut families = FAMILIES.lock().unwrap_or_else(PoisonError::into_inner);
    let next = families.len() as u128 + 1;
    *families.entry(table.into()).or_insert(next << u64::BITS)
}

/// The type of something that a program can hold in a container, a global or a result.
pub(super) fn value_type(input: &mut Input, types: &[Type]) -> Loaded<Type> {
    let ty = input.one_of(types)?;
    let is_internal = matches!(ty.kind(), TypeKind::Meta | TypeKind::Closure(..));
    require(!is_internal, "a type of the engine is used for a value").map(|()| ty)
}

fn read_entry(input: &mut Input, code: u8, parts: &[Type], fingerprint: u128) -> Loaded<Type> {
    Ok(match (code, parts) {
        (0, &[element]) => Type::array(element),
        (1, &[key]) if KEYS.contains(&key) => Type::set(key),
        (2, &[key, value]) if KEYS.contains(&key) => Type::map(key, value),
        (3, _) => {
            let columns = parts.iter().map(|&ty| read_column(input, ty));
            Type::table(columns.collect::<Loaded<Vec<_>>>()?)
        }
        (4, &[yields]) => Type::fiber(yields),
        (5, [_, _, ..]) => Type::tuple(parts),
        (6, &[payload]) => Type::option(payload),
        (7, &[payload]) => Type::result(payload),
        (8, []) => Type::nominal(Nominal {
            name: input.text()?.into(),
            is_enum: input.flag()?,
            has_to_str: input.flag()?,
            fingerprint,
        }),
        (9, [result, params @ ..]) => Type::function(params, *result),
        (10, [signature, captures @ ..]) => Type::closure(*signature, captures),
        (11, &[contents]) => Type::cell(contents),
        (12, &[result]) => Type::task(result),
        (13, &[message]) => Type::channel(message),
        _ => return Err(LoadError::Malformed("a type is impossible")),
    })
}

fn read_column(input: &mut Input, ty: Type) -> Loaded<Column> {
    let (name, rule) = (input.text()?.into(), input.one_of(&RULES)?);
    Ok(Column { name, ty, rule, primary_key: input.flag()?, unique: input.flag()? })
}

fn read_variant(input: &mut Input, types: &[Type]) -> Loaded<(Box<str>, Vec<Field>)> {
    let field =
        |input: &mut Input| Ok(Field { name: input.text()?.into(), ty: value_type(input, types)? });
    Ok((input.text()?.into(), input.list(field)?))
}
