//! Strings: lengths, short comparisons and single characters inline, the rest by helpers.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use xebec_bytecode::Reg;
use xebec_heap::raw::{self, ASCII_STRIDE, FLAG_ASCII, HEADER_FLAGS, STR_BYTE_LEN, STR_BYTES};

use super::Translator;
use super::emit::{Memory, helper};

/// Where the first byte of a code point lies in its key.
const KEY_SHIFT: i64 = 24;

impl Translator<'_, '_> {
    fn byte_len(&mut self, text: Value) -> Value {
        self.load(I64, Memory::Other, text, STR_BYTE_LEN)
    }

    fn require_ascii(&mut self, text: Value, other: Block) {
        let flags = self.load(I8, Memory::Other, text, HEADER_FLAGS);
        let ascii = self.b.ins().band_imm_u(flags, i64::from(FLAG_ASCII));
        self.require(ascii, other);
    }

    pub(super) fn str_len(&mut self, dst: Reg, text: Reg) {
        let text = self.get(text);
        self.usually(
            |this, other| {
                this.require_ascii(text, other);
                let len = this.byte_len(text);
                this.set(dst, len);
            },
            |this| this.set_from_rare_helper(dst, helper!(strings::len), &[text]),
        );
    }

    /// Zeros follow a string's last byte, so its length and first word decide if it is short.
    pub(super) fn str_eq(&mut self, dst: Reg, a: Reg, b: Reg) {
        let (a, b) = (self.get(a), self.get(b));
        let (len, other_len) = (self.byte_len(a), self.byte_len(b));
        let [head, other_head] = [a, b].map(|text| self.load(I64, Memory::Other, text, STR_BYTES));
        let (lens, heads) =
            (self.b.ins().bxor(len, other_len), self.b.ins().bxor(head, other_head));
        let difference = self.b.ins().bor(lens, heads);
        let long = self.b.create_block();
        self.fast_or_slow(
            long,
            |this, long| {
                let (decided, alike) = (this.b.create_block(), this.b.create_block());
                this.branch(difference, decided, alike);
                this.b.switch_to_block(alike);
                let short = this.is(len, IntCC::UnsignedLessThanOrEqual, 8);
                this.branch(short, decided, long);
                this.b.switch_to_block(decided);
                let equal = this.is(difference, IntCC::Equal, 0);
                this.set(dst, equal);
            },
            |this| this.set_from_helper(dst, helper!(strings::equal), &[a, b]),
        );
    }

    /// The first words decide, read with their first bytes highest, unless they are equal.
    pub(super) fn str_compare(&mut self, dst: Reg, a: Reg, b: Reg) {
        let (a, b, alike) = (self.get(a), self.get(b), self.b.create_block());
        let [head, other_head] = [a, b].map(|text| {
            let word = self.load(I64, Memory::Other, text, STR_BYTES);
            self.b.ins().bswap(word)
        });
        self.fast_or_slow(
            alike,
            |this, alike| {
                let differ = this.b.ins().icmp(IntCC::NotEqual, head, other_head);
                this.require(differ, alike);
                let less = this.b.ins().icmp(IntCC::UnsignedLessThan, head, other_head);
                let (before, after) = (this.int(-1), this.int(1));
                let order = this.b.ins().select(less, before, after);
                this.set(dst, order);
            },
            |this| this.set_from_helper(dst, helper!(strings::compare), &[a, b]),
        );
    }

    pub(super) fn char_key(&mut self, dst: Reg, text: Reg, index: Reg) {
        let (text, index) = (self.get(text), self.get(index));
        self.usually(
            |this, other| {
                this.require_ascii(text, other);
                let len = this.byte_len(text);
                let inside = this.b.ins().icmp(IntCC::UnsignedLessThan, index, len);
                this.require(inside, other);
                let place = this.b.ins().iadd(text, index);
                let byte = this.load(I8, Memory::Other, place, STR_BYTES);
                let byte = this.b.ins().uextend(I64, byte);
                let key = this.b.ins().ishl_imm_u(byte, KEY_SHIFT);
                this.set(dst, key);
            },
            |this| this.set_from_rarely_fallible(dst, helper!(strings::char_key), &[text, index]),
        );
    }

    /// An ASCII character is an immortal string, found by arithmetic.
    pub(super) fn char_to_str(&mut self, dst: Reg, key: Reg) {
        let key = self.get(key);
        self.usually(
            |this, other| {
                let ascii = this.is(key, IntCC::UnsignedLessThan, 0x80 << KEY_SHIFT);
                this.require(ascii, other);
                let byte = this.b.ins().ushr_imm_u(key, KEY_SHIFT);
                let offset = this.b.ins().imul_imm_s(byte, ASCII_STRIDE as i64);
                let character = this.b.ins().iadd_imm_s(offset, raw::ascii_table() as i64);
                this.set(dst, character);
            },
            |this| this.set_from_rare_helper(dst, helper!(strings::char_to_str), &[key]),
        );
    }

    /// `Concat`, or `Append` if there is a `text` to extend.
    pub(super) fn concat(&mut self, dst: Reg, text: Option<Reg>, ints: u32, parts: &[Reg]) {
        let ([start, count], ints) = (self.spill(parts), self.word(ints));
        match text.map(|text| self.get(text)) {
            Some(text) => {
                self.set_from_fallible(dst, helper!(strings::append), &[text, start, count, ints])
            }
            None => self.set_from_fallible(dst, helper!(strings::concat), &[start, count, ints]),
        }
    }

    pub(super) fn refill(&mut self, dst: Reg, text: Reg, ints: u32, parts: &[Reg]) {
        let ([start, count], ints, text) = (self.spill(parts), self.word(ints), self.get(text));
        self.set_from_helper(dst, helper!(strings::refill), &[text, start, count, ints]);
    }
}
