//! The loads whose results are known at some point in the code.

use xebec_bytecode::{Instr, Opcode, Reg};

use crate::ir::{Body, Op};
use crate::memory::{Place, Places};

/// How many are remembered. The bound keeps the analysis linear and live ranges few.
const CAPACITY: usize = 24;

/// A load without its result: the opcode, and the values and numbers that say what it reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Load {
    opcode: Opcode,
    operands: [u32; 3],
    place: Place,
}

impl Load {
    pub fn of(op: &Op, body: &Body) -> Option<Load> {
        let place = Place::read_by(&op.instr, body)?;
        let inputs = op.inputs();
        let operands = match op.instr {
            Instr::LoadGlobal { global, .. } => [global.0, 0, 0],
            Instr::GetField { record, field, .. } => [record.0, field, 0],
            Instr::TableCell { table, row, column, .. } => [table.0, row.0, column],
            _ => [inputs.first()?.0, inputs.last()?.0, 0],
        };
        Some(Load { opcode: op.instr.opcode(), operands, place })
    }

    /// The load that reads back what `store` writes, and its result. Counted values are left out:
    /// to keep one past its store takes a count, and to load it again takes none.
    pub fn after(store: &Instr, body: &Body) -> Option<(Load, Reg)> {
        let (load, dst) = match *store {
            Instr::StoreGlobal { src: dst, global } => (Instr::LoadGlobal { dst, global }, dst),
            Instr::SetField { record, value: dst, field } => {
                (Instr::GetField { dst, record, field }, dst)
            }
            Instr::ArraySet { array, index, value: dst } => {
                (Instr::ArrayGet { dst, array, index }, dst)
            }
            Instr::ArraySetBool { array, index, value: dst } => {
                (Instr::ArrayGetBool { dst, array, index }, dst)
            }
            _ => return None,
        };
        Some((Load::of(&Op::unplaced(load), body)?, dst))
    }
}

#[derive(Clone, Default)]
pub struct KnownLoads(Vec<(Load, Reg)>);

impl KnownLoads {
    pub fn get(&self, load: Load) -> Option<Reg> {
        self.0.iter().find(|(known, _)| *known == load).map(|&(_, value)| value)
    }

    pub fn insert(&mut self, load: Load, value: Reg) {
        if self.0.len() == CAPACITY {
            self.0.remove(0);
        }
        self.0.push((load, value));
    }

    pub fn forget(&mut self, written: Places) {
        if !written.is_empty() {
            self.0.retain(|(load, _)| !written.contains(load.place));
        }
    }

    /// Keeps what is also known on another path to the same point.
    pub fn intersect(&mut self, other: &KnownLoads) {
        self.0.retain(|entry| other.0.contains(entry));
    }
}
