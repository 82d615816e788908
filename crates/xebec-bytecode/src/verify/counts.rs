//! Initialisation and ownership: a forward analysis of what each register holds.

use std::collections::{BTreeMap, BTreeSet};

use super::loans::Loan;
use super::{Check, Subject, require};
use crate::{CallWrites, FunctionKind, Instr, Place, Places, Reg, Role, Site, Step};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Holds {
    Nothing,
    /// A value with no count to keep, such as an int or a constant string. It may be taken freely.
    Plain,
    Borrowed,
    Owned,
}

impl Holds {
    /// What a register holds where two paths meet. `None` if one of them would leak.
    fn meet(self, other: Holds) -> Option<Holds> {
        match (self, other) {
            _ if self == other => Some(self),
            (Holds::Plain, either) | (either, Holds::Plain) => Some(either),
            (Holds::Owned, _) | (_, Holds::Owned) => None,
            _ => Some(Holds::Nothing),
        }
    }
}

#[derive(Clone)]
struct Frame {
    registers: Box<[Holds]>,
    owned: usize,
    /// Of the registers that are borrowed.
    loans: BTreeMap<Reg, Loan>,
}

impl Frame {
    fn set(&mut self, reg: Reg, holds: Holds) {
        let old = std::mem::replace(&mut self.registers[reg.index()], holds);
        self.owned += usize::from(holds == Holds::Owned);
        self.owned -= usize::from(old == Holds::Owned);
        if old == Holds::Borrowed {
            self.loans.remove(&reg);
        }
    }

    /// What keeps alive a value that is borrowed from `reg`.
    fn loan_from(&self, reg: Reg) -> Loan {
        match self.registers[reg.index()] {
            Holds::Owned => Loan { keeper: Some(reg), ..Loan::default() },
            _ => self.loans.get(&reg).copied().unwrap_or_default(),
        }
    }

    fn lend(&mut self, reg: Reg, loan: Loan) {
        if self.registers[reg.index()] == Holds::Borrowed && loan != Loan::default() {
            self.loans.insert(reg, loan);
        }
    }

    fn end_loans(&mut self, ends: impl Fn(&Loan) -> bool) {
        for (reg, _) in self.loans.extract_if(.., |_, loan| ends(loan)) {
            self.registers[reg.index()] = Holds::Nothing;
        }
    }

    fn read(&self, reg: Reg) -> Check<Holds> {
        match self.registers[reg.index()] {
            Holds::Nothing => Err(format!("{reg} may hold nothing, or a borrow that has ended")),
            holds => Ok(holds),
        }
    }

    fn take(&mut self, reg: Reg) -> Check {
        match self.read(reg)? {
            Holds::Borrowed => return Err(format!("{reg} is only borrowed")),
            Holds::Owned => {
                self.set(reg, Holds::Nothing);
                self.end_loans(|loan| loan.keeper == Some(reg));
            }
            _ => {}
        }
        Ok(())
    }

    fn write(&mut self, reg: Reg, holds: Holds) -> Check {
        require(self.registers[reg.index()] != Holds::Owned, "it overwrites a count")?;
        self.set(reg, holds);
        Ok(())
    }

    /// `Move`: what `src` kept alive, `dst` now does.
    fn shift(&mut self, dst: Reg, src: Reg) -> Check {
        let (holds, loan) = (self.read(src)?, self.loan_from(src));
        if holds == Holds::Owned {
            self.set(src, Holds::Nothing);
            let kept = self.loans.values_mut().filter(|loan| loan.keeper == Some(src));
            kept.for_each(|loan| loan.keeper = Some(dst));
        }
        self.write(dst, holds).map(|()| self.lend(dst, loan))
    }

    /// Checks that `regs` are exactly the registers that hold counts.
    fn owns_just(&self, regs: &[Reg]) -> Check {
        let mut owned = 0;
        for &reg in regs {
            let holds = self.read(reg)?;
            require(holds != Holds::Borrowed, "its site releases what is only borrowed")?;
            owned += usize::from(holds == Holds::Owned);
        }
        let distinct = regs.iter().collect::<BTreeSet<_>>().len() == regs.len();
        require(distinct && owned == self.owned, "leaving the function here leaks a count")
    }
}

/// The frame on entry to each block reached so far, and the blocks to look at again.
struct Entries {
    frames: Vec<Option<Frame>>,
    pending: BTreeSet<usize>,
}

impl Entries {
    fn reach(&mut self, block: usize, frame: &Frame) -> Check {
        let Some(known) = &mut self.frames[block] else {
            self.frames[block] = Some(frame.clone());
            self.pending.insert(block);
            return Ok(());
        };
        if known.registers == frame.registers && known.loans == frame.loans {
            return Ok(());
        }
        for (reg, &holds) in (0..).map(Reg).zip(&frame.registers) {
            let old = known.registers[reg.index()];
            let new = old.meet(holds).ok_or_else(|| format!("{reg} is owned on one path only"))?;
            if new != old {
                known.set(reg, new);
                self.pending.insert(block);
            }
        }
        for (&reg, &loan) in &frame.loans {
            let old = known.loan_from(reg);
            match old.meet(loan) {
                new if new == Some(old) || known.registers[reg.index()] != Holds::Borrowed => {
                    continue;
                }
                Some(new) => known.lend(reg, new),
                None => known.set(reg, Holds::Nothing),
            }
            self.pending.insert(block);
        }
        Ok(())
    }
}

