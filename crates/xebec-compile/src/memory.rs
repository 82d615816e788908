//! Which globals and containers an instruction reads and may write.
//!
//! Memory is cut into 256 places: globals by number, and the elements and the lengths of
//! containers by static type. Two things that share a place are taken to overlap, which is safe.
//! A typed container has the same type under all its names, except as a dynamic value or an open
//! map, and a write through one of those counts as a write to all.

use xebec_bytecode::{Effects, GlobalId, Instr, Reg, Type, TypeKind};

use crate::context::Context;
use crate::flow::Flow;
use crate::ir::Body;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place(u8);

impl Place {
    fn global(global: GlobalId) -> Place {
        Place((global.0 % 128) as u8)
    }

    fn elements(container: Type) -> Place {
        Place(128 + container_class(container))
    }

    /// The size of a container, and the keys of a hashed one.
    fn length(container: Type) -> Place {
        Place(192 + container_class(container))
    }

    /// What `instr` reads, if it is a load that only a write to that place can change.
    pub fn read_by(instr: &Instr, body: &Body) -> Option<Place> {
        Some(match *instr {
            Instr::LoadGlobal { global, .. } => Place::global(global),
            Instr::ArrayLen { array: container, .. }
            | Instr::HashLen { table: container, .. }
            | Instr::HashContains { table: container, .. } => Place::length(body.ty(container)),
            Instr::ArrayGet { array: container, .. }
            | Instr::ArrayGetBool { array: container, .. }
            | Instr::MapGet { map: container, .. } => Place::elements(body.ty(container)),
            _ => return None,
        })
    }
}

/// A number below 64 that equal container types share.
fn container_class(container: Type) -> u8 {
    let mut element = container.element().unwrap_or(Type::VOID);
    let mut nesting = 0;
    while let TypeKind::Array(inner) = element.kind() {
        (element, nesting) = (*inner, (nesting + 1) % 4);
    }
    let leaves = [Type::INT, Type::FLOAT, Type::BOOL, Type::STR, Type::DATE, Type::JSON];
    let leaf = leaves.iter().position(|&leaf| leaf == element).unwrap_or(leaves.len()) as u8;
    match container.kind() {
        TypeKind::Array(_) => nesting * 8 + leaf,
        TypeKind::Map(..) => 32 + nesting * 8 + leaf,
        _ => 63,
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Places([u64; 4]);

impl Places {
    const NONE: Places = Places([0; 4]);
    const ALL: Places = Places([u64::MAX; 4]);
    const CONTAINERS: Places = Places([0, 0, u64::MAX, u64::MAX]);

    fn of(place: Place) -> Places {
        let mut places = Places::NONE;
        places.0[usize::from(place.0 / 64)] = 1 << (place.0 % 64);
        places
    }

    fn whole(container: Type) -> Places {
        Places::of(Place::elements(container)).union(Places::of(Place::length(container)))
    }

    pub fn union(self, other: Places) -> Places {
        Places(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub fn contains(self, place: Place) -> bool {
        self.0[usize::from(place.0 / 64)] >> (place.0 % 64) & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self == Places::NONE
    }

    pub fn written_by(instr: &Instr, body: &Body, cx: &Context) -> Places {
        let effects = cx.effects(instr);
        match *instr {
            _ if !effects.intersects(Effects::WRITES | Effects::CALLS) => Places::NONE,
            Instr::Call { function, .. } => cx.function_writes[function.index()],
            _ if effects.contains(Effects::CALLS) => Places::ALL,
            Instr::StoreGlobal { global, .. } | Instr::ReplaceGlobal { global, .. } => {
                Places::of(Place::global(global))
            }
            Instr::ArraySet { array, .. }
            | Instr::ArraySetBool { array, .. }
            | Instr::ArrayReplace { array, .. } => Places::of(Place::elements(body.ty(array))),
            Instr::ArrayPush { array, .. } | Instr::ArrayPushBool { array, .. } => {
                Places::of(Place::length(body.ty(array)))
            }
            Instr::ArrayPop { array: container, .. }
            | Instr::HashRemove { table: container, .. }
            | Instr::MapInsert { map: container, .. }
            | Instr::SetAdd { set: container, .. } => Places::whole(body.ty(container)),
            Instr::FiberClose { .. } => Places::NONE,
            Instr::CallBuiltin { ref args, .. } => Places::written_through(args, body),
            _ => Places::ALL,
        }
    }

    /// What a built-in that writes can reach, going by its receiver.
    fn written_through(args: &[Reg], body: &Body) -> Places {
        let Some(&receiver) = args.first() else { return Places::CONTAINERS };
        let ty = body.ty(receiver);
        match ty.kind() {
            TypeKind::Array(_) | TypeKind::Set(_) | TypeKind::Map(..) => Places::whole(ty),
            TypeKind::Json => Places::whole(Type::array(Type::JSON)),
            // Only built-ins read a table, and what they give is owned.
            TypeKind::Table(_) | TypeKind::OpenTable => Places::NONE,
            _ => Places::CONTAINERS,
        }
    }
}

/// What a call of each function may write, through its callees too.
pub fn summarise(bodies: &[Body], cx: &Context) -> Vec<Places> {
    let mut writes = vec![Places::NONE; bodies.len()];
    let mut callers = vec![Vec::new(); bodies.len()];
    for (id, body) in bodies.iter().enumerate() {
        for op in body.ops() {
            match op.instr {
                Instr::Call { function, .. } => callers[function.index()].push(id),
                _ => writes[id] = writes[id].union(Places::written_by(&op.instr, body, cx)),
            }
        }
    }
    // A summary can grow only once for each place, which bounds the work.
    let mut changed: Vec<usize> = (0..bodies.len()).collect();
    while let Some(callee) = changed.pop() {
        for &caller in &callers[callee] {
            let joined = writes[caller].union(writes[callee]);
            if std::mem::replace(&mut writes[caller], joined) != joined {
                changed.push(caller);
            }
        }
    }
    writes
}

/// What each loop may write.
pub fn loop_writes(body: &Body, flow: &Flow, cx: &Context) -> Vec<Places> {
    let mut writes = vec![Places::NONE; flow.loops.len()];
    for (block, around) in body.blocks.iter().zip(&flow.loop_of) {
        if let Some(l) = *around {
            let each = block.ops.iter().map(|op| Places::written_by(&op.instr, body, cx));
            writes[l] = each.fold(writes[l], Places::union);
        }
    }
    for (inner, l) in flow.loops.iter().enumerate().rev() {
        if let Some(outer) = l.parent {
            writes[outer] = writes[outer].union(writes[inner]);
        }
    }
    writes
}
