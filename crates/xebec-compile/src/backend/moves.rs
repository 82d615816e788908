//! Orders the copies along an edge, which happen all at once, into single moves.

use foldhash::HashMap;
use xebec_bytecode::{Instr, Reg};

/// `copies` are pairs of a destination and a source, and no destination comes twice. `spare` gives
/// a free register like the one given, to break a cycle with.
pub fn sequence(copies: &[(Reg, Reg)], mut spare: impl FnMut(Reg) -> Reg) -> Vec<Instr> {
    let mut sources: HashMap<Reg, Reg> = copies.iter().copied().collect();
    let mut readers: HashMap<Reg, u32> = HashMap::default();
    copies.iter().for_each(|&(_, src)| *readers.entry(src).or_default() += 1);
    let mut moves = Vec::new();

    // A register can be written once nothing has still to read it.
    for &(mut dst, _) in copies {
        while readers.get(&dst).is_none_or(|&count| count == 0)
            && let Some(src) = sources.remove(&dst)
        {
            moves.push(Instr::Move { dst, src });
            readers.entry(src).and_modify(|count| *count -= 1);
            dst = src;
        }
    }
    // What is left are cycles.
    for &(first, _) in copies {
        if sources.contains_key(&first) {
            let saved = spare(first);
            moves.push(Instr::Move { dst: saved, src: first });
            let mut dst = first;
            while let Some(src) = sources.remove(&dst) {
                moves.push(Instr::Move { dst, src: if src == first { saved } else { src } });
                dst = src;
            }
        }
    }
    moves
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_to_fill_four_registers_comes_out_right() {
        for choice in 0..4_u32.pow(4) {
            let source = |dst: u32| choice >> (2 * dst) & 3;
            let all = (0..4).map(|dst| (Reg(dst), Reg(source(dst))));
            let copies: Vec<_> = all.filter(|(dst, src)| dst != src).collect();
            let mut held = [0, 1, 2, 3, 4];
            for instr in sequence(&copies, |_| Reg(4)) {
                if let Instr::Move { dst, src } = instr {
                    held[dst.index()] = held[src.index()];
                }
            }
            assert_eq!(held[..4], [0, 1, 2, 3].map(source), "{copies:?}");
        }
    }
}
