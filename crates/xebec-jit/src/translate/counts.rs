//! Reference counts and globals.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use xebec_bytecode::{GlobalId, Reg, Repr, Type, TypeKind};
use xebec_heap::raw::{HEADER_COUNT, PAYLOAD_MASK};
use xebec_vm::Vm;

use super::Translator;
use super::emit::{Memory, helper};

impl Translator<'_, '_> {
    /// Loads the count of `word`, going to `done` instead if it is no object.
    fn count_of(&mut self, word: Value, repr: Repr, done: Block) -> Value {
        if repr == Repr::Dyn {
            let below = self.b.ins().iadd_imm_s(word, -1);
            let is_object = self.is(below, IntCC::UnsignedLessThan, PAYLOAD_MASK as i64);
            self.require(is_object, done);
        }
        self.load(I32, Memory::Count, word, HEADER_COUNT)
    }

    pub(super) fn retain(&mut self, word: Value, repr: Repr) {
        let done = self.b.create_block();
        let count = self.count_of(word, repr, done);
        // A count of 0 marks an immortal, which is never written to.
        self.require(count, done);
        let more = self.b.ins().iadd_imm_s(count, 1);
        self.store(Memory::Count, more, word, HEADER_COUNT);
        self.jump(done);
        self.b.switch_to_block(done);
    }

    pub(super) fn release(&mut self, word: Value, ty: Type) {
        let (unshared, done) = (self.b.create_block(), self.b.create_block());
        let count = self.count_of(word, ty.repr(), done);
        let shared = self.is(count, IntCC::UnsignedGreaterThan, 1);
        self.require(shared, unshared);
        let fewer = self.b.ins().iadd_imm_s(count, -1);
        self.store(Memory::Count, fewer, word, HEADER_COUNT);
        self.jump(done);

        self.b.switch_to_block(unshared);
        self.require(count, done);
        // Small objects die in hot code. Anything else dies seldom, or takes long enough anyway.
        if ty == Type::STR
            || !ty.variants().is_empty()
            || matches!(ty.kind(), TypeKind::Function(..))
        {
            self.call_helper(helper!(free), &[word], []);
        } else {
            self.in_cold_block().call_preserving(helper!(free), &[word]);
        }
        self.jump(done);
        self.b.switch_to_block(done);
    }

    /// Releases what a place held that starts as zero, whatever its type.
    pub(super) fn release_unless_zero(&mut self, word: Value, ty: Type) {
        let done = self.b.create_block();
        self.require(word, done);
        self.release(word, ty);
        self.jump(done);
        self.b.switch_to_block(done);
    }

    fn globals(&mut self) -> Value {
        self.vm_address(Vm::GLOBALS_OFFSET)
    }

    pub(super) fn load_global(&mut self, dst: Reg, global: GlobalId) {
        let globals = self.globals();
        self.load_into(dst, Memory::Global, globals, 8 * global.index());
    }

    pub(super) fn store_global(&mut self, src: Reg, global: GlobalId) {
        let (value, globals) = (self.get(src), self.globals());
        self.store(Memory::Global, value, globals, 8 * global.index());
    }

    pub(super) fn replace_global(&mut self, src: Reg, global: GlobalId) {
        let globals = self.globals();
        let old = self.load(I64, Memory::Global, globals, 8 * global.index());
        self.store_global(src, global);
        self.release_unless_zero(old, self.type_of(src));
    }
}
