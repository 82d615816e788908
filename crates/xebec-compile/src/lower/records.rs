//! Tuples, structs, enums, options and results.
//!
//! Every expression gives one value, so a tuple is lowered as a record. But its fields are
//! remembered, and variables, calls and joins take those: the record is dead code unless something
//! puts it on the heap.

use xebec_bytecode::operand::Regs;
use xebec_bytecode::{ConstId, Constant, Helper, Instr, Reg, Repr, Type, TypeKind, Variant};

use super::Lowerer;

impl Lowerer<'_> {
    pub(super) fn construct(&mut self, ty: Type, tag: u16, fields: Vec<Reg>) -> Reg {
        match (ty.kind(), &fields[..]) {
            (TypeKind::Option(_), []) => self.body.add_constant(ty, Constant::Int(0)),
            (_, &[payload]) if ty.is_bare_option() => {
                let word = self.boxed(payload, ty);
                self.retype(word, ty)
            }
            (_, []) if !ty.is_mutable_record() => {
                self.body.add_constant(ty, Constant::Unit(ty, tag))
            }
            (kind, _) => {
                // The constant that names the type is filled in when the code is emitted.
                let record = self.compute(ty, |dst| Instr::NewRecord {
                    dst,
                    ty: ConstId(0),
                    tag: tag.into(),
                    fields: Regs(fields.clone()),
                });
                if let TypeKind::Tuple(_) = kind {
                    self.tuples.insert(record, fields);
                }
                record
            }
        }
    }

    pub(super) fn tag(&mut self, of: Reg) -> Reg {
        if !matches!(self.body.ty(of).kind(), TypeKind::Option(_)) {
            return self.compute(Type::INT, |dst| Instr::RecordTag { dst, record: of });
        }
        const { assert!(Variant::NONE == 0 && Variant::SOME == 1) };
        let is_none = self.compute(Type::BOOL, |dst| Instr::IsNull { dst, src: of });
        let is_some = self.not(is_none);
        self.retype(is_some, Type::INT)
    }

    /// A field, of type `ty`, of a value that is known to be variant `tag`.
    pub(super) fn field(&mut self, record: Reg, tag: u16, field: u32, ty: Type) -> Reg {
        if let Some(fields) = self.tuples.get(&record) {
            return fields[field as usize];
        }
        let (whole, option) = (self.body.ty(record), record);
        self.compute(ty, |dst| match ty.repr() {
            _ if whole.is_mutable_record() => Instr::GetField { dst, record, field },
            _ if !whole.is_bare_option() => Instr::GetPart { dst, record, tag: tag.into(), field },
            Repr::Int => Instr::PayloadInt { dst, option },
            Repr::Float => Instr::PayloadFloat { dst, option },
            Repr::Bool => Instr::PayloadBool { dst, option },
            Repr::Ref | Repr::Dyn => Instr::Payload { dst, option },
        })
    }

    pub(super) fn set_field(&mut self, record: Reg, field: u32, value: Reg) {
        self.push(if self.body.ty(value).is_counted() {
            Instr::ReplaceField { record, value, field }
        } else {
            Instr::SetField { record, value, field }
        });
    }

    /// `values`, with each tuple replaced by its parts at any depth.
    pub(super) fn flatten(&mut self, values: &[Reg]) -> Vec<Reg> {
        let mut parts = Vec::with_capacity(values.len());
        for &value in values {
            let TypeKind::Tuple(types) = self.body.ty(value).kind() else {
                parts.push(value);
                continue;
            };
            let fields = (0..).zip(types).map(|(field, &ty)| self.field(value, 0, field, ty));
            let fields: Vec<Reg> = fields.collect();
            parts.extend(self.flatten(&fields));
        }
        parts
    }

    /// The value of type `ty` whose flattened parts these are.
    pub(super) fn assemble(&mut self, ty: Type, mut parts: &[Reg]) -> Reg {
        self.assemble_next(ty, &mut parts)
    }

    pub(super) fn assemble_next(&mut self, ty: Type, parts: &mut &[Reg]) -> Reg {
        let TypeKind::Tuple(types) = ty.kind() else {
            return *parts.split_off_first().expect("there is a value for each part");
        };
        let fields = types.iter().map(|&field| self.assemble_next(field, parts)).collect();
        self.construct(ty, 0, fields)
    }

    /// The default of a tuple, result, struct or enum.
    pub(super) fn default_record(&mut self, ty: Type) -> Reg {
        let tag = match (ty.kind(), ty.variants()) {
            (TypeKind::Tuple(_), _) => 0,
            (TypeKind::Result(_), _) => Variant::ERR,
            (_, [first, ..]) if first.fields.is_empty() => 0,
            _ => return self.library_default(ty),
        };
        let fields = ty.variants()[usize::from(tag)].fields.iter();
        let fields = fields.map(|field| self.default(field.ty)).collect();
        self.construct(ty, tag, fields)
    }

    /// An option as a dynamic value, which has to know its type.
    pub(super) fn option_as_record(&mut self, option: Reg) -> Reg {
        let args = Regs(vec![option, self.type_value(self.body.ty(option))]);
        let builtin = self.cx.helper(Helper::OptionAsRecord);
        self.compute(Type::DYNAMIC, |dst| Instr::CallBuiltin { dst, builtin, args })
    }

    pub(super) fn option_from_record(&mut self, record: Reg, ty: Type) -> Reg {
        let builtin = self.cx.helper(Helper::OptionFromRecord);
        self.compute(ty, |dst| Instr::CallBuiltin { dst, builtin, args: Regs(vec![record]) })
    }
}
