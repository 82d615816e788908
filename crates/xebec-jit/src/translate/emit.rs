//! Small pieces of Cranelift IR: constants, memory, branches and calls into Rust.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self, AliasRegionData, Block, InstBuilder, MemFlagsData, SigRef, Signature, StackSlot,
    StackSlotData, StackSlotKind, Value,
};
use xebec_bytecode::Reg;

use super::Translator;
use crate::abi;

/// Kinds of memory that never overlap, so a store to one leaves loads from the others valid.
#[derive(Clone, Copy, Debug)]
pub(super) enum Memory {
    /// The length, capacity and data pointer of an array.
    ArrayShape,
    Element,
    /// Elements too, several at once, and so not aligned to their size.
    Vector,
    Field,
    Global,
    Count,
    Other,
}

/// The address of a function of `xebec_vm::runtime`.
#[derive(Clone, Copy)]
pub(super) struct Helper(pub(super) *const ());

/// A [`Helper`], by its path in `xebec_vm::runtime`.
macro_rules! helper {
    ($($path:tt)+) => {
        $crate::translate::emit::Helper(xebec_vm::runtime::$($path)+ as *const ())
    };
}

pub(super) use helper;

impl Translator<'_, '_> {
    pub(super) fn int(&mut self, value: i64) -> Value {
        self.b.ins().iconst(I64, value)
    }

    pub(super) fn word(&mut self, bits: impl Into<u64>) -> Value {
        self.int(bits.into() as i64)
    }

    pub(super) fn address<T>(&mut self, pointer: *const T) -> Value {
        self.word(pointer as u64)
    }

    pub(super) fn vm(&mut self) -> Value {
        self.b.ins().get_pinned_reg(I64)
    }

    /// One of the addresses in the `Vm` that never change.
    pub(super) fn vm_address(&mut self, offset: usize) -> Value {
        let (vm, constant) = (self.vm(), MemFlagsData::trusted().with_readonly());
        self.b.ins().load(I64, constant, vm, offset as i32)
    }

    pub(super) fn is(&mut self, value: Value, condition: IntCC, constant: i64) -> Value {
        self.b.ins().icmp_imm_s(condition, value, constant)
    }

    fn flags(&mut self, memory: Memory) -> MemFlagsData {
        if let Memory::Vector = memory {
            let region = self.flags(Memory::Element).alias_region();
            return MemFlagsData::new().with_notrap().with_alias_region(region);
        }
        let description = format!("{memory:?}").into();
        let region = AliasRegionData { user_id: memory as u32, description };
        let regions = &mut self.b.func.dfg.alias_regions;
        MemFlagsData::trusted().with_alias_region(Some(regions.insert(region)))
    }

    pub(super) fn load(
        &mut self,
        ty: ir::Type,
        memory: Memory,
        base: Value,
        offset: usize,
    ) -> Value {
        let flags = self.flags(memory);
        self.b.ins().load(ty, flags, base, offset as i32)
    }

    pub(super) fn load_into(&mut self, dst: Reg, memory: Memory, base: Value, offset: usize) {
        let value = self.load(abi::machine_type(self.type_of(dst)), memory, base, offset);
        self.set(dst, value);
    }

    pub(super) fn store(&mut self, memory: Memory, value: Value, base: Value, offset: usize) {
        let flags = self.flags(memory);
        self.b.ins().store(flags, value, base, offset as i32);
    }

    pub(super) fn store_constant(&mut self, ty: ir::Type, value: i64, base: Value, offset: usize) {
        let value = self.b.ins().iconst(ty, value);
        self.store(Memory::Other, value, base, offset);
    }

    pub(super) fn cold_block(&mut self) -> Block {
        let block = self.b.create_block();
        self.b.set_cold_block(block);
        block
    }

    pub(super) fn jump(&mut self, to: Block) {
        self.b.ins().jump(to, &[]);
    }

    pub(super) fn branch(&mut self, condition: Value, yes: Block, no: Block) {
        self.b.ins().brif(condition, yes, &[], no, &[]);
    }

    /// Goes on in a new block if `condition` holds, and otherwise to `other`.
    pub(super) fn require(&mut self, condition: Value, other: Block) {
        let next = self.b.create_block();
        self.branch(condition, next, other);
        self.b.switch_to_block(next);
    }

    /// Runs `rare`, which must end its block, if `condition` holds. Otherwise goes on.
    pub(super) fn divert_if(&mut self, condition: Value, rare: impl FnOnce(&mut Self)) {
        let (cold, next) = (self.cold_block(), self.b.create_block());
        self.branch(condition, cold, next);
        self.b.switch_to_block(cold);
        rare(self);
        self.b.switch_to_block(next);
    }