impl Subject<'_> {
    pub(super) fn check_counts(self, writes: &CallWrites) -> Result<(), (u32, String)> {
        let mut frames = vec![None; self.flow.block_count()];
        frames[0] = Some(self.first_frame());
        let mut entries = Entries { frames, pending: BTreeSet::from([0]) };
        while let Some(block) = entries.pending.pop_first() {
            let Some(mut frame) = entries.frames[block].clone() else { continue };
            let steps = self.flow.block(block);
            for (at, step) in steps.iter().enumerate() {
                // A write ends its borrows first, since it may come before a read or a failure.
                let written = Places::written_by(&step.instr, &self, self.library, writes);
                if !written.is_empty() {
                    frame.end_loans(|loan| loan.places.overlaps(written));
                }
                self.advance(step, at + 1 == steps.len(), &mut frame, &mut entries)
                    .map_err(|problem| (step.pc, format!("{}: {problem}", step.instr)))?;
            }
        }
        Ok(())
    }

    fn first_frame(self) -> Frame {
        let registers = vec![Holds::Nothing; self.function.registers.len()].into();
        let mut frame = Frame { registers, owned: 0, loans: BTreeMap::new() };
        for (reg, ty) in (0..).map(Reg).zip(self.function.param_types()) {
            let holds = match self.function.kind {
                _ if !ty.is_counted() => Holds::Plain,
                FunctionKind::Fiber | FunctionKind::Owning => Holds::Owned,
                _ => Holds::Borrowed,
            };
            frame.set(reg, holds);
        }
        frame
    }

    fn advance(self, step: &Step, last: bool, frame: &mut Frame, entries: &mut Entries) -> Check {
        let site = step.site(self.function);
        match step.instr {
            _ if step.instr.yield_point().is_some() => {
                self.execute(&step.instr, frame)?;
                // The suspended frame may be copied, and a borrow would stay with the original.
                frame.end_loans(|_| true);
                frame.owns_just(site.map_or(&[], |site| &site.owned))?;
            }
            Instr::Return { .. } | Instr::ReturnVoid {} => {
                self.execute(&step.instr, frame)?;
                frame.owns_just(&[])?;
            }
            _ => {
                site.map_or(Ok(()), |site| self.unwind(site, frame, entries))?;
                self.execute(&step.instr, frame)?;
                if matches!(step.instr, Instr::TailCall { .. } | Instr::TailCallValue { .. }) {
                    frame.owns_just(&[])?;
                }
            }
        }
        let mut successors = step.successors().filter(|_| last);
        successors.try_for_each(|pc| entries.reach(self.flow.block_around(pc), frame))
    }

    fn unwind(self, site: &Site, frame: &Frame, entries: &mut Entries) -> Check {
        let Some(handler) = site.handler else { return frame.owns_just(&site.owned) };
        let mut frame = frame.clone();
        site.owned.iter().try_for_each(|&reg| frame.take(reg))?;
        entries.reach(self.flow.block_around(handler), &frame)
    }

    fn execute(self, instr: &Instr, frame: &mut Frame) -> Check {
        if let Instr::Move { dst, src } = *instr {
            return frame.shift(dst, src);
        }
        let (mut outcome, mut written, mut lender) = (Ok(()), None, None);
        instr.registers(|reg, role, _| match role {
            Role::Take if outcome.is_ok() => outcome = frame.take(reg),
            Role::Out | Role::Borrow => written = Some((reg, role)),
            _ => {}
        });
        // What is only read must outlive what is taken.
        instr.registers(|reg, role, _| {
            if outcome.is_ok() && matches!(role, Role::In | Role::Update) {
                outcome = frame.read(reg).map(drop);
                lender = lender.or(Some(reg));
            }
        });
        outcome?;
        let Some((reg, role)) = written else { return Ok(()) };
        let holds = match *instr {
            _ if !self.function.register_type(reg).is_counted() => Holds::Plain,
            Instr::LoadInt { .. }
            | Instr::LoadConst { .. }
            | Instr::BoxFloat { .. }
            | Instr::BoxBool { .. } => Holds::Plain,
            Instr::Cast { src, .. } if frame.read(src)? == Holds::Plain => Holds::Plain,
            _ if role == Role::Borrow => Holds::Borrowed,
            _ => Holds::Owned,
        };
        let mut loan = lender.map(|lender| frame.loan_from(lender)).unwrap_or_default();
        if let Some(place) = Place::read_by(instr, &self) {
            loan.places = loan.places.union(Places::of(place));
        }
        frame.write(reg, holds).map(|()| frame.lend(reg, loan))
    }
}
