//! A function's code with positions counted in instructions, which no encoding affects.

use crate::{Function, Instr, Location, Site, assemble};

pub(crate) struct Listing {
    pub(crate) instrs: Vec<Instr>,
    pub(crate) sites: Vec<Site>,
    pub(crate) lines: Vec<(u32, Location)>,
}

impl Listing {
    /// `function` must be verified.
    pub(crate) fn of(function: &Function) -> Listing {
        let (pcs, instrs): (Vec<u32>, _) =
            function.instructions().map(|(pc, _, instr)| (pc, instr)).unzip();
        let mut listing =
            Listing { instrs, sites: function.sites.clone(), lines: function.lines.clone() };
        listing.positions(|pc| *pc = pcs.partition_point(|start| start < pc) as u32);
        listing
    }

    /// Whether every position is an instruction or the end.
    pub(crate) fn is_in_range(&mut self) -> bool {
        let (end, mut furthest) = (self.instrs.len(), 0);
        self.positions(|position| furthest = furthest.max(*position));
        furthest as usize <= end
    }

    /// The positions must be in range.
    pub(crate) fn assemble_into(mut self, function: &mut Function) {
        let (code, pcs) = assemble(&std::mem::take(&mut self.instrs));
        self.positions(|position| *position = pcs[*position as usize]);
        (function.code, function.sites, function.lines) = (code, self.sites, self.lines);
    }

    pub(crate) fn positions(&mut self, visit: impl FnMut(&mut u32)) {
        let targets = self.instrs.iter_mut().filter_map(|instr| Some(&mut instr.target_mut()?.0));
        let sites =
            self.sites.iter_mut().flat_map(|site| site.handler.iter_mut().chain([&mut site.pc]));
        let lines = self.lines.iter_mut().map(|(start, _)| start);
        targets.chain(sites).chain(lines).for_each(visit);
    }
}
