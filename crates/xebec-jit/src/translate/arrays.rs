//! Array access, inline.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, Value};
use xebec_bytecode::{ConstId, Reg, Type};
use xebec_heap::raw::{ARRAY_CAPACITY, ARRAY_DATA, ARRAY_LEN};

use super::Translator;
use super::emit::{Memory, helper};
use crate::abi;

/// How an element of type `ty` is stored.
fn stored_type(ty: Type) -> ir::Type {
    if ty == Type::BOOL { I8 } else { abi::machine_type(ty) }
}

impl Translator<'_, '_> {
    pub(super) fn new_container(&mut self, dst: Reg, ty: ConstId, items: &[Reg]) {
        let ([start, count], ty) = (self.spill(items), self.word(self.subject.image.constant(ty)));
        self.set_from_helper(dst, helper!(arrays::new), &[ty, start, count]);
    }

    /// Reads an array's field, from memory.
    pub(super) fn array_field(&mut self, array: Reg, offset: usize) -> Value {
        let array = self.get(array);
        self.load(I64, Memory::ArrayShape, array, offset)
    }

    pub(super) fn array_len(&mut self, array: Reg) -> Value {
        match self.views.at(self.step.pc, array) {
            Some(view) => self.b.use_var(view.len),
            None => self.array_field(array, ARRAY_LEN),
        }
    }

    /// Where the element at `index` is, which must be in range. `value` has its type.
    fn element_address(&mut self, array: Reg, index: Value, value: Reg) -> Value {
        let data = match self.views.at(self.step.pc, array) {
            Some(view) => self.b.use_var(view.data),
            None => self.array_field(array, ARRAY_DATA),
        };
        self.address_in(data, index, value)
    }

    /// Where the element at `index` of `data` is. `value` has its type.
    pub(super) fn address_in(&mut self, data: Value, index: Value, value: Reg) -> Value {
        let shift = stored_type(self.type_of(value)).bytes().ilog2();
        let offset = self.b.ins().ishl_imm_u(index, i64::from(shift));
        self.b.ins().iadd(data, offset)
    }

    fn checked_address(&mut self, array: Reg, index: Reg, value: Reg) -> Value {
        let (index, len) = (self.get(index), self.array_len(array));
        let outside = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, len);
        self.fault_if(outside, helper!(faults::index_out_of_range), &[index, len]);
        self.element_address(array, index, value)
    }

    pub(super) fn load_element(&mut self, dst: Reg, address: Value) {
        let element = self.load(stored_type(self.type_of(dst)), Memory::Element, address, 0);
        self.set(dst, element);
    }

    fn store_element(&mut self, src: Reg, address: Value) {
        let mut element = self.get(src);
        if self.type_of(src) == Type::BOOL {
            element = self.b.ins().ireduce(I8, element);
        }
        self.store(Memory::Element, element, address, 0);
    }

    pub(super) fn array_get(&mut self, dst: Reg, array: Reg, index: Reg) {
        let address = self.checked_address(array, index, dst);
        self.load_element(dst, address);
    }

    pub(super) fn array_set(&mut self, array: Reg, index: Reg, value: Reg) {
        let address = self.checked_address(array, index, value);
        self.store_element(value, address);
    }

    pub(super) fn array_replace(&mut self, array: Reg, index: Reg, value: Reg) {
        let address = self.checked_address(array, index, value);
        let old = self.load(I64, Memory::Element, address, 0);
        self.store_element(value, address);
        self.release(old, self.type_of(value));
    }

    pub(super) fn array_push(&mut self, array: Reg, value: Reg) {
        let (object, len) = (self.get(array), self.array_field(array, ARRAY_LEN));
        let capacity = self.array_field(array, ARRAY_CAPACITY);
        self.usually(
            |this, full| {
                let has_room = this.b.ins().icmp(IntCC::NotEqual, len, capacity);
                this.require(has_room, full);
            },
            |this| _ = this.call_preserving(helper!(arrays::grow), &[object]),
        );
        let address = self.element_address(array, len, value);
        self.store_element(value, address);
        let longer = self.b.ins().iadd_imm_s(len, 1);
        self.store(Memory::ArrayShape, longer, object, ARRAY_LEN);
    }

    pub(super) fn array_pop(&mut self, dst: Reg, array: Reg) {
        let (object, len) = (self.get(array), self.array_field(array, ARRAY_LEN));
        let empty = self.is(len, IntCC::Equal, 0);
        self.fault_if(empty, helper!(arrays::pop_empty), &[]);
        let last = self.b.ins().iadd_imm_s(len, -1);
        self.store(Memory::ArrayShape, last, object, ARRAY_LEN);
        let address = self.element_address(array, last, dst);
        self.load_element(dst, address);
    }
}
