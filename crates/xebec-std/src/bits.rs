//! The bit operations on ints.

use xebec_heap::Builtin;

use crate::row::rows;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Int {
        /// The bits that are set in both.
        bitAnd(other: Int) -> Int inline BitAnd = |a: i64, b: i64| a & b;
        /// The bits that are set in either.
        bitOr(other: Int) -> Int inline BitOr = |a: i64, b: i64| a | b;
        /// The bits that are set in just one.
        bitXor(other: Int) -> Int inline BitXor = |a: i64, b: i64| a ^ b;
        /// Every bit flipped.
        bitNot() -> Int inline BitNot = |a: i64| !a;
        /// The bits moved up by a count, which is taken modulo 64.
        shiftLeft(count: Int) -> Int inline ShiftLeft = |a: i64, by: i64| a.wrapping_shl(by as u32);
        /// The bits moved down by a count, which is taken modulo 64. The sign stays.
        shiftRight(count: Int) -> Int inline ShiftRight
            = |a: i64, by: i64| a.wrapping_shr(by as u32);
    }
};