    /// Runs `fast`, which may give up by going to the block that it is given. `slow` runs then.
    pub(super) fn fast_or_slow(
        &mut self,
        slow_block: Block,
        fast: impl FnOnce(&mut Self, Block),
        slow: impl FnOnce(&mut Self),
    ) {
        let done = self.b.create_block();
        fast(self, slow_block);
        self.jump(done);
        self.b.switch_to_block(slow_block);
        slow(self);
        self.jump(done);
        self.b.switch_to_block(done);
    }

    /// [`Self::fast_or_slow`], where `slow` is rare.
    pub(super) fn usually(
        &mut self,
        fast: impl FnOnce(&mut Self, Block),
        slow: impl FnOnce(&mut Self),
    ) {
        let cold = self.cold_block();
        self.fast_or_slow(cold, fast, slow);
    }

    pub(super) fn signature(&mut self, signature: Signature) -> SigRef {
        let Self { signatures, b, .. } = self;
        *signatures.entry(signature).or_insert_with_key(|new| b.import_signature(new.clone()))
    }

    /// Calls a Rust function whose results have the given types.
    pub(super) fn call_helper<const N: usize>(
        &mut self,
        helper: Helper,
        args: &[Value],
        results: [ir::Type; N],
    ) -> [Value; N] {
        let params = args.iter().map(|&arg| self.b.func.dfg.value_type(arg));
        let signature =
            self.signature(abi::signature(self.links.host_convention(), params, results));
        let callee = self.address(helper.0);
        let call = self.b.ins().call_indirect(signature, callee, args);
        std::array::from_fn(|index| self.b.inst_results(call)[index])
    }

    /// Calls a Rust function that gives a word, into `dst`.
    pub(super) fn set_from_helper(&mut self, dst: Reg, helper: Helper, args: &[Value]) {
        let [result] = self.call_helper(helper, args, [I64]);
        self.set(dst, result);
    }

    /// Calls a Rust function that takes the `Vm` before `args`, and gives an `Outcome`.
    pub(super) fn set_from_fallible(&mut self, dst: Reg, helper: Helper, args: &[Value]) {
        let args = [&[self.vm()], args].concat();
        let [result, failed] = self.call_helper(helper, &args, [I64; 2]);
        self.settle(dst, result, failed);
    }

    /// The same, for one whose `Outcome` has no value.
    pub(super) fn call_fallible(&mut self, helper: Helper, args: &[Value]) {
        let args = [&[self.vm()], args].concat();
        let [_, failed] = self.call_helper(helper, &args, [I64; 2]);
        self.divert_if(failed, Self::unwind);
    }

    /// Calls a Rust function from a rare path, keeping every register. Gives where its results are.
    pub(super) fn call_preserving(&mut self, helper: Helper, args: &[Value]) -> StackSlot {
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, 16, 3);
        let results =
            *self.rare_results.get_or_insert_with(|| self.b.create_sized_stack_slot(room));
        let mut all =
            [&[self.address(helper.0), self.b.ins().stack_addr(I64, results, 0)], args].concat();
        all.resize(2 + abi::STUB_ARGS, all[0]);
        let stub = self.links.import(self.b, self.links.preserving_stub);
        self.b.ins().call(stub, &all);
        results
    }

    /// [`Self::set_from_helper`], for a rare path.
    pub(super) fn set_from_rare_helper(&mut self, dst: Reg, helper: Helper, args: &[Value]) {
        let results = self.call_preserving(helper, args);
        let result = self.b.ins().stack_load(I64, I64, results, 0);
        self.set(dst, result);
    }

    /// [`Self::set_from_fallible`], for a rare path.
    pub(super) fn set_from_rarely_fallible(&mut self, dst: Reg, helper: Helper, args: &[Value]) {
        let args = [&[self.vm()], args].concat();
        let results = self.call_preserving(helper, &args);
        let [result, failed] =
            [0, 8].map(|offset| self.b.ins().stack_load(I64, I64, results, offset));
        self.settle(dst, result, failed);
    }

    /// Copies registers to the native stack, and gives their address and count.
    pub(super) fn spill(&mut self, regs: &[Reg]) -> [Value; 2] {
        let empty = StackSlotData::new(StackSlotKind::ExplicitSlot, 0, 3);
        let slot = *self.scratch.get_or_insert_with(|| self.b.create_sized_stack_slot(empty));
        let size = &mut self.b.func.sized_stack_slots[slot].size;
        *size = (8 * regs.len() as u32).max(*size);
        for (offset, &reg) in (0..).step_by(8).zip(regs) {
            let value = self.get(reg);
            self.b.ins().stack_store(I64, value, slot, offset);
        }
        [self.b.ins().stack_addr(I64, slot, 0), self.word(regs.len() as u64)]
    }
}
