//! Run-time checks of what the verifier can't prove, put into code that came from a file.
//!
//! A guard's site owns nothing and has no handler: a guard that fails ends the program, and leaks
//! its frame's counts rather than risk a wrong release.

use crate::listing::Listing;
use crate::{Function, Instr, Module, Reg, Repr, Site, Type, TypeKind};

/// What a `Guard` instruction demands of its register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guard {
    /// It is not null.
    Present,
    /// It is a value of this type.
    Typed(Type),
    /// It is a record of this type, with this tag.
    Variant(Type, u32),
    /// It is a table or row that has a column with this number and type.
    Column(u32, Type),
    /// It is a fiber with a delivered value that has not been taken.
    Delivered,
    /// It is a fiber that doesn't delegate.
    Undelegated,
    /// It is a fiber of which no link is running.
    Idle,
    /// It is a fiber that nothing else holds or has driven.
    Private,
}

/// Puts guards into a verified module, and gives them by their ids.
pub(super) fn insert_guards(module: &mut Module) -> Vec<Guard> {
    let records: Vec<Option<Type>> =
        module.functions.iter().map(|function| Some(function.closure?.record)).collect();
    let mut guards = Vec::new();
    for function in &mut module.functions {
        guarded(function, &records, &mut guards).assemble_into(function);
    }
    guards
}

fn guarded(function: &Function, records: &[Option<Type>], guards: &mut Vec<Guard>) -> Listing {
    let mut listing = Listing::of(function);
    // For each instruction: where its first guard now is, and where it is itself.
    let (mut starts, mut places) = (Vec::new(), Vec::new());
    let (mut instrs, mut new_sites) = (Vec::new(), Vec::new());
    for ((pc, ..), instr) in function.instructions().zip(&listing.instrs) {
        let mut emit = |instr: Instr, needs_site: bool| {
            let at = instrs.len() as u32;
            instrs.push(instr);
            new_sites.extend(needs_site.then(|| Site {
                pc: at,
                location: function.location_at(pc),
                owned: Box::default(),
                handler: None,
            }));
            at
        };
        let mut guard = |(value, guard): (Reg, Guard)| {
            guards.push(guard);
            Instr::Guard { value, id: guards.len() as u32 - 1 }
        };
        let start = before(instr, function, records).map(|check| emit(guard(check), true));
        let place = emit(instr.clone(), false);
        if let Some(check) = after(instr, function) {
            emit(guard(check), true);
        }
        starts.push(start.unwrap_or(place));
        places.push(place);
    }
    starts.push(instrs.len() as u32);
    let site_places: Vec<u32> = listing.sites.iter().map(|site| places[site.pc as usize]).collect();
    listing.instrs = instrs;
    listing.positions(|position| *position = starts[*position as usize]);
    listing.sites.iter_mut().zip(site_places).for_each(|(site, place)| site.pc = place);
    listing.sites.extend(new_sites);
    listing.sites.sort_by_key(|site| site.pc);
    listing
}

fn before(instr: &Instr, function: &Function, records: &[Option<Type>]) -> Option<(Reg, Guard)> {
    let ty = |reg| function.register_type(reg);
    Some(match *instr {
        Instr::GetPart { record, tag, .. } if ty(record).variants().len() > 1 => {
            (record, Guard::Variant(ty(record), tag))
        }
        Instr::GetCapture { closure, function, .. } => {
            (closure, Guard::Variant(records[function.index()]?, 0))
        }
        Instr::Payload { option, .. } => (option, Guard::Present),
        Instr::TableCell { dst, table, column, .. } => (table, Guard::Column(column, ty(dst))),
        Instr::Delivered { dst, fiber } if ty(dst).repr() == Repr::Ref => (fiber, Guard::Delivered),
        Instr::Resume { fiber, .. } => (fiber, Guard::Undelegated),
        Instr::Drive { fiber, .. } => (fiber, Guard::Idle),
        Instr::Delegate { fiber, .. } => (fiber, Guard::Private),
        _ => return None,
    })
}

fn after(instr: &Instr, function: &Function) -> Option<(Reg, Guard)> {
    let dst = instr.written()?;
    let ty = function.register_type(dst);
    match instr {
        Instr::LoadGlobal { .. } if ty.repr() == Repr::Ref => Some((dst, Guard::Present)),
        Instr::CallBuiltin { .. } if ty.is_counted() && *ty.kind() != TypeKind::Dynamic => {
            Some((dst, Guard::Typed(ty)))
        }
        _ => None,
    }
}
