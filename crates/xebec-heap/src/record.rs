//! The handle of a record. Fields come and go as [`Dyn`]s.

use xebec_bytecode::{Type, TypeKind, Variant};

use crate::handle::{Handle, handle};
use crate::raw::record::{field, fields, note_mutation, record_new, variant};
use crate::{Dyn, raw};

handle! {
    /// A struct, enum variant, tuple, option, result, cell or closure.
    Record: Record
}

impl Record {
    /// Variant `tag` of `ty`, given a value of the right type for every field.
    pub fn new(ty: Type, tag: u16, values: impl IntoIterator<Item = Dyn>) -> Record {
        let record = Record::blank(ty, tag);
        record.fill(values);
        record
    }

    /// [`Record::new`] for fields that lead back to the record. `values` sees it while it is blank.
    pub fn cyclic(ty: Type, tag: u16, values: impl FnOnce(&Record) -> Vec<Dyn>) -> Record {
        let record = Record::blank(ty, tag);
        record.fill(values(&record));
        // SAFETY: the record is mortal and complete.
        unsafe { note_mutation(record.word()) };
        record
    }

    /// A record of zeros, which hold no counts.
    fn blank(ty: Type, tag: u16) -> Record {
        let variant = &ty.variants()[usize::from(tag)];
        let record = record_new(variant);
        // SAFETY: the record has room for its fields, and its count is ours.
        unsafe {
            field(record, 0).write_bytes(0, variant.fields.len());
            Record::from_word(record)
        }
    }

    fn fill(&self, values: impl IntoIterator<Item = Dyn>) {
        let mut values = values.into_iter();
        for (position, declared) in (0..).zip(&self.variant().fields) {
            let value = values.next().expect("a record has a value for every field");
            // SAFETY: the word has the field's type, and replaces a zero.
            unsafe { field(self.word(), position).write(value.into_register(declared.ty)) };
        }
    }

    /// The record of an option of type `ty`, given as a register holds it.
    pub fn of_option(option: Dyn, ty: Type) -> Record {
        match Record::from_dyn(&option) {
            _ if option.is_null() => Record::new(ty, Variant::NONE, []),
            Some(some) if !ty.is_bare_option() => some.clone(),
            _ => Record::new(ty, Variant::SOME, [option]),
        }
    }

    /// The inverse of [`Record::of_option`].
    pub fn to_option(&self) -> Dyn {
        if self.tag() == Variant::SOME && !self.ty().is_bare_option() {
            self.clone().into()
        } else {
            self.get(0).unwrap_or_default()
        }
    }

    #[inline]
    pub fn variant(&self) -> &'static Variant {
        // SAFETY: this is a record.
        unsafe { variant(self.word()) }
    }

    #[inline]
    pub fn ty(&self) -> Type {
        self.variant().ty
    }

    /// Whether this is a value of `ty`. A closure is one of its function type.
    pub fn has_type(&self, ty: Type) -> bool {
        matches!(*self.ty().kind(), TypeKind::Closure(signature, _) if signature == ty)
            || self.ty() == ty
    }

    #[inline]
    pub fn tag(&self) -> u16 {
        self.variant().tag
    }

    #[inline]
    pub fn get(&self, position: usize) -> Option<Dyn> {
        let ty = self.variant().fields.get(position)?.ty;
        // SAFETY: a field has its declared type.
        unsafe { Some(Dyn::from_register(fields(self.word())[position], ty)) }
    }

    /// Assigns a field of a struct or cell. False if there is no such field to assign.
    pub fn set(&self, position: usize, value: Dyn) -> bool {
        let declared = self.variant().fields.get(position);
        let Some(declared) = declared.filter(|_| self.ty().is_mutable_record()) else {
            return false;
        };
        let word = value.into_register(declared.ty);
        // SAFETY: the word has the field's type, and the count of the one it replaces is ours.
        unsafe {
            let old = field(self.word(), position as u32).replace(word);
            if declared.ty.is_counted() {
                raw::release(old);
            }
            if declared.ty.may_cycle() {
                note_mutation(self.word());
            }
        }
        true
    }

    /// The fields in turn.
    pub fn iter(&self) -> impl Iterator<Item = Dyn> {
        (0..).map_while(|position| self.get(position))
    }
}
