//! Records and closures. Only their allocation is a call.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use xebec_bytecode::{FuncId, Reg, Variant};
use xebec_heap::raw::{FLAG_CANDIDATE, HEADER_FLAGS, RECORD_FIELDS, RECORD_TAG};

use super::Translator;
use super::emit::{Memory, helper};

fn offset(field: u32) -> usize {
    RECORD_FIELDS + 8 * field as usize
}

impl Translator<'_, '_> {
    fn allocate(&mut self, variant: &'static Variant) -> Value {
        let variant = self.address(variant);
        let [record] = self.call_helper(helper!(records::new), &[variant], [I64]);
        record
    }

    fn fill(&mut self, dst: Reg, record: Value, first: u32, values: &[Reg]) {
        for (field, &value) in (first..).zip(values) {
            let value = self.get(value);
            self.store(Memory::Field, value, record, offset(field));
        }
        self.set(dst, record);
    }

    pub(super) fn new_record(&mut self, dst: Reg, tag: u32, fields: &[Reg]) {
        let record = self.allocate(&self.type_of(dst).variants()[tag as usize]);
        self.fill(dst, record, 0, fields);
    }

    pub(super) fn new_closure(&mut self, dst: Reg, function: FuncId, captures: &[Reg]) {
        let image = self.subject.image;
        let (closure, slot) =
            (self.allocate(image.closure_variant(function)), self.address(image.slot(function)));
        self.store(Memory::Other, slot, closure, offset(0));
        self.fill(dst, closure, 1, captures);
    }

    pub(super) fn record_tag(&mut self, dst: Reg, record: Reg) {
        let record = self.get(record);
        let tag = self.load(I16, Memory::Other, record, RECORD_TAG);
        self.set(dst, tag);
    }

    pub(super) fn get_field(&mut self, dst: Reg, record: Reg, field: u32) {
        let record = self.get(record);
        self.load_into(dst, Memory::Field, record, offset(field));
    }

    pub(super) fn set_field(&mut self, record: Reg, value: Reg, field: u32) {
        let (record, value) = (self.get(record), self.get(value));
        self.store(Memory::Field, value, record, offset(field));
    }

    pub(super) fn replace_field(&mut self, record: Reg, value: Reg, field: u32) {
        let (object, ty) = (self.get(record), self.type_of(value));
        let old = self.load(I64, Memory::Field, object, offset(field));
        self.set_field(record, value, field);
        self.release(old, ty);
        if !ty.may_cycle() {
            return;
        }
        let (done, stored) = (self.b.create_block(), self.get(value));
        self.require(stored, done);
        let flags = self.load(I8, Memory::Other, object, HEADER_FLAGS);
        let known = self.b.ins().band_imm_u(flags, i64::from(FLAG_CANDIDATE));
        let unknown = self.is(known, IntCC::Equal, 0);
        self.require(unknown, done);
        self.call_helper(helper!(records::note_mutation), &[object], []);
        self.jump(done);
        self.b.switch_to_block(done);
    }
}
