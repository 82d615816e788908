//! From instructions to 32-bit words, and back.

use crate::operand::{Code, Field};
use crate::{Instr, Opcode, Target};

/// Encodes a function whose jump targets are indexes into `instrs`. Gives the code, and the
/// position in it of each instruction and then of the end.
pub fn assemble(instrs: &[Instr]) -> (Vec<u32>, Vec<u32>) {
    let mut wide: Vec<bool> = instrs.iter().map(|instr| !fits(instr, None)).collect();
    loop {
        let pcs = positions(instrs, &wide);
        let mut code = Vec::with_capacity(pcs[instrs.len()] as usize);
        let mut settled = true;
        for (at, instr) in instrs.iter().enumerate() {
            let placed = instr.target().map(|to| retargeted(instr, Target(pcs[to.index()])));
            let placed = placed.as_ref().unwrap_or(instr);
            if !wide[at] && !fits(placed, Some(pcs[at])) {
                // A jump that turns out too long grows, and moves everything after it.
                (wide[at], settled) = (true, false);
            }
            encode(placed, pcs[at], wide[at], &mut code);
        }
        if settled {
            return (code, pcs);
        }
    }
}

fn retargeted(instr: &Instr, to: Target) -> Instr {
    let mut instr = instr.clone();
    if let Some(target) = instr.target_mut() {
        *target = to;
    }
    instr
}

/// Whether every operand fits its narrow field. Jumps are taken to fit until `pc` is known.
fn fits(instr: &Instr, pc: Option<u32>) -> bool {
    let mut fits = true;
    instr.fields(pc.unwrap_or(0), |field, bits| {
        fits &= field.holds(bits) || field == Field::I24 && pc.is_none();
    });
    fits
}

fn positions(instrs: &[Instr], wide: &[bool]) -> Vec<u32> {
    let mut pcs = vec![0];
    for (at, instr) in instrs.iter().enumerate() {
        let mut free = 1;
        instr.fields(0, |field, _| free = field.place(free, wide[at]).end);
        pcs.push(pcs[at] + free.div_ceil(4) as u32);
    }
    pcs
}

fn encode(instr: &Instr, pc: u32, wide: bool, code: &mut Vec<u32>) {
    let start = code.len();
    let opcode = instr.opcode() as u32;
    code.push(if wide { Opcode::Wide as u32 | opcode << 8 } else { opcode });
    let mut free = 1;
    instr.fields(pc, |field, bits| {
        let bytes = field.place(free, wide);
        free = bytes.end;
        code.resize(start + free.div_ceil(4), 0);
        let mask = u32::MAX >> (32 - 8 * bytes.len());
        code[start + bytes.start / 4] |= (bits & mask) << (8 * (bytes.start % 4));
    });
}

/// Decodes the instruction at `pc`, and gives the position of the next. `None` if the words there
/// are no instruction.
pub fn decode(code: &[u32], pc: u32) -> Option<(Instr, u32)> {
    let words = Words { words: code.get(pc as usize..)?, pc };
    let wide = words.u8(0) == Opcode::Wide as u8;
    let opcode = *Opcode::ALL.get(usize::from(words.u8(usize::from(wide))))?;
    let (instr, length) = Instr::read(opcode, words, wide, words.words.len())?;
    Some((instr, pc + length as u32))
}

/// Rewrites the backward jump at `pc`, in place, to land one instruction further on.
pub fn jump_one_further(code: &mut [u32], pc: u32) -> Option<()> {
    let (jump, next) = decode(code, pc)?;
    let (_, further) = decode(code, jump.target()?.0)?;
    let wide = code[pc as usize] as u8 == Opcode::Wide as u8;
    let mut words = Vec::new();
    encode(&retargeted(&jump, Target(further)), pc, wide, &mut words);
    code[pc as usize..next as usize].copy_from_slice(&words);
    Some(())
}

/// Unverified code, which reads as zeros past its end.
#[derive(Clone, Copy)]
struct Words<'a> {
    words: &'a [u32],
    pc: u32,
}

impl Code for Words<'_> {
    fn u8(self, offset: usize) -> u8 {
        self.u32(offset) as u8
    }

    fn u16(self, offset: usize) -> u16 {
        self.u32(offset) as u16
    }

    fn u32(self, offset: usize) -> u32 {
        self.words.get(offset / 4).map_or(0, |word| word >> (8 * (offset % 4)))
    }

    fn pc(self) -> u32 {
        self.pc
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::operand::Regs;
    use crate::{ConstId, FuncId, Reg};

    /// Checks that the instruction survives encoding, and gives its length in words.
    fn length(instr: Instr) -> usize {
        let (code, _) = assemble(std::slice::from_ref(&instr));
        assert_eq!(decode(&code, 0), Some((instr, code.len() as u32)));
        assert_eq!(decode(&code[..code.len() - 1], 0), None);
        code.len()
    }

    #[test]
    fn common_instructions_take_one_word() {
        assert_eq!(length(Instr::AddInt { dst: Reg(255), a: Reg(1), b: Reg(2) }), 1);
        assert_eq!(length(Instr::LoadInt { dst: Reg(3), value: -32768 }), 1);
        assert_eq!(length(Instr::LoadConst { dst: Reg(3), constant: ConstId(65535) }), 1);
    }

    #[test]
    fn an_operand_past_its_field_makes_the_instruction_wide() {
        assert_eq!(length(Instr::AddInt { dst: Reg(256), a: Reg(1), b: Reg(2) }), 4);
        assert_eq!(length(Instr::LoadInt { dst: Reg(3), value: 32768 }), 3);
        assert_eq!(length(Instr::LoadConst { dst: Reg(3), constant: ConstId(70000) }), 3);
    }

    #[test]
    fn lists_follow_their_instruction() {
        let call = |count| Instr::Call {
            dst: Reg(0),
            function: FuncId(7),
            args: Regs((0..count).map(Reg).collect()),
        };
        assert_eq!(length(call(3)), 2);
        assert_eq!(length(call(4)), 3);
        assert_eq!(length(call(300)), 304);
    }

    #[test]
    fn a_jump_past_24_bits_is_wide() {
        let far = Instr::Concat { dst: Reg(0), ints: 0, parts: Regs(vec![Reg(0); 1 << 23]) };
        let (code, pcs) =
            assemble(&[Instr::Jump { to: Target(2) }, far, Instr::Jump { to: Target(0) }]);
        assert_eq!(decode(&code, 0), Some((Instr::Jump { to: Target(pcs[2]) }, 2)));
        assert_eq!(decode(&code, pcs[2]), Some((Instr::Jump { to: Target(0) }, pcs[3])));
    }
}
